"""The distances between neighbouring code vectors, laid out on the map (thesis 1.4)."""

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.som.grid import Grid
from tremorwatch.som.map import SelfOrganisingMap


def u_matrix(som: SelfOrganisingMap) -> Floats:
    """The classic U-matrix, rows by columns: each node's mean dissimilarity to its neighbours.

    Equation 1.12 sums and figure 1.9a averages. The mean keeps the edges of a flat map from looking like valleys.
    """
    adjacent = som.grid.adjacency()
    heights = (som.dissimilarities(som.code_vectors) * adjacent).sum(axis=1) / adjacent.sum(axis=1)
    return heights.reshape(som.grid.rows, som.grid.columns)


def pairwise_u_matrix(som: SelfOrganisingMap) -> Floats:
    """The thesis's U-matrix (figure 1.9b), with a cell for each pair of neighbours.

    Cell [2 * row, 2 * column] is a node, and NaN. The cell to its right is its dissimilarity to the next node in the
    row. The row of cells below joins it to the next row of nodes: on a rectangular grid, the node straight below and
    then the mean of the two diagonals; on a hexagonal grid, the two slanted links in turn. A torus has one more row and
    column of cells than a flat map, for the pairs across the seam.
    """
    grid = som.grid
    between = som.dissimilarities(som.code_vectors)
    here, right, below, below_right = (_shifted(grid, *shift) for shift in ((0, 0), (0, 1), (1, 0), (1, 1)))
    falling, rising = between[here, below_right], between[right, below]
    cells = np.full((2 * grid.rows, 2 * grid.columns), np.nan)
    cells[::2, 1::2] = between[here, right]
    cells[1::2, ::2] = between[here, below]
    if grid.lattice == "hexagonal":
        indented = np.arange(grid.rows)[:, None] % 2 == 1
        cells[1::2, 1::2] = np.where(indented, falling, rising)
    else:
        cells[1::2, 1::2] = (falling + rising) / 2
    return cells if grid.toroidal else cells[:-1, :-1]


def _shifted(grid: Grid, down: int, right: int) -> Integers:
    return np.roll(np.arange(grid.size).reshape(grid.rows, grid.columns), (-down, -right), axis=(0, 1))
