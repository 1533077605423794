"""Rolling windows over a numbered series that has holes and arrives in pieces."""

import math
from collections.abc import Iterator
from typing import Any, Self, TypeAlias

import numpy as np

from tremorwatch.arrays import Floats, Integers, Samples
from tremorwatch.kernels import kernel
from tremorwatch.times import MINUTE

# What kernels take, and move on in place: the last window, its last number, and what stands in a hole.
Trail: TypeAlias = tuple[Samples, Integers, float]

_NONE = np.empty(0, dtype=np.int64)
_CHUNK = 8192  # rows at a time, to bound memory
_SORTED_AT_ONCE = 256  # columns, so that they stay in the processor's first cache


class Trailing:
    """For each new row, the rows of the last `length` numbers, oldest first, with `missing` in the holes."""

    def __init__(self, length: int, missing: float = np.nan) -> None:
        self._length = length
        self._missing = float(missing)
        self._trail: Trail | None = None

    def trail(self, columns: int, dtype: np.dtype[Any]) -> Trail:
        """For a kernel that pushes rows of this kind with `lined_up`."""
        if self._trail is None:
            self._trail = np.full((self._length, columns), self._missing, dtype), np.zeros(1, np.int64), self._missing
        elif self._trail[0].dtype != dtype:
            self._trail = self._trail[0].astype(dtype), *self._trail[1:]
        return self._trail

    def push(self, numbers: Integers, rows: Samples, wanted: Integers | None = None) -> Samples:
        """`numbers` must rise, across calls too. Only the rows at the indices `wanted` get a window."""
        flat = np.ascontiguousarray(rows).reshape(len(rows), math.prod(rows.shape[1:]))
        wanted = np.arange(len(rows)) if wanted is None else wanted
        windows = windows_at(self.trail(flat.shape[1], flat.dtype), numbers, flat, wanted)
        return windows.reshape(len(windows), self._length, *rows.shape[1:])

    def keep(self, numbers: Integers, rows: Samples) -> None:
        """Push rows that need no window."""
        self.push(numbers, rows, _NONE)

    def checkpoint(self) -> dict[str, Any]:
        if self._trail is None:
            return {"numbers": _NONE, "rows": np.empty(0)}
        stop = self._trail[1].item() + 1
        return {"numbers": np.arange(stop - self._length, stop), "rows": self._trail[0].copy()}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        """Its rows may leave the holes out."""
        self._trail = None
        if len(checkpoint["numbers"]):
            self.keep(checkpoint["numbers"], checkpoint["rows"])

    def __copy__(self) -> Self:
        twin = type(self)(self._length, self._missing)
        twin.restore(self.checkpoint())
        return twin


def chunks(count: int) -> Iterator[slice]:
    """The pieces in which to push a long series."""
    return (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK))


@kernel
def lined_up(trail: Trail, numbers: Integers, rows: Samples) -> tuple[Samples, Integers]:
    """Push rows. Return them after the kept ones, with the holes filled in; and where each row's window begins."""
    kept, last, missing = trail
    if rows.shape != (len(numbers), kept.shape[1]):
        raise ValueError("there must be a row for each number, as wide as the earlier ones")
    starts, start = np.empty(len(numbers), dtype=np.int64), 0
    for index, number in enumerate(numbers):
        start += number - last[0] if 0 < number - last[0] < len(kept) else len(kept)
        starts[index], last[0] = start, number
    line = np.empty((start + len(kept), kept.shape[1]), dtype=kept.dtype)
    copy_into(line[: len(kept)], kept)
    line[len(kept) :] = missing
    for index in range(len(starts)):
        copy_into(line[starts[index] + len(kept) - 1], rows[index])
    copy_into(kept, line[-len(kept) :])
    return line, starts


@kernel
def windows_at(trail: Trail, numbers: Integers, rows: Samples, wanted: Integers) -> Samples:
    """Push rows, and return the windows of those at the indices `wanted`."""
    line, starts = lined_up(trail, numbers, rows)
    windows = np.empty((len(wanted), *trail[0].shape), dtype=line.dtype)
    for place, index in enumerate(wanted):
        copy_into(windows[place], line[starts[index] : starts[index] + len(trail[0])])
    return windows


