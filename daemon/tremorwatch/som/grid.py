"""Where the nodes of a map lie, and how far apart they are."""

import math
from functools import cache
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tremorwatch.arrays import Booleans, Floats
from tremorwatch.settings import Settings

MAX_NODES = 4096  # training holds a table of every pair of nodes


class Grid(Settings):
    """Nodes are numbered row by row. Neighbours are one unit apart; odd hexagonal rows sit half a unit to the right."""

    columns: int = Field(default=20, ge=2)
    rows: int = Field(default=15, ge=2)
    lattice: Literal["rectangular", "hexagonal"] = "rectangular"
    toroidal: bool = True

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.lattice == "hexagonal" and self.toroidal and self.rows % 2:
            raise ValueError(f"a hexagonal torus needs an even number of rows. Use {self.rows + 1}.")
        if self.size > MAX_NODES:
            raise ValueError(f"a map has at most {MAX_NODES} nodes, not {self.size}. Use fewer rows or columns.")
        return self

    @property
    def size(self) -> int:
        return self.columns * self.rows

    @property
    def row_height(self) -> float:
        return math.sqrt(3) / 2 if self.lattice == "hexagonal" else 1.0

    @property
    def extent(self) -> Floats:
        """Width and height: the distances after which a torus repeats."""
        return np.array([self.columns, self.rows * self.row_height])

    @property
    def positions(self) -> Floats:
        """The (x, y) of every node."""
        return _positions(self)

    def distance(self, a: Floats, b: Floats) -> Floats:
        """Between points (x, y); on a torus, the short way round."""
        offset = np.abs(a - b)
        if self.toroidal:
            offset = np.minimum(offset, self.extent - offset)
        return np.sqrt(offset[..., 0] ** 2 + offset[..., 1] ** 2)

    def node_at(self, x: float, y: float) -> int:
        """The nearest node in the nearest row."""
        row = round(y / self.row_height) % self.rows
        column = round(x - (0.5 * (row % 2) if self.lattice == "hexagonal" else 0))
        return row * self.columns + (column % self.columns if self.toroidal else min(max(column, 0), self.columns - 1))

    def node_distances(self) -> Floats:
        return self.distance(self.positions[:, None], self.positions[None, :])

    def adjacency(self, *, diagonals: bool = False) -> Booleans:
        """Which pairs of nodes share a side: four each, or six if hexagonal. `diagonals` makes the four eight."""
        distances = self.node_distances()
        return (distances > 0) & (distances < (1.5 if diagonals else 1.1))


@cache
def _positions(grid: Grid) -> Floats:
    row, column = np.divmod(np.arange(grid.size), grid.columns)
    indent = 0.5 * (row % 2) if grid.lattice == "hexagonal" else 0.0
    positions = np.column_stack([column + indent, row * grid.row_height])
    positions.flags.writeable = False
    return positions
