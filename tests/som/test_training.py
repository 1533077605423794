import numpy as np
import pytest

from tremorwatch.errors import SettingsError
from tremorwatch.som.batch import BatchTrainer
from tremorwatch.som.grid import Grid
from tremorwatch.som.map import SelfOrganisingMap
from tremorwatch.som.online import OnlineTrainer
from tremorwatch.som.quality import measure_quality
from tremorwatch.som.schedule import Schedule, neighbourhood_weights
from tremorwatch.som.similarity import Similarity
from tremorwatch.som.training import train_map

GRID = Grid(columns=6, rows=4)
MEASURES = ["euclidean", "pearson", "wcc"]
WEIGHTS = neighbourhood_weights(GRID.node_distances().astype(np.float32), 1.2)


def peaks(count=300, seed=0):
    """Spectra with one of three peaks, each summing to 1."""
    rng = np.random.default_rng(seed)
    centres = rng.choice([5, 15, 25], count)
    vectors = np.exp(-0.5 * ((np.arange(32) - centres[:, None]) / 2) ** 2) + 0.2 * rng.random((count, 32))
    return (vectors / vectors.sum(axis=1, keepdims=True)).astype(np.float32), centres


@pytest.mark.parametrize("measure", MEASURES)
def test_the_online_kernel_is_equation_1_6(measure):
    similarity, vectors, start = Similarity(measure=measure), peaks(100)[0], peaks(GRID.size, seed=1)[0]
    expected, errors = start.astype(float), []
    for vector in vectors[np.random.default_rng(7).permutation(len(vectors))]:
        dissimilarities = similarity.dissimilarity(vector.astype(float), expected)
        errors.append(dissimilarities.min())
        expected += 0.1 * WEIGHTS[dissimilarities.argmin()][:, None] * (vector - expected)
    trainer = OnlineTrainer(vectors, start, similarity, np.random.default_rng(7))
    assert trainer.epoch(WEIGHTS, 0.1) == pytest.approx(np.mean(errors), rel=1e-3)
    np.testing.assert_allclose(trainer.code_vectors(), expected, atol=1e-5)


@pytest.mark.parametrize("measure", MEASURES)
def test_a_batch_epoch_is_the_weighted_mean(measure):
    similarity, vectors, start = Similarity(measure=measure), peaks(700)[0], peaks(GRID.size, seed=1)[0]
    dissimilarities = SelfOrganisingMap(GRID, similarity, start).dissimilarities(vectors)
    pull = WEIGHTS[:, dissimilarities.argmin(axis=1)]
    trainer = BatchTrainer(vectors, start, similarity)
    assert trainer.epoch(WEIGHTS, 0) == pytest.approx(dissimilarities.min(axis=1).mean(), rel=1e-3)
    np.testing.assert_allclose(trainer.code_vectors(), pull @ vectors / pull.sum(axis=1, keepdims=True), atol=1e-6)


@pytest.mark.parametrize("measure", MEASURES)
def test_searching_only_the_nodes_that_moved_gives_the_full_search(measure):
    similarity, vectors, winner_only = Similarity(measure=measure), peaks(400)[0], np.eye(GRID.size, dtype=np.float32)
    trainer, moved = BatchTrainer(vectors, vectors[: GRID.size], similarity), []
    for _ in range(30):
        before = trainer.code_vectors().copy()
        afresh = BatchTrainer(vectors, before, similarity)
        assert trainer.epoch(winner_only, 0) == pytest.approx(afresh.epoch(winner_only, 0), rel=1e-4)
        np.testing.assert_array_equal(trainer.code_vectors(), afresh.code_vectors())
        moved.append((trainer.code_vectors() != before).any(axis=1).mean())
    assert any(0 < share < 0.5 for share in moved)


@pytest.mark.parametrize("algorithm", ["online", "batch"])
@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"neighbourhood": "bubble"},
        {"decay": "exponential"},
        {"decay": "inverse_time"},
        {"initialisation": "random"},
    ],
)
def test_training_separates_the_peaks_and_repeats_from_a_seed(algorithm, variant):
    vectors, centres = peaks()
    schedule = Schedule(algorithm=algorithm, epochs=20, **variant)
    first, again, other = (train_map(vectors, GRID, Similarity(), schedule, seed=seed) for seed in (1, 1, 2))
    bmus = first.som.project(vectors).bmu
    assert all(len(set(centres[bmus == node])) == 1 for node in set(bmus))
    assert first.error_curve[-1] < first.error_curve[1]
    np.testing.assert_array_equal(first.som.code_vectors, again.som.code_vectors)
    assert not np.array_equal(first.som.code_vectors, other.som.code_vectors)


def test_a_flat_map_unfolds_over_a_square():
    points = np.random.default_rng(0).random((2000, 2))
    schedule = Schedule(epochs=30, first_radius=4, last_radius=0.7, winner_only_share=0)
    som = train_map(points, Grid(columns=8, rows=8, toroidal=False), Similarity(), schedule).som
    assert measure_quality(som, points).topographic_error < 0.02


def test_starting_from_a_map_keeps_its_layout():
    old = train_map(peaks()[0], GRID, Similarity(), Schedule(epochs=20)).som
    vectors, centres = peaks(seed=5)
    new = train_map(vectors, GRID, Similarity(), Schedule(epochs=5, first_radius=0.5), start_from=old).som
    np.testing.assert_allclose(old.code_vectors[new.project(vectors).bmu].argmax(axis=1), centres, atol=1)
    with pytest.raises(SettingsError, match="another grid"):
        train_map(vectors, Grid(), Similarity(), Schedule(), start_from=old)


def test_the_thesis_schedule():
    schedule = Schedule(epochs=100, first_radius=10)
    np.testing.assert_allclose(schedule.radii(20)[[0, 25, 49, 50, 99]], [10, 5, 0.2, 0, 0])
    np.testing.assert_allclose(schedule.rates()[[0, -1]], [0.1, 0.001])


@pytest.mark.parametrize(("decay", "middle"), [("linear", 0.0505), ("exponential", 0.01), ("inverse_time", 0.1 / 50.5)])
def test_decay_laws(decay, middle):
    np.testing.assert_allclose(Schedule(epochs=3, decay=decay).rates(), [0.1, middle, 0.001])


def test_neighbourhoods():
    distances = np.array([0.0, 1, 2, 3])
    np.testing.assert_allclose(neighbourhood_weights(distances, 2), np.exp(-(distances**2) / 8))
    np.testing.assert_array_equal(neighbourhood_weights(distances, 2, "bubble"), [1, 1, 1, 0])
    np.testing.assert_array_equal(neighbourhood_weights(distances, 0), [1, 0, 0, 0])


def test_quality_of_a_map_worked_by_hand():
    # The first row holds 0, 10 and 2: its ends are alike but not adjacent.
    som = SelfOrganisingMap(
        Grid(columns=3, rows=2, toroidal=False), Similarity(), np.array([[0.0, 10, 2, 50, 60, 70]]).T
    )
    quality = measure_quality(som, np.array([[0.5], [53]]), distortion_radius=0)
    assert quality == pytest.approx(((0.5 + 3) / 2, (0.25 + 9) / 2, 0.5))
