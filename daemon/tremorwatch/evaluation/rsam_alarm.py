"""The peer: an RSAM alarm, given every advantage. Its threshold is chosen in hindsight, on the test record itself."""

from typing import NamedTuple, Self

import numpy as np

from tremorwatch.arrays import Booleans, Floats, Integers
from tremorwatch.times import MINUTE

HOLD = 5 * MINUTE
CLEAR = 15 * MINUTE


class RsamAlarm(NamedTuple):
    """Raised once the five-minute median of RSAM has been above `threshold` for five minutes."""

    threshold: float
    step: int

    @classmethod
    def tuned(cls, times: Integers, rsam: Floats, step: int, false_alarms: int, quiet: Booleans | None = None) -> Self:
        """Lower the threshold until just before it would give more than `false_alarms` in the `quiet` windows."""
        held = _held(times, rsam, step)
        held = held if quiet is None else np.where(quiet, held, 0)
        # An alarm that never clears would count only once, so the search ends at the median.
        levels = np.unique(held[held >= np.median(held)])[::-1]
        threshold = levels[0]
        for level in levels[np.unique(np.geomspace(1, len(levels), 2000).astype(int)) - 1]:
            if len(_raises(times[held > level])) > false_alarms:
                break
            threshold = level
        return cls(float(threshold), step)

    def raises(self, times: Integers, rsam: Floats) -> Integers:
        return _raises(self.times_above(times, rsam))

    def times_above(self, times: Integers, rsam: Floats) -> Integers:
        return times[_held(times, rsam, self.step) > self.threshold]


def _held(times: Integers, rsam: Floats, step: int) -> Floats:
    """The lowest value of the last `HOLD`; 0 where a gap interrupts it."""
    length = max(1, HOLD // step)
    held = np.zeros(len(rsam))
    if len(rsam) >= length:
        unbroken = times[length - 1 :] - times[: len(times) - length + 1] < HOLD + MINUTE
        held[length - 1 :] = np.lib.stride_tricks.sliding_window_view(rsam, length).min(axis=1) * unbroken
    return held


def _raises(times_above: Integers) -> Integers:
    return times_above[np.diff(times_above, prepend=0) > CLEAR]
