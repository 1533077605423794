"""The thesis's test for a machine: its peak grows as the smoothing lessens, and the ground's hardly does."""

import math
from typing import NamedTuple, Self

import numpy as np

from tremorwatch.arrays import Floats
from tremorwatch.hvsr.ratios import Spectra

BANDWIDTHS = (20, 40, 80, 160)
_POINTS_A_DECADE = 300
_NEAR = 0.06  # of the frequency
_NATURAL_GROWTH = 1.4  # as of a resonance with a few per cent of damping
_CHANCE_GROWTH = 6  # over the root of the number of cycles: with less smoothing, noise has higher peaks too


class Sharpening(NamedTuple):
    heights: tuple[float, ...]  # of H/V, at each of BANDWIDTHS
    growth: float  # from 40 to 160, of H/V or of H alone: a line that rules both H and V leaves H/V a plateau
    limit: float

    @property
    def is_industrial(self) -> bool:
        return self.growth > self.limit


class Smoothings(NamedTuple):
    frequencies_hz: Floats
    logs: Floats  # for each of BANDWIDTHS, of the horizontal and the vertical amplitude, and each long window

    @classmethod
    def of(cls, spectra: Spectra, how: str, band_hz: tuple[float, float]) -> Self:
        low, high = band_hz
        hz = np.geomspace(low, high, math.ceil(_POINTS_A_DECADE * math.log10(high / low)))
        return cls(hz, np.log([spectra.smoothed(how, hz, bandwidth) for bandwidth in BANDWIDTHS]))

    def mean(self, weights: Floats | None = None) -> Self:
        return self._replace(logs=np.average(self.logs, axis=2, weights=weights))

    @property
    def ratios(self) -> Floats:
        return np.exp(self.logs[:, 0] - self.logs[:, 1])

    def at(self, hz: float, seconds: float) -> Sharpening:
        """Of a `mean`, which rests on so many seconds."""
        near = np.abs(np.log(self.frequencies_hz / hz)) < _NEAR
        heights, horizontals = self.ratios[:, near].max(axis=1), np.exp(self.logs[:, 0, near])
        growth = max(heights[-1] / heights[1], horizontals[-1].max() / horizontals[1].max())
        limit = _NATURAL_GROWTH * math.exp(_CHANCE_GROWTH / math.sqrt(hz * seconds))
        return Sharpening(tuple(heights.tolist()), float(growth), limit)