@kernel
def minute_ends(slots: Integers, step: int, last_minute: int) -> tuple[Integers, Integers]:
    """The indices of the windows that close a minute after `last_minute`, and the numbers of those minutes."""
    rows, numbers, count = np.empty_like(slots), np.empty_like(slots), 0
    for row, slot in enumerate(slots):
        number = (slot + 1) * step // MINUTE
        if number > last_minute:
            rows[count], numbers[count], count, last_minute = row, number, count + 1, number
    return rows[:count], numbers[:count]


@kernel
def running_medians(trail: Trail, numbers: Integers, rows: Floats) -> Floats:
    """Push rows, and return the median of what is present in each one's window."""
    line, starts = lined_up(trail, numbers, rows)
    if not len(starts):
        return line[:0]
    (length, columns), flat = trail[0].shape, line[starts[0] :].ravel()
    # The windows lie side by side, as the columns of one wide window, and so many are sorted at once.
    medians = np.empty((starts[-1] - starts[0] + 1) * columns, dtype=line.dtype)
    for first in range(0, len(medians), _SORTED_AT_ONCE):
        width = min(_SORTED_AT_ONCE, len(medians) - first)
        window = np.empty((length, width), dtype=line.dtype)
        for age in range(length):
            copy_into(window[age], flat[first + age * columns :][:width])
        _take_medians(window, medians[first : first + width])
    for index, start in enumerate(starts):  # without those of the holes
        for column in range(columns if start - starts[0] > index else 0):
            medians[index * columns + column] = medians[(start - starts[0]) * columns + column]
    return medians[: rows.size].reshape(rows.shape)


@kernel
def median_of_present(windows: Floats) -> Floats:
    """`np.nanmedian` along the middle one of three axes."""
    medians = np.empty((len(windows), windows.shape[2]), dtype=windows.dtype)
    for index in range(len(windows)):
        _take_medians(windows[index].copy(), medians[index])
    return medians


@kernel
def mean_of_quietest(windows: Floats, share: float, least_present: int) -> Floats:
    """Along the middle axis, the mean of the lowest `share` of the values present; NaN if too few are."""
    means = np.empty((len(windows), windows.shape[2]), dtype=windows.dtype)
    for index in range(len(windows)):
        take_quiet_means(windows[index], share, least_present, means[index])
    return means


@kernel
def take_quiet_means(window: Floats, share: float, least_present: int, means: Floats) -> None:
    """Of each column. A share of the values present, not a fixed count, keeps gaps from lifting the result."""
    ordered = window.copy()
    present = sort_columns(ordered)
    taken, totals = np.empty_like(present), np.zeros(len(means))
    for column, known in enumerate(present):
        taken[column] = max(1, int(share * known + 0.49))
    for place in range(max(1, int(share * len(window) + 0.49))):
        for column in range(len(means)):
            totals[column] += ordered[place, column] if place < taken[column] else 0.0
    for column in range(len(means)):
        means[column] = totals[column] / taken[column] if present[column] >= least_present else np.nan


@kernel
def copy_into(target: Samples, source: Samples) -> None:
    """Several times as fast as assigning to a slice. The target must be contiguous."""
    places, values = target.reshape(-1), source.ravel()
    for index in range(len(places)):
        places[index] = values[index]


@kernel
def _take_medians(window: Floats, medians: Floats) -> None:
    """Of each column. The window is left sorted."""
    present = sort_columns(window)
    if present.sum() == window.size:  # as nearly always, and then vector instructions can do it
        lower, upper = window[(len(window) - 1) // 2], window[len(window) // 2]
        for column in range(len(medians)):
            medians[column] = (lower[column] + upper[column]) / 2
        return
    for column, known in enumerate(present):
        medians[column] = (window[(known - 1) // 2, column] + window[known // 2, column]) / 2 if known else np.nan


@kernel
def sort_columns(values: Floats) -> Integers:
    """An insertion sort without branches, of all columns at once. NaN goes last; return how many each has before it."""
    present = np.zeros(values.shape[1], dtype=np.int32)
    for row in range(len(values)):
        for column in range(len(present)):
            present[column] += values[row, column] == values[row, column]
            values[row, column] = np.fmin(values[row, column], np.float32(np.inf))
        for place in range(row, 0, -1):
            for column in range(len(present)):
                a, b = values[place - 1, column], values[place, column]
                values[place - 1, column], values[place, column] = np.fmin(a, b), np.fmax(a, b)
    return present
