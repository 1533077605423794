"""How a group of hits is spread over the map (thesis 2.1)."""

from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from tremorwatch.arrays import Floats, Integers, Samples
from tremorwatch.kernels import kernel
from tremorwatch.som.grid import Grid

NO_HIT = -1
_LEAST_CONCENTRATION = 1e-6
# The nodes' positions, also as points on a circle for each axis; the extent; whether it wraps; an even spread's moment.
Geometry: TypeAlias = tuple[Floats, Samples, Floats, bool, float]


class HitStatistics(NamedTuple):
    """One entry for each group."""

    centre_of_mass: Floats  # (x, y); NaN when the hits balance round the torus
    concentration: Floats  # 1 for hits on one node, 0 for an even spread: how much the centre means
    moment_of_inertia: Floats  # the thesis's: the mean distance to the centre, not its square
    largest_node: Integers  # of equally large nodes, the one hit last


def hit_statistics(grid: Grid, groups: Integers) -> HitStatistics:
    """Each row of `groups` lists at least one node, in the order they were hit, with `NO_HIT` in empty places."""
    return HitStatistics(*statistics_on(geometry_of(grid), np.ascontiguousarray(groups, dtype=np.int64)))


@cache
def geometry_of(grid: Grid) -> Geometry:
    phasors = np.exp(2j * np.pi * grid.positions / grid.extent)
    even_spread = float(grid.distance(grid.positions, grid.positions[0]).mean())
    return grid.positions, phasors, grid.extent, grid.toroidal, even_spread


@kernel
def statistics_on(geometry: Geometry, groups: Integers) -> tuple[Floats, Floats, Floats, Integers]:
    """`hit_statistics`, for kernels."""
    positions, phasors, extent, toroidal, even_spread = geometry
    centres, concentrations = _centres(groups, positions, phasors, extent, toroidal)
    moments = _moments(groups, positions, centres, extent, toroidal, even_spread)
    return centres, concentrations, moments, _largest_nodes(groups, len(positions))


@kernel
def count_hits(groups: Integers, size: int) -> Integers:
    """How often each of `size` labels occurs in each row, leaving out `NO_HIT`."""
    counts = np.zeros((len(groups), size), dtype=np.int64)
    for row, group in enumerate(groups):
        for label in group:
            if label != NO_HIT:
                counts[row, label] += 1
    return counts


@kernel
def _centres(
    groups: Integers, positions: Floats, phasors: Samples, extent: Floats, toroidal: bool
) -> tuple[Floats, Floats]:
    centres, concentrations = np.empty((len(groups), 2)), np.ones(len(groups))
    for row, group in enumerate(groups):
        for axis in range(2):
            resultant, total, count = 0j, 0.0, 0
            for node in group:
                if node != NO_HIT:
                    resultant, total, count = resultant + phasors[node, axis], total + positions[node, axis], count + 1
            # Rounding keeps a centre on the seam at 0, rather than a hair below the far edge.
            turns = np.rint(np.arctan2(resultant.imag, resultant.real) / (2 * np.pi) * 2.0**40) / 2.0**40 % 1
            centres[row, axis] = turns * extent[axis] if toroidal else total / count
            concentrations[row] = min(concentrations[row], abs(resultant) / count)
        if toroidal and concentrations[row] < _LEAST_CONCENTRATION:
            centres[row, 0] = centres[row, 1] = np.nan
    return centres, concentrations


@kernel
def _moments(
    groups: Integers, positions: Floats, centres: Floats, extent: Floats, toroidal: bool, without_centre: float
) -> Floats:
    moments = np.empty(len(groups))
    for row, group in enumerate(groups):
        total, count = 0.0, 0
        for node in group:
            if node != NO_HIT:
                x, y = abs(positions[node, 0] - centres[row, 0]), abs(positions[node, 1] - centres[row, 1])
                if toroidal:
                    x, y = min(x, extent[0] - x), min(y, extent[1] - y)
                total, count = total + np.sqrt(x * x + y * y), count + 1
        moments[row] = without_centre if np.isnan(centres[row, 0]) else total / count
    return moments


@kernel
def _largest_nodes(groups: Integers, size: int) -> Integers:
    largest, counts = np.zeros(len(groups), dtype=np.int64), np.zeros(size, dtype=np.int32)
    for row, group in enumerate(groups):
        counts[:] = 0
        for node in group:
            if node != NO_HIT:
                counts[node] += 1
                if counts[node] >= counts[largest[row]]:
                    largest[row] = node
    return largest
