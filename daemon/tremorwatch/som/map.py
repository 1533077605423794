"""A trained map, and the projection of vectors onto it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy

from tremorwatch.arrays import Floats, Integers
from tremorwatch.kernels import kernel
from tremorwatch.products import dot_rows
from tremorwatch.som.compact_map import CompactMap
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
        if not len(self.code_vectors):
            return Projection(*self.compact.project(vectors))
        if len(vectors) > _BLOCK:
            blocks = (self.project(vectors[start : start + _BLOCK]) for start in range(0, len(vectors), _BLOCK))
            return Projection(*map(np.concatenate, zip(*blocks, strict=True)))
        points = self._embed(vectors)
        bmu, squared_distances = _nearest(points, self._nodes, dot_rows(points, self._nodes), self._half_squared_norms)
        return Projection(bmu, self.similarity.error(squared_distances))

    def dissimilarities(self, vectors: Floats) -> Floats:
        """Of every vector (rows) to every node (columns), in double precision."""
        points, nodes = (self.similarity.embed(each.astype(np.float64)) for each in (vectors, self.code_vectors))
        return self.similarity.error(scipy.spatial.distance.cdist(points, nodes, "sqeuclidean"))

    @cached_property
    def compact(self) -> CompactMap:
        return CompactMap(self.similarity, self.code_vectors)

    def for_projection_only(self) -> Self:
        """It has the compact map alone, and no code vectors."""
        lean = replace(self, code_vectors=self.code_vectors[:0].copy())
        vars(lean)["compact"] = self.compact
        return lean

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


@kernel
def _nearest(points: Floats, nodes: Floats, products: Floats, half_squared_norms: Floats) -> tuple[Integers, Floats]:
    """Each point's nearest node, and the squared distance to it."""
    winners, squared_distances = np.zeros(len(points), dtype=np.intp), np.empty(len(points), dtype=np.float32)
    for row, point in enumerate(points):
        best, total = -np.inf, 0.0
        for node in range(len(nodes)):
            score = products[row, node] - half_squared_norms[node]
            if score > best:
                best, winners[row] = score, node
        for index, value in enumerate(nodes[winners[row]]):
            total += (point[index] - value) ** 2
        squared_distances[row] = total
    return winners, squared_distances
