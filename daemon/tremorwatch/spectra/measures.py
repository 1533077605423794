"""The amplitude measures that observatories track, taken from each window's power spectral density."""

from typing import NamedTuple

import numpy as np

from tremorwatch.arrays import Floats
from tremorwatch.spectra.settings import USABLE_SHARE_OF_NYQUIST

RSAM_BAND_HZ = (1.0, 5.0)  # as at the Alaska Volcano Observatory
DSAR_BANDS_HZ = (4.5, 8.0), (8.0, 16.0)  # as at GNS
FREQUENCY_INDEX_BANDS_HZ = (5.0, 10.0), (1.0, 2.5)  # as in REDPy


class Measures(NamedTuple):
    """One value for each window; NaN where the sampling rate is too low or the response unknown."""

    rsam: Floats  # RMS, in the units of the samples
    rsam_metres_per_second: Floats
    dsar: Floats
    frequency_index: Floats
    dominant_frequency_hz: Floats


def measure(density: Floats, frequencies_hz: Floats, band_hz: tuple[float, float], gain: Floats | None) -> Measures:
    """`gain` is the instrument's counts per m/s at each frequency. Without it, samples are taken to be velocity."""
    density = density.astype(np.float64)
    velocity = density if gain is None else density / np.square(np.where(gain > 0, gain, np.inf))
    displacement = velocity / np.square(2 * np.pi * np.maximum(frequencies_hz, frequencies_hz[1]))
    amplitude = np.sqrt(velocity)
    inside = np.flatnonzero(_shares(frequencies_hz, band_hz))
    with np.errstate(divide="ignore", invalid="ignore"):
        low_power, high_power = (_integral(displacement, frequencies_hz, band) for band in DSAR_BANDS_HZ)
        high_mean, low_mean = (
            _integral(amplitude, frequencies_hz, band) / (band[1] - band[0]) for band in FREQUENCY_INDEX_BANDS_HZ
        )
        return Measures(
            rsam=_rsam(density, frequencies_hz),
            rsam_metres_per_second=np.full(len(density), np.nan) if gain is None else _rsam(velocity, frequencies_hz),
            dsar=np.sqrt(low_power / high_power),
            frequency_index=np.log10(high_mean / low_mean),
            dominant_frequency_hz=frequencies_hz[inside[velocity[:, inside].argmax(axis=1)]],
        )


def _rsam(density: Floats, frequencies_hz: Floats) -> Floats:
    """A channel too slow for the whole band gets the part that it has."""
    return np.sqrt(np.vecdot(density, _shares(frequencies_hz, RSAM_BAND_HZ)) * frequencies_hz[1])


def _integral(spectra: Floats, frequencies_hz: Floats, band_hz: tuple[float, float]) -> Floats:
    nyquist_hz = frequencies_hz[-1] + frequencies_hz[1] / 2
    if band_hz[1] > USABLE_SHARE_OF_NYQUIST * nyquist_hz:
        return np.full(len(spectra), np.nan)
    return np.vecdot(spectra, _shares(frequencies_hz, band_hz)) * frequencies_hz[1]


def _shares(frequencies_hz: Floats, band_hz: tuple[float, float]) -> Floats:
    """How much of each bin lies inside the band."""
    width = frequencies_hz[1]
    covered = np.minimum(frequencies_hz + width / 2, band_hz[1]) - np.maximum(frequencies_hz - width / 2, band_hz[0])
    return np.maximum(covered, 0) / width
