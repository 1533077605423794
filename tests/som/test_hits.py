import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tremorwatch.som.grid import Grid
from tremorwatch.som.hits import NO_HIT, hit_statistics


def statistics(grid, nodes):
    return [values[0] for values in hit_statistics(grid, np.array([nodes]))]


def test_hits_on_both_sides_of_the_seam_are_close_together():
    centre, concentration, moment, _ = statistics(Grid(), [19, 1, NO_HIT])
    assert centre == pytest.approx([0, 0])
    assert concentration == pytest.approx(np.cos(2 * np.pi / 20))
    assert moment == pytest.approx(1)


def test_the_moment_is_a_mean_distance_not_its_square():
    centre, _, moment, largest = statistics(Grid(toroidal=False), [0, 0, 0, 8])
    assert (list(centre), moment, largest) == ([2, 0], 3, 0)


def test_evenly_spread_hits_have_no_centre():
    centre, concentration, moment, _ = statistics(Grid(), range(300))
    assert np.isnan(centre).all()
    assert concentration == pytest.approx(0, abs=1e-9)
    assert moment == pytest.approx(Grid().node_distances().mean())


@settings(max_examples=200)
@given(
    nodes=st.lists(st.integers(0, 79), min_size=1, max_size=40),
    right=st.integers(0, 9),
    down=st.integers(0, 7),
    lattice=st.sampled_from(["rectangular", "hexagonal"]),
)
@example(nodes=[0, 5], right=3, down=1, lattice="rectangular")
def test_shifting_the_torus_changes_nothing(nodes, right, down, lattice):
    grid = Grid(columns=10, rows=8, lattice=lattice)
    shift = grid.positions[down * grid.columns + right]
    moved = grid.distance(((grid.positions + shift) % grid.extent)[:, None], grid.positions).argmin(axis=1)
    centre, concentration, moment, largest = statistics(grid, nodes)
    new_centre, new_concentration, new_moment, new_largest = statistics(grid, moved[nodes])
    assert (new_concentration, new_moment) == pytest.approx((concentration, moment), abs=1e-8)
    assert new_largest == moved[largest]
    assert np.isnan(new_centre).any() == np.isnan(centre).any()
    assert not grid.distance((centre + shift) % grid.extent, new_centre) > 1e-8
