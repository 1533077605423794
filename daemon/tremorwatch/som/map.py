"""A trained map, and the projection of vectors onto it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from tremorwatch.arrays import Floats, Integers
from tremorwatch.som.grid import Grid
from tremorwatch.som.similarity import Similarity

_BLOCK = 2048  # vectors at a time, to bound the table of scores


class Projection(NamedTuple):
    bmu: Integers
    bmu_error: Floats


@dataclass(frozen=True, eq=False)
class SelfOrganisingMap:
    grid: Grid
    similarity: Similarity
    code_vectors: Floats  # one row a node, in the space of the input

    def project(self, vectors: Floats) -> Projection:
        """The best matching unit of each vector, and how badly it matches.

        A vector's result is the same to the last bit whatever it is projected together with.
        """
        bmu, squared_distances = np.empty(len(vectors), dtype=np.intp), np.empty(len(vectors), dtype=np.float32)
        for start in range(0, len(vectors), _BLOCK):
            block = slice(start, start + _BLOCK)
            points = self._embed(vectors[block])
            # vecmat multiplies row by row; a matrix product would round differently for each batch size.
            bmu[block] = winners = (np.vecmat(points, self._nodes.T) - self._half_squared_norms).argmax(axis=1)
            squared_distances[block] = np.add.reduce(np.square(points - self._nodes.take(winners, axis=0)), axis=1)
        return Projection(bmu, self.similarity.error(squared_distances))

    def dissimilarities(self, vectors: Floats) -> Floats:
        """Of every vector (rows) to every node (columns), in double precision."""
        points, nodes = (self.similarity.embed(each.astype(np.float64)) for each in (vectors, self.code_vectors))
        return self.similarity.error(cdist(points, nodes, "sqeuclidean"))

    def _embed(self, vectors: Floats) -> Floats:
        return self.similarity.embed(np.ascontiguousarray(vectors, dtype=np.float32)) - self._origin

    @cached_property
    def _origin(self) -> Floats:
        # Measuring from the middle of the map keeps single precision from cancelling away small differences.
        return self.similarity.embed(self.code_vectors.astype(np.float32)).mean(axis=0)

    @cached_property
    def _nodes(self) -> Floats:
        return self._embed(self.code_vectors)

    @cached_property
    def _half_squared_norms(self) -> Floats:
        return np.square(self._nodes).sum(axis=1) / 2
