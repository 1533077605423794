"""Maps of standardised features, sized by their data."""

import math
from typing import NamedTuple, Self

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.som.clusters import Dendrogram
from tremorwatch.som.grid import Grid
from tremorwatch.som.map import SelfOrganisingMap
from tremorwatch.som.schedule import Schedule
from tremorwatch.som.similarity import Similarity
from tremorwatch.som.standardisation import standardisation_of, standardised
from tremorwatch.som.training import train_map

MOST_CLUSTERS = 15
_MOST_TRAINING_WINDOWS = 20_000
_MOST_ELONGATION = 2.5
_MOST_DEVIATIONS = 5  # so that a glitch gets no map of its own
_SCHEDULE = Schedule(epochs=20, last_radius=0.5, winner_only_share=0)


class FeatureMap(NamedTuple):
    standardisation: Floats  # each feature's mean and deviation
    som: SelfOrganisingMap

    @classmethod
    def fit(cls, values: Floats, seed: int) -> Self:
        standardisation = standardisation_of(values)
        vectors = standardised(values[:: -(-len(values) // _MOST_TRAINING_WINDOWS)], standardisation, _MOST_DEVIATIONS)
        return cls(standardisation, train_map(vectors, sized_grid(vectors), Similarity(), _SCHEDULE, seed=seed).som)

    @property
    def planes(self) -> Floats:
        """A column for each feature, in its own units."""
        return self.som.code_vectors * self.standardisation[1] + self.standardisation[0]

    def project(self, values: Floats) -> tuple[Integers, Floats]:
        return self.som.project(standardised(values, self.standardisation, _MOST_DEVIATIONS))

    def clusters(self, count: int | None = None) -> Integers:
        dendrogram = Dendrogram(self.som)
        return dendrogram.cut_into(count) if count else dendrogram.cut_by_davies_bouldin(MOST_CLUSTERS)


def sized_grid(vectors: Floats) -> Grid:
    """About five times the root of their number in nodes, with sides in the ratio of the two longest principal axes."""
    nodes = 5 * math.sqrt(len(vectors))
    second, first = np.linalg.eigvalsh(np.cov(np.pad(vectors, ((0, 0), (0, 1))).T))[-2:]
    elongation = min(math.sqrt(max(first, 1e-12) / max(second, 1e-12)), _MOST_ELONGATION)
    columns = max(2, round(math.sqrt(nodes * elongation * math.sqrt(3) / 2)))
    return Grid(columns=columns, rows=max(2, round(nodes / columns)), lattice="hexagonal", toroidal=False)
