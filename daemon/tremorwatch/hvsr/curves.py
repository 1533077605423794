"""The statistics of a set of H/V curves, and their peaks."""

from typing import NamedTuple, Self

import numpy as np
from scipy import signal

from tremorwatch.arrays import Floats, Integers

LEAST_PEAK = 2.0
_LEAST_PROMINENCE = 0.13  # of the height; less is a wrinkle on a slope


class Curve(NamedTuple):
    frequencies_hz: Floats
    mean: Floats  # geometric
    median: Floats
    spread: Floats  # the factor of one standard deviation

    @classmethod
    def of(cls, frequencies_hz: Floats, ratios: Floats) -> Self:
        logs = np.log(ratios)
        deviation = logs.std(axis=0, ddof=min(1, len(logs) - 1))
        return cls(frequencies_hz, np.exp(logs.mean(axis=0)), np.median(ratios, axis=0), np.exp(deviation))

    def peaks(self) -> Integers:
        """The indices of the mean's peaks above LEAST_PEAK, the most prominent first. The band's ends are no peaks."""
        found, shapes = signal.find_peaks(self.mean, height=LEAST_PEAK, prominence=_LEAST_PROMINENCE * self.mean)
        return found[np.argsort(-shapes["prominences"])]

    def first_peak(self) -> tuple[float, float] | None:
        """Its frequency and height."""
        return next(((float(self.frequencies_hz[each]), float(self.mean[each])) for each in self.peaks()), None)


def peaks_near(frequencies_hz: Floats, ratios: Floats, centre_hz: float, factor: float) -> Floats:
    """The frequency at which each row is highest, within a factor of the centre."""
    near = np.flatnonzero((frequencies_hz >= centre_hz / factor) & (frequencies_hz <= centre_hz * factor))
    return frequencies_hz[near[ratios[:, near].argmax(axis=1)]]
