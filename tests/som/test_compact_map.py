import numpy as np
import pytest

from tremorwatch.compact import CompactTable
from tremorwatch.som.grid import Grid
from tremorwatch.som.map import SelfOrganisingMap
from tremorwatch.som.similarity import Similarity


def test_a_compact_table_keeps_its_stated_precision():
    table = np.random.default_rng(0).normal(0, np.geomspace(0.01, 30, 50)[:, None], (50, 113)).astype(np.float32)
    compact = CompactTable.of(table)
    reach = abs(table - table.mean(axis=0)).max(axis=1, keepdims=True)
    assert (abs(compact.rows() - table) <= 1.02 * reach / 65_534).all()
    np.testing.assert_allclose(compact.row(7), compact.rows()[7], atol=1e-6)
    np.testing.assert_array_equal(CompactTable.of(np.ones((3, 2))).rows(), 1)


@pytest.mark.parametrize("measure", ["euclidean", "pearson", "wcc"])
@pytest.mark.parametrize("bins", [8, 141])
def test_it_finds_the_best_match_to_four_digits_and_the_same_in_any_batch(measure, bins):
    rng = np.random.default_rng(0)
    code_vectors, vectors = (rng.random((count, bins), dtype=np.float32) for count in (35, 500))
    som = SelfOrganisingMap(Grid(columns=7, rows=5), Similarity(measure=measure), code_vectors)
    bmus, errors = som.compact.project(vectors)
    exact = som.dissimilarities(vectors)
    np.testing.assert_allclose(errors, exact.min(axis=1), rtol=2e-4)
    assert np.mean(bmus == exact.argmin(axis=1)) > 0.995
    alone = [np.concatenate(each) for each in zip(*(som.compact.project(each[None]) for each in vectors), strict=True)]
    np.testing.assert_array_equal(alone, [bmus, errors])
    np.testing.assert_array_equal(som.for_projection_only().project(vectors), [bmus, errors])
    with pytest.raises(ValueError, match="not as long"):
        som.compact.project(vectors[:, 1:])
