"""Online training: one vector at a time moves its winner and the winner's neighbours (thesis equation 1.6)."""

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.kernels import kernel
from tremorwatch.som.similarity import Similarity


class OnlineTrainer:
    """Trains in the similarity's transformed space, which the linear update rule allows."""

    def __init__(self, vectors: Floats, code_vectors: Floats, similarity: Similarity, rng: np.random.Generator) -> None:
        self._similarity = similarity
        self._rng = rng
        self._mean = vectors.mean(axis=0)
        # A distance ignores the origin, so centre the data for precision. A cosine does not.
        self._origin = np.zeros_like(self._mean) if similarity.is_cosine else self._mean
        self._points = similarity.transform(vectors - self._origin)
        self._nodes = similarity.transform(code_vectors - self._origin)
        self._squared_norms = np.square(self._points).sum(axis=1)

    def epoch(self, weights: Floats, rate: float) -> float:
        """Present every vector once, in random order; return the mean error on presentation."""
        order = self._rng.permutation(len(self._points))
        steps = (rate * weights).astype(np.float32)
        scores = present_vectors(self._nodes, self._points, order, steps, self._similarity.is_cosine)
        if self._similarity.is_cosine:
            squared_distances = 2 - 2 * scores / np.sqrt(np.maximum(self._squared_norms, 1e-30))
        else:
            squared_distances = self._squared_norms - 2 * scores
        return float(self._similarity.error(np.maximum(squared_distances, 0)).mean())

    def code_vectors(self) -> Floats:
        """Undo the transform. What it discards (the mean, for Pearson) is taken from the data's mean vector."""
        transform = self._similarity.transform(np.eye(len(self._mean)))
        from_mean = self._nodes - (self._mean - self._origin) @ transform
        return (self._mean + from_mean @ np.linalg.pinv(transform, rcond=1e-9)).astype(np.float32)


@kernel
def present_vectors(nodes: Floats, points: Floats, order: Integers, steps: Floats, cosine: bool) -> Floats:
    """Move `nodes` in place; `steps[winner, node]` is rate times neighbourhood. Return each point's winning score."""
    scores = np.empty(len(points), dtype=np.float32)
    norm_terms = np.array([_norm_term(node, cosine) for node in nodes], dtype=np.float32)
    for index in order:
        point = points[index]
        winner, scores[index] = _best_match(nodes, norm_terms, point, cosine)
        for node in range(len(nodes)):
            step = steps[winner, node]
            if step > 0:
                for component in range(len(point)):
                    nodes[node, component] += step * (point[component] - nodes[node, component])
                norm_terms[node] = _norm_term(nodes[node], cosine)
    return scores


@kernel
def _best_match(nodes: Floats, norm_terms: Floats, point: Floats, cosine: bool) -> tuple[int, np.float32]:
    winner, best = 0, np.float32(-np.inf)
    for node in range(len(nodes)):
        product = _dot(nodes[node], point)
        score = product * norm_terms[node] if cosine else product - norm_terms[node]
        if score > best:
            winner, best = node, score
    return winner, best


@kernel
def _norm_term(node: Floats, cosine: bool) -> np.float32:
    """What turns a dot product into a score: 1 / |w| for a cosine, |w|^2 / 2 for a distance."""
    squared_norm = _dot(node, node)
    return np.float32(1 / np.sqrt(squared_norm + 1e-30) if cosine else squared_norm / 2)


@kernel
def _dot(a: Floats, b: Floats) -> np.float32:
    total = np.float32(0)
    for component in range(len(a)):
        total += a[component] * b[component]
    return total
