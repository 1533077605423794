import numpy as np
import pytest
from scipy.stats import pearsonr

from tremorwatch.som.grid import Grid
from tremorwatch.som.map import SelfOrganisingMap
from tremorwatch.som.similarity import Similarity


def wcc_by_lags(f, g, width):
    def weighted(a, b):
        return sum(
            (1 - abs(lag) / width) * a[i] * b[i + lag]
            for lag in range(1 - width, width)
            for i in range(len(a))
            if 0 <= i + lag < len(b)
        )

    return weighted(f, g) / np.sqrt(weighted(f, f) * weighted(g, g))


DEFINITIONS = {
    "euclidean": lambda f, g: np.linalg.norm(f - g),
    "pearson": lambda f, g: 1 - pearsonr(f, g).statistic,
    "wcc": lambda f, g: 1 - wcc_by_lags(f, g, 4),
}


@pytest.mark.parametrize("width", [1, 2, 5, 16, 40])
def test_wcc_equals_the_direct_sum_over_lags(width):
    f, g = np.random.default_rng(width).random((2, 30))
    dissimilarity = Similarity(measure="wcc", triangle_bins=width).dissimilarity(f, g)
    assert 1 - dissimilarity == pytest.approx(wcc_by_lags(f, g, width), abs=1e-12)


@pytest.mark.parametrize("measure", DEFINITIONS)
def test_projection_finds_the_most_similar_node(measure):
    code_vectors, vectors = np.random.default_rng(0).random((2, 12, 20))
    som = SelfOrganisingMap(Grid(columns=4, rows=3), Similarity(measure=measure), code_vectors)
    expected = np.array([[DEFINITIONS[measure](vector, node) for node in code_vectors] for vector in vectors])
    bmu, error = som.project(vectors)
    np.testing.assert_array_equal(bmu, expected.argmin(axis=1))
    np.testing.assert_allclose(error, expected.min(axis=1), rtol=1e-4)
    np.testing.assert_allclose(som.dissimilarities(vectors), expected, rtol=1e-9)
