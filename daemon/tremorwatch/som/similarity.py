"""The discriminant functions (thesis 1.5).

Each is a linear transform followed by either a distance or a cosine. Pearson's correlation is the cosine after
removing the mean. The triangular weight of the weighted cross-correlation (WCC) is a box correlated with itself, so
WCC is the cosine after convolving with that box. Finding the best match is thus always one matrix product.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from tremorwatch.arrays import Floats
from tremorwatch.settings import Settings

_TINY = 1e-30


class Similarity(Settings):
    measure: Literal["euclidean", "pearson", "wcc"] = "euclidean"
    triangle_bins: int = Field(default=4, ge=1, le=1024)  # WCC weighs a lag of k bins by 1 - |k| / triangle_bins

    @property
    def is_cosine(self) -> bool:
        return self.measure != "euclidean"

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
            return points / np.maximum(np.linalg.norm(points, axis=-1, keepdims=True), _TINY)
        return points

    def error(self, squared_distance: Floats) -> Floats:
        """From the squared distance of embedded points to the dissimilarity: the distance, 1 - r or 1 - WCC."""
        return squared_distance / 2 if self.is_cosine else np.sqrt(squared_distance)

    def dissimilarity(self, a: Floats, b: Floats) -> Floats:
        return self.error(np.square(self.embed(a) - self.embed(b)).sum(axis=-1))


def _box_convolution(vectors: Floats, width: int) -> Floats:
    bins = vectors.shape[-1]
    convolved = np.zeros((*vectors.shape[:-1], bins + width - 1), dtype=np.result_type(vectors, np.float32))
    for lag in range(width):
        convolved[..., lag : lag + bins] += vectors
    return convolved
