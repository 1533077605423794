"""How well a map fits its data (thesis 1.3)."""

from typing import NamedTuple

import numpy as np

from tremorwatch.arrays import Floats
from tremorwatch.som.map import SelfOrganisingMap
from tremorwatch.som.schedule import neighbourhood_weights

_BLOCK = 2048


class MapQuality(NamedTuple):
    quantisation_error: float  # equation 1.9, in the map's own dissimilarity
    distortion: float  # equation 1.10
    topographic_error: float  # equation 1.11; diagonal nodes count as adjacent


def measure_quality(som: SelfOrganisingMap, vectors: Floats, distortion_radius: float = 1.0) -> MapQuality:
    weights = neighbourhood_weights(som.grid.node_distances(), distortion_radius)
    adjacent = som.grid.adjacency(diagonals=True)
    error = distortion = folds = 0.0
    for start in range(0, len(vectors), _BLOCK):
        dissimilarities = som.dissimilarities(vectors[start : start + _BLOCK])
        best, second = np.argpartition(dissimilarities, 1, axis=1)[:, :2].T
        error += dissimilarities.min(axis=1).sum()
        distortion += (weights[best] * dissimilarities**2).sum()
        folds += int(np.count_nonzero(~adjacent[best, second]))
    return MapQuality(*(float(total / len(vectors)) for total in (error, distortion, folds)))
