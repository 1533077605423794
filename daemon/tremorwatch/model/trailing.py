"""Rolling windows over a numbered series that has holes and arrives in pieces."""

from typing import Any

import numpy as np

from tremorwatch.arrays import Booleans, Floats, Integers, Samples


class Trailing:
    """For each new row, the rows of the last `length` numbers, oldest first, with `missing` in the holes."""

    def __init__(self, length: int, missing: float = np.nan) -> None:
        self._length = length
        self._missing = missing
        self._numbers: Integers = np.empty(0, dtype=np.int64)
        self._rows: Samples = np.empty(0)

    def push(self, numbers: Integers, rows: Samples, wanted: Booleans | slice = slice(None)) -> Samples:
        """`numbers` must rise, across calls too. Only the `wanted` rows get a window."""
        known = np.concatenate([self._numbers, numbers])
        hole = np.full((1, *rows.shape[1:]), self._missing, dtype=rows.dtype)
        table = np.concatenate([self._rows, rows, hole] if len(self._numbers) else [rows, hole])
        needed = numbers[wanted, None] + np.arange(1 - self._length, 1)
        places = np.searchsorted(known, needed)
        places[known[places] != needed] = -1
        if len(numbers):
            kept = known > known[-1] - self._length + 1
            self._numbers, self._rows = known[kept], table[:-1][kept]
        return table[places]

    def checkpoint(self) -> dict[str, Any]:
        return {"numbers": self._numbers, "rows": self._rows}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._numbers, self._rows = checkpoint["numbers"], checkpoint["rows"]


def median_of_present(windows: Floats) -> Floats:
    """The median along axis 1, leaving out NaN: `np.nanmedian`, many times faster, and silent where all are NaN."""
    ordered = np.sort(np.moveaxis(windows, 1, -1), axis=-1)
    present = np.count_nonzero(ordered == ordered, axis=-1, keepdims=True)
    lower, upper = (
        np.take_along_axis(ordered, middle, axis=-1)[..., 0] for middle in ((present - 1) // 2, present // 2)
    )
    return (lower + upper) / 2


def mean_of_quietest(windows: Floats, count: int) -> Floats:
    """The mean of the `count` lowest values along axis 1; NaN if fewer are present."""
    return np.sort(np.moveaxis(windows, 1, -1), axis=-1)[..., :count].mean(axis=-1)
