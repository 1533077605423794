"""The discriminant functions (thesis 1.5).

Each is a linear transform followed by either a distance or a cosine. Pearson's correlation is the cosine after
removing the mean. The triangular weight of the weighted cross-correlation (WCC) is a box correlated with itself, so
WCC is the cosine after convolving with that box. Finding the best match is thus always one matrix product.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from tremorwatch.arrays import Floats
from tremorwatch.kernels import kernel
from tremorwatch.settings import Settings

_TINY = 1e-30


class Similarity(Settings):
    measure: Literal["euclidean", "pearson", "wcc"] = "euclidean"
    triangle_bins: int = Field(default=4, ge=1, le=1024)  # WCC weighs a lag of k bins by 1 - |k| / triangle_bins

    @property
    def is_cosine(self) -> bool:
        return self.measure != "euclidean"

    @property
    def embedding(self) -> tuple[bool, int, bool]:
        """The arguments of `embedded_point`."""
        return self.measure == "pearson", self.triangle_bins if self.measure == "wcc" else 1, self.is_cosine

    def transform(self, vectors: Floats) -> Floats:
        """The linear part, along the last axis."""
        if self.measure == "pearson":
            return vectors - vectors.mean(axis=-1, keepdims=True)
        if self.measure == "wcc":
            return _box_convolution(vectors, self.triangle_bins)
        return vectors

    def embed(self, vectors: Floats) -> Floats:
        """Points between which the nearest, by plain distance, is the most similar."""
        points = self.transform(vectors)
        if self.is_cosine:
            return points / np.maximum(np.sqrt(np.add.reduce(points * points, axis=-1, keepdims=True)), _TINY)
        return points

    def error(self, squared_distance: Floats) -> Floats:
        """From the squared distance of embedded points to the dissimilarity: the distance, 1 - r or 1 - WCC."""
        return squared_distance / 2 if self.is_cosine else np.sqrt(squared_distance)

    def dissimilarity(self, a: Floats, b: Floats) -> Floats:
        return self.error(np.square(self.embed(a) - self.embed(b)).sum(axis=-1))


@kernel
def embedded_point(vector: Floats, is_centred: bool, box_bins: int, is_cosine: bool) -> Floats:
    """`Similarity.embed`, for kernels."""
    point = _box_sums(vector.reshape(1, -1), box_bins)[0]
    mean, power = point.sum() / len(point) if is_centred else 0.0, 0.0
    for index in range(len(point)):
        point[index] -= mean
        power += point[index] * point[index]
    scale = np.float32(1 / max(np.sqrt(power), _TINY) if is_cosine else 1)
    for index in range(len(point)):
        point[index] *= scale
    return point


def _box_convolution(vectors: Floats, width: int) -> Floats:
    rows = np.ascontiguousarray(vectors, dtype=np.result_type(vectors, np.float32)).reshape(-1, vectors.shape[-1])
    return _box_sums(rows, width).reshape(*vectors.shape[:-1], vectors.shape[-1] + width - 1)


@kernel
def _box_sums(rows: Floats, width: int) -> Floats:
    sums = np.zeros((len(rows), rows.shape[1] + width - 1), dtype=rows.dtype)
    for number in range(len(rows)):
        for lag in range(width):
            row, shifted = rows[number], sums[number][lag:]
            for index in range(len(row)):
                shifted[index] += row[index]
    return sums
