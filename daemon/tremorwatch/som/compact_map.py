"""The map as an engine holds it: half the size, and quick for one vector at a time."""

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.compact import CompactTable
from tremorwatch.kernels import kernel
from tremorwatch.som.similarity import Similarity, embedded_point

_AT_ONCE = 8  # dimensions that are added to the scores in one pass over them


class CompactMap:
    """Its nodes are rounded, so of two that are equally near to five digits, it may choose the other."""

    def __init__(self, similarity: Similarity, code_vectors: Floats) -> None:
        middle, steps, codes = CompactTable.of(similarity.embed(code_vectors.astype(np.float32)), "F")
        half_squared_norms = np.square(steps[:, None] * codes).sum(axis=1) / 2
        self._middle, self._steps, self._codes, self._half_squared_norms = middle, steps, codes.T, half_squared_norms
        self._embedding: tuple[bool, int, bool] = similarity.embedding

    def project(self, vectors: Floats) -> tuple[Integers, Floats]:
        """As `SelfOrganisingMap.project`, and as independent of the vectors beside it."""
        vectors = np.ascontiguousarray(vectors, dtype=np.float32)
        return _project(vectors, *self._embedding, self._middle, self._steps, self._codes, self._half_squared_norms)


@kernel
def _project(
    vectors: Floats,
    is_centred: bool,
    box_bins: int,
    is_cosine: bool,
    middle: Floats,
    steps: Floats,
    codes: Integers,
    half_squared_norms: Floats,
) -> tuple[Integers, Floats]:
    """`codes` has a column for each node."""
    if vectors.shape[1] + box_bins - 1 != len(middle):
        raise ValueError("the vectors are not as long as the map's")
    winners, errors = np.zeros(len(vectors), dtype=np.int64), np.empty(len(vectors), dtype=np.float32)
    for row in range(len(vectors)):
        point = embedded_point(vectors[row], is_centred, box_bins, is_cosine) - middle
        best, winner, squared_distance = -np.inf, 0, 0.0
        for node, product in enumerate(_products(point, codes)):
            score = product * steps[node] - half_squared_norms[node]
            if score > best:
                best, winner = score, node
        for index, value in enumerate(point):
            squared_distance += (value - steps[winner] * codes[index, winner]) ** 2
        winners[row], errors[row] = winner, squared_distance / 2 if is_cosine else np.sqrt(squared_distance)
    return winners, errors


@kernel
def _products(point: Floats, codes: Integers) -> Floats:
    """`point @ codes`."""
    products, whole = np.zeros(codes.shape[1], dtype=np.float32), len(point) // _AT_ONCE * _AT_ONCE
    for first in range(0, whole, _AT_ONCE):
        weights, rows = point[first:], codes[first:]
        for node in range(len(products)):
            for index in range(_AT_ONCE):
                products[node] += weights[index] * np.float32(rows[index, node])
    for index in range(whole, len(point)):
        for node in range(len(products)):
            products[node] += point[index] * np.float32(codes[index, node])
    return products
