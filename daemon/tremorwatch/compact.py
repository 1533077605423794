"""Tables in 16 bits a number. A model has two large ones, and a daemon may hold thousands of models."""

from typing import Literal, NamedTuple, Self

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.kernels import kernel

_LARGEST_CODE = np.iinfo(np.int16).max


class CompactTable(NamedTuple):
    """Row `i` is `middle + steps[i] * codes[i]`, to within 1/65,534 of its largest distance from the middle."""

    middle: Floats
    steps: Floats
    codes: Integers

    @classmethod
    def of(cls, table: Floats, order: Literal["C", "F"] = "C") -> Self:
        middle = table.mean(axis=0, dtype=np.float32)
        offsets = table.astype(np.float32) - middle
        steps = np.maximum(np.abs(offsets).max(axis=1) / _LARGEST_CODE, np.finfo(np.float32).tiny)
        return cls(middle, steps, np.rint(offsets / steps[:, None]).astype(np.int16, order=order))

    def rows(self, indices: Integers | slice = slice(None)) -> Floats:
        return self.middle + self.steps[indices, None] * self.codes[indices]

    def row(self, index: int) -> Floats:
        return expanded_row(*self, index)


@kernel
def expanded_row(middle: Floats, steps: Floats, codes: Integers, index: int) -> Floats:
    row = middle.copy()
    for column in range(len(row)):
        row[column] += steps[index] * np.float32(codes[index, column])
    return row
