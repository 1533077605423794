"""Rolling windows over a numbered series that has holes and arrives in pieces."""

from typing import Any

import numpy as np

from tremorwatch.arrays import Floats, Integers, Samples
from tremorwatch.kernels import kernel


class Trailing:
    """For each new row, the rows of the last `length` numbers, oldest first, with `missing` in the holes."""

    def __init__(self, length: int, missing: float = np.nan) -> None:
        self._length = length
        self._missing = missing
        self._numbers: Integers = np.empty(0, dtype=np.int64)
        self._rows: Samples = np.empty(0)

    def push(self, numbers: Integers, rows: Samples, wanted: Integers | None = None) -> Samples:
        """`numbers` must rise, across calls too. Only the rows at the indices `wanted` get a window."""
        old = len(self._numbers)
        known = np.concatenate([self._numbers, numbers])
        table = np.concatenate([self._rows, rows]) if old else np.array(rows, order="C")
        ends = np.arange(old, len(known)) if wanted is None else old + wanted
        windows = np.full((len(ends), self._length, *rows.shape[1:]), self._missing, dtype=rows.dtype)
        if len(ends):
            _fill_windows(windows.reshape(len(ends), self._length, -1), known, table.reshape(len(known), -1), ends)
        self._numbers, self._rows = known[-self._length :].copy(), table[-self._length :].copy()
        return windows

    def checkpoint(self) -> dict[str, Any]:
        return {"numbers": self._numbers, "rows": self._rows}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._numbers, self._rows = checkpoint["numbers"], checkpoint["rows"]


@kernel
def _fill_windows(windows: Samples, numbers: Integers, rows: Samples, ends: Integers) -> None:
    length = windows.shape[1]
    for window in range(len(ends)):
        end = ends[window]
        for row in range(max(0, end - length + 1), end + 1):
            place = length - 1 - (numbers[end] - numbers[row])
            if place >= 0:
                for column in range(rows.shape[1]):
                    windows[window, place, column] = rows[row, column]


@kernel
def median_of_present(windows: Floats) -> Floats:
    """`np.nanmedian` along the middle one of three axes."""
    count, length, columns = windows.shape
    medians = np.empty((count, columns), dtype=windows.dtype)
    ordered, present = np.empty((length, columns), dtype=windows.dtype), np.empty(columns, dtype=np.int32)
    for window in range(count):
        _sort_columns(windows[window], ordered, present)
        for column, known in enumerate(present):
            middle = (ordered[(known - 1) // 2, column] + ordered[known // 2, column]) / 2
            medians[window, column] = middle if known else np.nan
    return medians


@kernel
def mean_of_quietest(windows: Floats, share: float, least_present: int) -> Floats:
    """Along the middle axis, the mean of the lowest `share` of the values present; NaN if too few are.

    A share of those present, not a fixed count, keeps gaps from lifting the result.
    """
    count, length, columns = windows.shape
    means = np.empty((count, columns), dtype=windows.dtype)
    ordered, present = np.empty((length, columns), dtype=windows.dtype), np.empty(columns, dtype=np.int32)
    for window in range(count):
        _sort_columns(windows[window], ordered, present)
        for column, known in enumerate(present):
            taken, total = max(1, int(share * known + 0.49)), 0.0
            for place in range(taken):
                total += ordered[place, column]
            means[window, column] = total / taken if known >= least_present else np.nan
    return means


@kernel
def _sort_columns(values: Floats, ordered: Floats, present: Integers) -> None:
    """An insertion sort without branches, so that all columns are sorted at once. NaN goes last, as infinity."""
    present[:] = 0
    for row in range(len(values)):
        for column in range(len(present)):
            is_number = values[row, column] == values[row, column]
            ordered[row, column] = values[row, column] if is_number else np.inf
            present[column] += is_number
        for place in range(row, 0, -1):
            lower, upper = ordered[place - 1], ordered[place]
            for column in range(len(present)):
                a, b = lower[column], upper[column]
                lower[column], upper[column] = (a if a < b else b), (b if a < b else a)
