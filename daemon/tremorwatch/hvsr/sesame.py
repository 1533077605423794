"""The SESAME (2004) criteria for a reliable H/V curve and a clear peak."""

from typing import NamedTuple

import numpy as np

from tremorwatch.hvsr.curves import LEAST_PEAK, Curve, peaks_near

# Up to each frequency: the limit of the deviation of f0, as a share of it, and of the spread at f0.
_STABILITY_LIMITS = ((0.2, 0.25, 3.0), (0.5, 0.20, 2.5), (1.0, 0.15, 2.0), (2.0, 0.10, 1.78), (np.inf, 0.05, 1.58))


class Criterion(NamedTuple):
    name: str
    value: float
    relation: str
    limit: float

    @property
    def passed(self) -> bool:
        return bool(self.value > self.limit if self.relation == ">" else self.value < self.limit)


class Sesame(NamedTuple):
    reliability: list[Criterion]
    clarity: list[Criterion]

    @property
    def is_reliable(self) -> bool:
        return all(each.passed for each in self.reliability)

    @property
    def is_clear(self) -> bool:
        return sum(each.passed for each in self.clarity) >= 5


def judge(curve: Curve, index: int, window_seconds: float, total_seconds: float, f0_deviation_hz: float) -> Sesame:
    """`total_seconds` counts time that windows share only once."""
    hz, mean, _, spread = curve
    f0, a0 = float(hz[index]), float(mean[index])
    _, share, most_spread = next(limits for limits in _STABILITY_LIMITS if f0 < limits[0])
    shifted_hz = peaks_near(hz, np.array([mean * spread, mean / spread]), f0, 4)
    reliability = [
        Criterion("f0 against ten periods in a window (Hz)", f0, ">", 10 / window_seconds),
        Criterion("Significant cycles", total_seconds * f0, ">", 200),
        Criterion(
            "Largest spread from f0/2 to 2 f0",
            float(spread[(hz > f0 / 2) & (hz < 2 * f0)].max()),
            "<",
            2 if f0 > 0.5 else 3,
        ),
    ]
    clarity = [
        Criterion("Lowest H/V from f0/4 to f0", float(mean[(hz >= f0 / 4) & (hz <= f0)].min()), "<", a0 / 2),
        Criterion("Lowest H/V from f0 to 4 f0", float(mean[(hz >= f0) & (hz <= 4 * f0)].min()), "<", a0 / 2),
        Criterion("A0", a0, ">", LEAST_PEAK),
        Criterion("Shift of the peak at one deviation (%)", float(100 * np.abs(shifted_hz / f0 - 1).max()), "<", 5),
        Criterion("Deviation of the windows' f0 (Hz)", f0_deviation_hz, "<", share * f0),
        Criterion("Spread at f0", float(spread[index]), "<", most_spread),
    ]
    return Sesame(reliability, clarity)
