"""Batch training: each epoch sets every node to the neighbourhood-weighted mean of all vectors."""

import numpy as np
from scipy.sparse import csc_array

from tremorwatch.arrays import Floats, Integers
from tremorwatch.som.similarity import Similarity

_BLOCK = 1024  # vectors at a time, so that their scores stay in the processor's cache
_MOST = 0.6  # with a larger share of the nodes moved, a full search is quicker


class BatchTrainer:
    def __init__(self, vectors: Floats, code_vectors: Floats, similarity: Similarity) -> None:
        self._vectors = vectors
        self._code_vectors = code_vectors.copy()
        self._similarity = similarity
        points = similarity.embed(vectors)
        self._origin = points.mean(axis=0)  # centred, for precision
        self._points = points - self._origin
        self._squared_norms = np.square(self._points).sum(axis=1)
        self._nodes = np.full((len(code_vectors), points.shape[1]), np.nan, dtype=np.float32)
        self._winners = np.zeros(len(points), dtype=np.intp)
        self._scores = np.zeros(len(points), dtype=np.float32)

    def epoch(self, weights: Floats, rate: float) -> float:
        """Return the mean error before the update. A batch step has no rate."""
        self._compete()
        winners, squared_distances = self._winners, np.maximum(self._squared_norms - 2 * self._scores, 0)
        count, size = len(winners), len(weights)
        membership = csc_array((np.ones(count, np.float32), winners, np.arange(count + 1)), shape=(size, count))
        totals = weights @ (membership @ self._vectors)
        masses = weights @ np.bincount(winners, minlength=size).astype(np.float32)
        reached = masses > 0
        self._code_vectors[reached] = totals[reached] / masses[reached, None]
        return float(self._similarity.error(squared_distances).mean())

    def code_vectors(self) -> Floats:
        return self._code_vectors

    def _compete(self) -> None:
        """Late in training few nodes move, and a vector whose winner stayed put can only be taken by one that did."""
        nodes = self._similarity.embed(self._code_vectors) - self._origin
        moved, self._nodes = (nodes != self._nodes).any(axis=1), nodes
        everyone = np.arange(len(nodes))
        if moved.mean() > _MOST:
            self._scores[:] = -np.inf
            self._challenge(everyone, np.arange(len(self._points)))
        elif moved.any():
            orphans = np.flatnonzero(moved[self._winners])
            self._scores[orphans] = -np.inf
            self._challenge(everyone[~moved], orphans)
            self._challenge(everyone[moved], np.arange(len(self._points)))

    def _challenge(self, challengers: Integers, rows: Integers) -> None:
        nodes = self._nodes[challengers]
        half_squared_norms = np.square(nodes).sum(axis=1) / 2
        points = self._points if len(rows) == len(self._points) else self._points[rows]
        for start in range(0, len(rows), _BLOCK):
            block = slice(start, start + _BLOCK)
            winners, scores = _best_columns(points[block] @ nodes.T, half_squared_norms)
            taken = scores > self._scores[rows[block]]
            self._winners[rows[block][taken]] = challengers[winners[taken]]
            self._scores[rows[block][taken]] = scores[taken]


def _best_columns(products: Floats, half_squared_norms: Floats) -> tuple[Integers, Floats]:
    products -= half_squared_norms
    winners = products.argmax(axis=1)
    return winners, products[np.arange(len(products)), winners]
