import numpy as np
import pytest

from tremorwatch.som.grid import Grid
from tremorwatch.som.map import SelfOrganisingMap
from tremorwatch.som.similarity import Similarity
from tremorwatch.som.u_matrix import pairwise_u_matrix, u_matrix


@pytest.fixture
def thesis_map():
    """Section 1.4. The thesis counts nodes from 1."""
    code_vectors = np.ones((80, 4))
    code_vectors[[22, 23, 32]] = [[7.3, 7.6, 7.7, 8.0], [7.4, 7.2, 7.3, 7.2], [4.1, 4.6, 4.6, 4.8]]
    return SelfOrganisingMap(Grid(columns=10, rows=8, toroidal=False), Similarity(), code_vectors)


def test_pairwise_cells_hold_the_worked_values(thesis_map):
    cells = pairwise_u_matrix(thesis_map)
    assert cells.shape == (15, 19)
    assert np.isnan(cells[::2, ::2]).all()
    found = [cells[4, 3], cells[4, 7], cells[4, 5], cells[6, 3], cells[5, 4], cells[5, 5]]
    assert found == pytest.approx([13.31, 12.55, 0.98, 7.07, 6.25, (13.31 + 5.54) / 2], abs=0.006)


def test_classic_heights_are_means_of_the_worked_values(thesis_map):
    heights = u_matrix(thesis_map)
    assert heights[2, 2] == pytest.approx((2 * 13.31 + 0.98 + 6.25) / 4, abs=0.006)
    assert heights[7, 9] == 0


def test_a_hexagonal_torus_shows_every_link_once():
    grid = Grid(columns=5, rows=4, lattice="hexagonal")
    som = SelfOrganisingMap(grid, Similarity(), np.random.default_rng(0).random((grid.size, 3)))
    cells = pairwise_u_matrix(som)
    links = som.dissimilarities(som.code_vectors)[np.triu(grid.adjacency())]
    np.testing.assert_allclose(np.sort(cells[~np.isnan(cells)]), np.sort(links))
