"""One site's answer: the peak of the largest stable cluster, beside the classical one."""

import math
from typing import NamedTuple

import numpy as np

from tremorwatch.arrays import Booleans, Floats
from tremorwatch.errors import WaveformError
from tremorwatch.hvsr import sesame
from tremorwatch.hvsr.clustering import Clustering, cluster_windows
from tremorwatch.hvsr.curves import Curve, peaks_near
from tremorwatch.hvsr.industrial import Sharpening, Smoothings
from tremorwatch.hvsr.ratios import Spectra, classical_spectra, most_different_angle, welch_spectra
from tremorwatch.hvsr.settings import HvsrSettings
from tremorwatch.hvsr.sites import Recording
from tremorwatch.spectra.settings import USABLE_SHARE_OF_NYQUIST

_RESAMPLINGS = 200
_LEAST_BLOCK_SECONDS = 20


class Peak(NamedTuple):
    frequency_hz: float
    amplitude: float
    sharpening: Sharpening


class Resonance(NamedTuple):
    peak: Peak
    uncertainty_hz: float  # the standard error of its frequency
    window_peaks_hz: Floats
    sesame: sesame.Sesame


class Estimate(NamedTuple):
    """What a set of windows says."""

    curve: Curve
    windows: int
    peaks: list[Peak]  # the most prominent first
    resonance: Resonance | None
    smoothings: Smoothings


class Direction(NamedTuple):
    """One horizontal, or both combined."""

    ratios: Floats  # of each short window
    clustering: Clustering
    som: Estimate
    classical: Estimate


class Analysis(NamedTuple):
    recording: Recording
    settings: HvsrSettings
    rotation_degrees: int
    starts_seconds: Floats  # of the short windows
    left_out: int
    directions: dict[str, Direction]  # "combined", and perhaps "north" and "east"

    @property
    def combined(self) -> Direction:
        return self.directions["combined"]


def fitted_to(settings: HvsrSettings, rate_hz: float, *, own_band: bool) -> HvsrSettings:
    """A band that the user did not choose is narrowed to what the rate records faithfully."""
    low, high = settings.band_hz
    highest = rate_hz / 2 if own_band else USABLE_SHARE_OF_NYQUIST * rate_hz / 2
    if high > highest and (own_band or highest < 2 * low):
        raise WaveformError(f"At {rate_hz:g} samples a second there is nothing above {rate_hz / 2:g} Hz. Lower --band.")
    return settings.overridden({"band_hz": (low, min(high, highest))})


def analyse(recording: Recording, settings: HvsrSettings, seed: int = 0, *, apart: bool = True) -> Analysis:
    """Unless `apart`, north and east get no maps of their own."""
    long, short = classical_spectra(recording, settings), welch_spectra(recording, settings)
    degrees = most_different_angle(short, settings) if settings.rotate else 0
    long, short = (long.rotated(degrees), short.rotated(degrees)) if degrees else (long, short)
    horizontals = {"combined": settings.horizontals} | ({"north": "north", "east": "east"} if apart else {})
    directions = {name: _direction(long, short, how, settings, seed) for name, how in horizontals.items()}
    return Analysis(recording, settings, degrees, short.starts_seconds, short.left_out, directions)


def quarter_wave_depth_m(f0_hz: float, shear_velocity: float) -> float:
    """Thesis equation 3.1."""
    return shear_velocity / (4 * f0_hz)


def _direction(long: Spectra, short: Spectra, how: str, settings: HvsrSettings, seed: int) -> Direction:
    hz = settings.frequencies_hz
    ratios, long_ratios = (each.ratios(how, hz, settings.konno_ohmachi_bandwidth) for each in (short, long))
    overlap = math.ceil(short.window_seconds / np.diff(short.starts_seconds).min())
    clustering = cluster_windows(ratios, overlap, settings, seed)
    own = clustering.labels == clustering.chosen

    smoothings = Smoothings.of(long, how, settings.band_hz)
    som = _estimate(hz, ratios[own], short, own, smoothings.mean(_coverage(long, short, own)), seed, screened=True)
    classical = _estimate(hz, long_ratios, long, slice(None), smoothings.mean(), seed, screened=False)
    return Direction(ratios, clustering, som, classical)


def _coverage(long: Spectra, short: Spectra, own: Booleans) -> Floats:
    """For each long window, about how many of the cluster's windows are centred in it."""
    centres = short.starts_seconds[own] + short.window_seconds / 2
    firsts, lasts = (np.searchsorted(centres, long.starts_seconds + each) for each in (0, long.window_seconds))
    return lasts - firsts + 1e-6


def _estimate(
    hz: Floats,
    ratios: Floats,
    spectra: Spectra,
    rows: Booleans | slice,
    smoothings: Smoothings,
    seed: int,
    *,
    screened: bool,
) -> Estimate:
    """`ratios` are those of the `rows`. If `screened`, industrial peaks are passed over."""
    curve, starts, window_seconds = Curve.of(hz, ratios), spectra.starts_seconds[rows], spectra.window_seconds
    seconds = float(window_seconds + np.minimum(np.diff(starts), window_seconds).sum())
    peaks = {
        index: Peak(float(hz[index]), float(curve.mean[index]), smoothings.at(hz[index], seconds))
        for index in curve.peaks()
    }
    resonance = None
    for index, peak in peaks.items():
        if not (screened and peak.sharpening.is_industrial):
            window_peaks_hz = peaks_near(hz, ratios, peak.frequency_hz, 2)
            criteria = sesame.judge(curve, index, window_seconds, seconds, float(window_peaks_hz.std()))
            blocks = (starts + window_seconds / 2) // max(window_seconds, _LEAST_BLOCK_SECONDS)
            resonance = Resonance(peak, _uncertainty_hz(hz, ratios, blocks, index, seed), window_peaks_hz, criteria)
            break
    return Estimate(curve, len(ratios), list(peaks.values()), resonance, smoothings)


def _uncertainty_hz(hz: Floats, ratios: Floats, blocks: Floats, index: int, seed: int) -> float:
    """By resampling blocks of time, since windows that overlap are not independent."""
    numbers = np.unique(blocks, return_inverse=True)[1]
    count, logs = numbers.max() + 1, np.log(ratios)
    if count < 3:
        return float(max(peaks_near(hz, logs, hz[index], 1.5).std(), hz[index + 1] - hz[index]))
    draws = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), _RESAMPLINGS)
    scatter_hz = peaks_near(hz, draws[:, numbers].astype(float) @ logs, hz[index], 1.5).std() * math.sqrt(
        count / (count - 1)
    )
    return float(math.hypot(scatter_hz, (hz[index + 1] - hz[index]) / 2))
