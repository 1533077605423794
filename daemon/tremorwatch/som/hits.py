"""How a group of hits is spread over the map (thesis 2.1)."""

from typing import NamedTuple

import numpy as np

from tremorwatch.arrays import Booleans, Floats, Integers
from tremorwatch.som.grid import Grid

NO_HIT = -1
_LEAST_CONCENTRATION = 1e-6


class HitStatistics(NamedTuple):
    """One entry for each group."""

    centre_of_mass: Floats  # (x, y); NaN when the hits balance round the torus
    concentration: Floats  # 1 for hits on one node, 0 for an even spread: how much the centre means
    moment_of_inertia: Floats  # the thesis's: the mean distance to the centre, not its square
    largest_node: Integers  # of equally large nodes, the one hit last


def hit_statistics(grid: Grid, groups: Integers) -> HitStatistics:
    """Each row of `groups` lists at least one node, in the order they were hit, with `NO_HIT` in empty places."""
    present = groups != NO_HIT
    positions = grid.positions[groups]
    angles = 2 * np.pi * grid.positions / grid.extent
    resultants = np.stack([_mean(np.exp(1j * axis)[groups], present) for axis in angles.T], axis=-1)
    concentration = np.abs(resultants).min(axis=-1)
    if grid.toroidal:
        # Rounding first keeps a centre on the seam at 0 rather than a hair below the far edge.
        centre = np.round(np.angle(resultants) / (2 * np.pi), 12) % 1 * grid.extent
    else:
        centre = np.stack([_mean(positions[..., axis], present) for axis in range(2)], axis=-1)
    moment = _mean(grid.distance(positions, centre[:, None]), present)
    balanced = concentration < _LEAST_CONCENTRATION
    if grid.toroidal and balanced.any():
        centre[balanced] = np.nan
        moment[balanced] = grid.distance(grid.positions, grid.positions[0]).mean()  # that of an even spread
    return HitStatistics(centre, concentration, moment, _largest_node(groups, grid.size))


def count_hits(groups: Integers, size: int) -> Integers:
    """How often each of `size` labels occurs in each row, leaving out `NO_HIT`."""
    cells = (np.arange(len(groups))[:, None] * size + groups)[groups != NO_HIT]
    return np.bincount(cells, minlength=len(groups) * size).reshape(len(groups), size)


def _mean(values: Floats, present: Booleans) -> Floats:
    return np.where(present, values, 0).sum(axis=1) / present.sum(axis=1)


def _largest_node(groups: Integers, size: int) -> Integers:
    newest_first = groups[:, ::-1]
    sizes = np.take_along_axis(count_hits(groups, size), newest_first, axis=1) * (newest_first != NO_HIT)
    return newest_first[np.arange(len(groups)), sizes.argmax(axis=1)]
