"""Spectra of windows at one sampling rate.

Every step works row by row, so a window's spectrum is the same to the last bit in any batch.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from tremorwatch.arrays import Floats, Integers, Samples
from tremorwatch.kernels import kernel, long_kernel
from tremorwatch.products import dot_rows
from tremorwatch.spectra.band_levels import BandGauge
from tremorwatch.spectra.measures import Gauge
from tremorwatch.spectra.settings import SpectrumSettings
from tremorwatch.spectra.smoothing import binning_matrix, konno_ohmachi_matrix

_BLOCK = 128  # windows at a time, so that their segments stay in the processor's cache


class Spectrometer:
    def __init__(self, settings: SpectrumSettings, rate_hz: float, padding: int = 1) -> None:
        """With `padding`, zeros make each FFT that many times as long, and its frequencies as much finer."""
        self.settings = settings
        self._length = round(settings.fft_seconds * rate_hz)
        self._padded = self._length if padding == 1 else fft.next_fast_len(padding * self._length, real=True)
        self._starts = tuple(_segment_starts(settings, rate_hz))
        self.fft_frequencies_hz: Floats = fft.rfftfreq(self._padded, 1 / rate_hz)

        ramp = np.arange(self._length) - (self._length - 1) / 2
        self._unit_ramp = ramp / np.linalg.norm(ramp) * (settings.detrend == "linear")
        self._taper = taper = _taper(settings, self._length)
        one_sided = np.where(
            (self.fft_frequencies_hz > 0) & (2 * np.arange(self._padded // 2 + 1) < self._padded), 2, 1
        )
        self._density_scale = (one_sided / (rate_hz * np.square(taper).sum() * len(self._starts))).astype(np.float32)

        self.gauge = Gauge(self.fft_frequencies_hz, settings.band_hz, gain=None)
        self.band_gauge = BandGauge(self.fft_frequencies_hz)
        if settings.konno_ohmachi_bandwidth:
            matrix = konno_ohmachi_matrix(
                self.fft_frequencies_hz, settings.frequencies_hz, settings.konno_ohmachi_bandwidth
            )
        else:
            matrix = binning_matrix(self.fft_frequencies_hz, settings.frequencies_hz, settings.bin_hz)
        self._smoothing = np.ascontiguousarray(matrix, dtype=np.float32)

    def power_density(self, windows: Floats) -> Floats:
        """One-sided power spectral density at `fft_frequencies_hz`, averaged over each window's segments."""
        windows, demean = np.asarray(windows, dtype=np.float64), self.settings.detrend != "none"
        density = np.zeros((len(windows), len(self._density_scale)), dtype=np.float32)
        # Rows that overlap in memory overlap in time, so a segment that two of them have is transformed once.
        hop = windows.strides[0] // windows.itemsize if windows.strides[1] == windows.itemsize else windows.shape[1]
        for first in range(0, len(windows), _BLOCK):
            block = windows[first : first + _BLOCK]
            places, uses = _distinct_segments(len(block), hop, self._starts)
            segments = _tapered_segments(block, places, self._unit_ramp, self._taper, demean)
            _add_power(density[first : first + _BLOCK], fft.rfft(segments, self._padded), uses, self._density_scale)
        return density

    def amplitudes(self, power_density: Floats) -> Floats:
        """Smoothed amplitude spectra at the frequencies of the settings."""
        if self.settings.smoothed == "power":
            return np.sqrt(dot_rows(power_density, self._smoothing))
        return dot_rows(np.sqrt(power_density), self._smoothing)


@lru_cache(maxsize=256)
def _distinct_segments(count: int, hop: int, starts: tuple[int, ...]) -> tuple[Integers, Integers]:
    """The window and start of each; and for each window, which of them it uses."""
    rows, within = np.meshgrid(np.arange(count), starts, indexing="ij")
    _, firsts, uses = np.unique(rows * hop + within, return_index=True, return_inverse=True)
    return np.column_stack([rows.ravel()[firsts], within.ravel()[firsts]]), uses.reshape(count, len(starts))


@long_kernel
def _tapered_segments(windows: Floats, places: Integers, unit_ramp: Floats, taper: Floats, demean: bool) -> Floats:
    """The trend goes in double precision: an offset of millions of counts would swamp single precision."""
    segments = np.empty((len(places), len(taper)), dtype=np.float32)
    for number, (row, start) in enumerate(places):
        samples = np.ascontiguousarray(windows[row, start : start + len(taper)])
        _taper_segment(samples, unit_ramp, taper, demean, segments[number])
    return segments


@kernel
def _taper_segment(samples: Floats, unit_ramp: Floats, taper: Floats, demean: bool, segment: Floats) -> None:
    total = slope = 0.0
    for index in range(len(taper)):
        total += samples[index]
        slope += samples[index] * unit_ramp[index]
    mean = total / len(taper) if demean else 0.0
    for index in range(len(taper)):
        segment[index] = (samples[index] - mean - slope * unit_ramp[index]) * taper[index]


@long_kernel
def _add_power(power: Floats, spectra: Samples, uses: Integers, scale: Floats) -> None:
    for row in range(len(uses)):
        for segment in uses[row]:
            spectrum = spectra[segment]
            for index in range(len(scale)):
                power[row, index] += (spectrum[index].real ** 2 + spectrum[index].imag ** 2) * scale[index]


@lru_cache(maxsize=64)
def spectrometer_for(settings: SpectrumSettings, rate_hz: float) -> Spectrometer:
    """Channels with the same settings and rate share one set of matrices."""
    return Spectrometer(settings, rate_hz)


def normalise(amplitudes: Floats, by: str) -> Floats:
    """Keep the shape of each spectrum and drop its size."""
    return amplitudes / (np.add if by == "sum" else np.maximum).reduce(amplitudes, axis=-1, keepdims=True)


def _segment_starts(settings: SpectrumSettings, rate_hz: float) -> list[int]:
    """Counted in seconds, so that rounding at a rate like 75.19 Hz never costs a segment."""
    hop_seconds = settings.fft_seconds * (1 - settings.segment_overlap)
    count = math.floor((settings.window_seconds - settings.fft_seconds) / hop_seconds + 1e-6) + 1
    last = round(settings.window_seconds * rate_hz) - round(settings.fft_seconds * rate_hz)
    return [min(round(index * hop_seconds * rate_hz), last) for index in range(count)]


def _taper(settings: SpectrumSettings, length: int) -> Floats:
    """The periodic forms, as `scipy.signal.get_window` gives them; importing that package takes half a second."""
    position = np.arange(length) / length
    if settings.taper == "none":
        return np.ones(length)
    if settings.taper == "hamming":
        return 0.54 - 0.46 * np.cos(2 * np.pi * position)
    share = settings.tukey_share if settings.taper == "tukey" else 1.0
    from_edge = np.minimum(position, 1 - position)
    return np.where(from_edge < share / 2, 0.5 - 0.5 * np.cos(2 * np.pi * from_edge / share), 1.0)
