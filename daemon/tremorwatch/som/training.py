"""Initialise a map and take it through its schedule."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from tremorwatch.arrays import Floats
from tremorwatch.errors import SettingsError
from tremorwatch.som.batch import BatchTrainer
from tremorwatch.som.grid import Grid
from tremorwatch.som.map import SelfOrganisingMap
from tremorwatch.som.online import OnlineTrainer
from tremorwatch.som.schedule import Schedule, neighbourhood_weights
from tremorwatch.som.similarity import Similarity


class TrainedMap(NamedTuple):
    som: SelfOrganisingMap
    error_curve: Floats  # the mean BMU error of each epoch (thesis figure 2.5)


class _Trainer(Protocol):
    def epoch(self, weights: Floats, rate: float) -> float: ...

    def code_vectors(self) -> Floats: ...


def train_map(
    vectors: Floats,
    grid: Grid,
    similarity: Similarity,
    schedule: Schedule,
    *,
    seed: int = 0,
    start_from: SelfOrganisingMap | None = None,
    on_epoch: Callable[[], None] = lambda: None,
) -> TrainedMap:
    """Train on the rows of `vectors`. To keep the layout of `start_from`, give the schedule a small first radius."""
    vectors = np.ascontiguousarray(vectors, dtype=np.float32)
    if vectors.ndim != 2 or not vectors.size or not np.isfinite(vectors).all():
        raise SettingsError("A map is trained on a table of finite numbers, one vector a row. Remove NaN rows first.")
    rng = np.random.default_rng(seed)
    trainer = _trainer(
        vectors, _initial_code_vectors(vectors, grid, schedule, start_from, rng), similarity, schedule, rng
    )
    distances = grid.node_distances().astype(np.float32)
    errors = []
    for radius, rate in zip(schedule.radii(max(grid.columns, grid.rows)), schedule.rates(), strict=True):
        errors.append(trainer.epoch(neighbourhood_weights(distances, radius, schedule.neighbourhood), rate))
        on_epoch()
    return TrainedMap(SelfOrganisingMap(grid, similarity, trainer.code_vectors()), np.array(errors))


def _initial_code_vectors(
    vectors: Floats, grid: Grid, schedule: Schedule, start_from: SelfOrganisingMap | None, rng: np.random.Generator
) -> Floats:
    shape = (grid.size, vectors.shape[1])
    if start_from is not None:
        if start_from.grid != grid or start_from.code_vectors.shape != shape:
            raise SettingsError("The map to start from has another grid or vector length. Train from samples instead.")
        return start_from.code_vectors.astype(np.float32)
    if schedule.initialisation == "random":
        return rng.uniform(vectors.min(axis=0), vectors.max(axis=0), shape).astype(np.float32)
    return vectors[rng.choice(len(vectors), grid.size, replace=len(vectors) < grid.size)]


def _trainer(
    vectors: Floats, code_vectors: Floats, similarity: Similarity, schedule: Schedule, rng: np.random.Generator
) -> _Trainer:
    if schedule.algorithm == "batch":
        return BatchTrainer(vectors, code_vectors, similarity)
    return OnlineTrainer(vectors, code_vectors, similarity, rng)
