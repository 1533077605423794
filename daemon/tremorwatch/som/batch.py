"""Batch training: each epoch sets every node to the neighbourhood-weighted mean of all vectors."""

import numpy as np
from scipy.sparse import csc_array

from tremorwatch.arrays import Floats, Integers
from tremorwatch.som.similarity import Similarity

_BLOCK = 512  # vectors at a time, so that their scores stay in the processor's cache


class BatchTrainer:
    def __init__(self, vectors: Floats, code_vectors: Floats, similarity: Similarity) -> None:
        self._vectors = vectors
        self._code_vectors = code_vectors.copy()
        self._similarity = similarity
        points = similarity.embed(vectors)
        self._origin = points.mean(axis=0)  # centred, for precision
        self._points = points - self._origin
        self._squared_norms = np.square(self._points).sum(axis=1)

    def epoch(self, weights: Floats, rate: float) -> float:
        """Return the mean error before the update. A batch step has no rate."""
        winners, squared_distances = self._compete()
        count, size = len(winners), len(weights)
        membership = csc_array((np.ones(count, np.float32), winners, np.arange(count + 1)), shape=(size, count))
        totals = weights @ (membership @ self._vectors)
        masses = weights @ np.bincount(winners, minlength=size).astype(np.float32)
        reached = masses > 0
        self._code_vectors[reached] = totals[reached] / masses[reached, None]
        return float(self._similarity.error(squared_distances).mean())

    def code_vectors(self) -> Floats:
        return self._code_vectors

    def _compete(self) -> tuple[Integers, Floats]:
        nodes = self._similarity.embed(self._code_vectors) - self._origin
        half_squared_norms = np.square(nodes).sum(axis=1) / 2
        winners = np.empty(len(self._points), dtype=np.intp)
        best = np.empty(len(self._points), dtype=np.float32)
        for start in range(0, len(winners), _BLOCK):
            block = slice(start, start + _BLOCK)
            scores = self._points[block] @ nodes.T
            scores -= half_squared_norms
            winners[block] = scores.argmax(axis=1)
            best[block] = scores[np.arange(len(scores)), winners[block]]
        return winners, np.maximum(self._squared_norms - 2 * best, 0)
