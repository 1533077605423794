import numpy as np
import pytest

from tremorwatch.som.clusters import Dendrogram, davies_bouldin
from tremorwatch.som.grid import Grid
from tremorwatch.som.map import SelfOrganisingMap
from tremorwatch.som.similarity import Similarity


def test_every_way_of_cutting_finds_three_blobs():
    truth = np.repeat([0, 1, 2], 8)
    points = np.array([[0, 0], [10, 0], [0, 12]])[truth] + np.random.default_rng(0).normal(0, 0.3, (24, 2))
    dendrogram = Dendrogram(SelfOrganisingMap(Grid(columns=6, rows=4), Similarity(), points))
    for labels in dendrogram.cut_into(3), dendrogram.cut_at(5), dendrogram.cut_by_davies_bouldin():
        assert sorted(set(labels)) == [0, 1, 2]
        assert len(set(zip(labels, truth, strict=True))) == 3


def test_wcc_maps_are_cut_on_one_over_wcc():
    vectors = np.array([[1.0, 0], [1, 0], [1, 1], [1, 1]])
    som = SelfOrganisingMap(Grid(columns=2, rows=2), Similarity(measure="wcc", triangle_bins=1), vectors)
    np.testing.assert_allclose(Dendrogram(som).linkage[:, 2], [1, 1, np.sqrt(2)])


def test_davies_bouldin_worked_by_hand():
    assert davies_bouldin(np.array([[0.0], [2], [9], [13]]), np.array([0, 0, 1, 1])) == pytest.approx((1 + 2) / 10)
