"""Which windows show the instrument or the telemetry rather than the ground."""

from enum import IntEnum

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.kernels import kernel, long_kernel

_LEAST_PIECE_SAMPLES = 20
_STRETCH = 128
_LARGEST_SAMPLE = 1e15  # beyond this, powers overflow single precision
_FLOAT_BEND = 2 * float(np.finfo(np.float32).eps)
_CLIPPED_SHARE = 0.02
_SPIKE_ENERGY_SHARE = 0.4  # of the differences within half a second, in one of them: a lone spike has 0.5 and a step 1
_SPIKE_SIZE = 8  # times the window's mean difference; Gaussian noise gets there once in 10^10 samples


class Fault(IntEnum):
    NONE = 0
    NOT_FINITE = 1
    FLAT = 2  # constant, zero-filled or interpolated
    CLIPPED = 3
    SPIKING = 4
    SLOW_RATE = 5  # sampled too slowly for the model's band
    TOO_QUIET = 6  # far below anything in training: the digitiser's own noise, say

    @property
    def label(self) -> str:
        return self.name.lower()


def screen(windows: Floats, rate_hz: float) -> Integers:
    """A `Fault` for each window. Windows are examined in pieces of about a second."""
    count = max(1, windows.shape[1] // max(_LEAST_PIECE_SAMPLES, round(rate_hz)))
    faults, on_rail = _examine(windows, count)
    for row in (on_rail >= max(5, _CLIPPED_SHARE * windows.shape[1])).nonzero()[0]:
        # A quiet channel has many samples on its extreme values too, but more on the values next to them.
        counts = np.unique(windows[row], return_counts=True)[1]
        crowded = 3 * counts[1:-1].max(initial=0)
        # Slow, violent shaking rests on a rail for a second; but unlike a filled gap, it visits both.
        swings = len(counts) > 2 and min(counts[0], counts[-1]) > max(crowded, _CLIPPED_SHARE * windows.shape[1])
        if (faults[row] in (Fault.NONE, Fault.SPIKING) and on_rail[row] > crowded) or swings:
            faults[row] = Fault.CLIPPED
    return faults


@long_kernel
def _examine(windows: Floats, pieces: int) -> tuple[Integers, Integers]:
    """Every fault but clipping; and for that, the number of samples on the more crowded rail."""
    faults, on_rail = np.zeros(len(windows), dtype=np.int64), np.zeros(len(windows), dtype=np.int64)
    for row in range(len(windows)):
        window = np.ascontiguousarray(windows[row])
        lowest, highest, travel = _extremes_and_travel(window)
        if max(-lowest, highest) < _LARGEST_SAMPLE and not np.isnan(lowest):
            least_spike = _SPIKE_SIZE * travel / max(len(window) - 1, 1)
            on_rail[row], large_steps = _counts(window, lowest, highest, least_spike)
            faults[row] = _fault_of_pieces(window, pieces, least_spike if large_steps else np.inf)
        else:
            faults[row] = Fault.NOT_FINITE.value
    return faults, on_rail


@kernel
def _extremes_and_travel(window: Floats) -> tuple[float, float, float]:
    """NaN if any sample is. Stretch is compared with stretch, which vector instructions can do."""
    lowest, highest, travel = np.full(_STRETCH, window[-1]), np.full(_STRETCH, window[-1]), window[0] - window[0]
    for first in range(0, len(window) - 1, _STRETCH):
        stretch = window[first : first + _STRETCH + 1]
        for index in range(len(stretch) - 1):
            sample = stretch[index]
            lowest[index] = np.fmin(lowest[index], sample)
            highest[index] = np.fmax(highest[index], sample)
            travel += abs(stretch[index + 1] - sample)
    return (np.nan, np.nan, np.nan) if np.isnan(travel) else (lowest.min(), highest.max(), travel)


@kernel
def _counts(window: Floats, lowest: float, highest: float, least_step: float) -> tuple[int, int]:
    """Of the samples on the more crowded extreme, and of the large steps."""
    low, high, large = int(window[-1] == lowest), int(window[-1] == highest), 0
    for index in range(len(window) - 1):
        low += window[index] == lowest
        high += window[index] == highest
        large += abs(window[index + 1] - window[index]) > least_step
    return max(low, high), large


@kernel
def _fault_of_pieces(window: Floats, pieces: int, least_spike: float) -> int:
    """The pieces cover the window from end to end, sharing their end samples."""
    steps, fault = len(window) - 1, Fault.NONE.value
    for number in range(pieces):
        first, last = number * steps // pieces, (number + 1) * steps // pieces
        if _is_straight(window[first : last + 1]):
            return Fault.FLAT.value
        if least_spike < np.inf and _has_spike(window, first, last, least_spike):
            fault = Fault.SPIKING.value
    return fault


@kernel
def _is_straight(piece: Floats) -> bool:
    """Rounding bends a straight line by one count, or by the last bits of a float."""
    by_float = _FLOAT_BEND * max(abs(piece[0]), abs(piece[-1]))
    least, most, whole = np.inf, -np.inf, True
    for index in range(len(piece) - 1):
        step = piece[index + 1] - piece[index]
        least, most, whole = min(least, step), max(most, step), whole and piece[index] == np.floor(piece[index])
        if most - least > max(by_float, 1.0 if whole else 0.0):
            return False
    return True


@kernel
def _has_spike(window: Floats, first: int, last: int, least_size: float) -> bool:
    """A large step is weighed against both its sides, so that an earthquake's onset is not taken for one."""
    piece, large = window[first : last + 1], 0
    for index in range(len(piece) - 1):
        large += abs(piece[index + 1] - piece[index]) > least_size
    if not large:
        return False
    at, reach, energy = first, (last - first) // 2, 0.0
    for index in range(first, last):
        if abs(window[index + 1] - window[index]) > abs(window[at + 1] - window[at]):
            at = index
    for index in range(max(0, at - reach), min(len(window) - 1, at + reach + 1)):
        energy += (window[index + 1] - window[index]) ** 2
    return bool((window[at + 1] - window[at]) ** 2 > _SPIKE_ENERGY_SHARE * energy)
