"""Matrices that take a spectrum from the frequencies of an FFT to those of a model."""

import numpy as np

from tremorwatch.arrays import Floats


def konno_ohmachi_matrix(frequencies_hz: Floats, centres_hz: Floats, bandwidth: float) -> Floats:
    """One row of weights for each centre: (sin x / x)^4 with x = b log10(f / fc), divided by their sum."""
    positive = frequencies_hz > 0
    weights = np.zeros((len(centres_hz), len(frequencies_hz)))
    x = bandwidth * np.log10(frequencies_hz[positive] / centres_hz[:, None])
    weights[:, positive] = np.sinc(x / np.pi) ** 4
    return weights / weights.sum(axis=1, keepdims=True)


def binning_matrix(frequencies_hz: Floats, centres_hz: Floats, bin_hz: float) -> Floats:
    """Without smoothing: interpolate linearly, or average if the model's bins are wider than the FFT's."""
    width_hz = max(bin_hz, frequencies_hz[1] - frequencies_hz[0])
    weights = np.maximum(0, 1 - np.abs(frequencies_hz - centres_hz[:, None]) / width_hz)
    return weights / weights.sum(axis=1, keepdims=True)
