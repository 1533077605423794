import numpy as np
import pytest

from tremorwatch.errors import SettingsError
from tremorwatch.som.grid import Grid


@pytest.mark.parametrize(("lattice", "neighbours"), [("rectangular", 4), ("hexagonal", 6)])
def test_every_node_of_a_torus_has_the_same_surroundings(lattice, neighbours):
    grid = Grid(columns=7, rows=6, lattice=lattice)
    assert set(grid.adjacency().sum(axis=1)) == {neighbours}
    distances = np.sort(grid.node_distances(), axis=1)
    np.testing.assert_allclose(distances, np.tile(distances[0], (grid.size, 1)), atol=1e-12)


def test_opposite_corners_are_close_only_on_a_torus():
    assert Grid(columns=5, rows=4).node_distances()[0, -1] == pytest.approx(np.sqrt(2))
    assert Grid(columns=5, rows=4, toroidal=False).node_distances()[0, -1] == pytest.approx(5)


def test_a_hexagonal_torus_needs_even_rows():
    with pytest.raises(SettingsError, match=r"even number of rows\. Use 16"):
        Grid.checked({"lattice": "hexagonal", "rows": 15}, "grid")
