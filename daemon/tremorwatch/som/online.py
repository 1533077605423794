"""Online training: one vector at a time moves its winner and the winner's neighbours (thesis equation 1.6)."""

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.kernels import kernel
from tremorwatch.som.similarity import Similarity

_BLOCK = 48
_TINY = np.float32(1e-30)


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


def present_vectors(nodes: Floats, points: Floats, order: Integers, steps: Floats, cosine: bool) -> Floats:
    """Move `nodes` in place; `steps[winner, node]` is rate times neighbourhood. Return each point's winning score.

    A move is linear, so within a block of points only the dot products need follow each move. The nodes catch up at
    the end of the block, in one matrix product.
    """
    scores = np.empty(len(points), dtype=np.float32)
    winner_only = np.count_nonzero(steps) == np.count_nonzero(steps.diagonal())
    for first in range(0, len(order), _BLOCK):
        rows = order[first : first + _BLOCK]
        block = points[rows]
        winners, scores[rows] = _compete(
            block @ nodes.T, block @ block.T, np.vecdot(nodes, nodes), steps, cosine, winner_only
        )
        moved = np.unique(winners) if winner_only else slice(None)
        kept, taken = _mixtures(np.ascontiguousarray(steps[winners][:, moved]))
        nodes[moved] *= kept[:, None]
        nodes[moved] += taken.T @ block
    return scores


@kernel
def _compete(
    products: Floats, among_points: Floats, squared_norms: Floats, steps: Floats, cosine: bool, winner_only: bool
) -> tuple[Integers, Floats]:
    """Each point's winner and score, as they are once the points before it have moved the nodes."""
    winners, scores = np.empty(len(products), dtype=np.int64), np.empty(len(products), dtype=np.float32)
    for point in range(len(products)):
        winner, scores[point] = _best_match(products[point], squared_norms, cosine)
        winners[point], step = winner, steps[winner]
        first, stop = (winner, winner + 1) if winner_only else (0, len(step))
        moved = range(np.uint64(first), np.uint64(stop))  # unsigned indices let the loops use vector instructions
        for node in moved:
            stays = np.float32(1) - step[node]
            crossed = np.float32(2) * stays * products[point, node] + step[node] * among_points[point, point]
            squared_norms[node] = stays * stays * squared_norms[node] + step[node] * crossed
        for later in range(point + 1, len(products)):
            shared = among_points[point, later]
            for node in moved:
                products[later, node] += step[node] * (shared - products[later, node])
    return winners, scores


@kernel
def _best_match(products: Floats, squared_norms: Floats, cosine: bool) -> tuple[int, np.float32]:
    scores = products / np.sqrt(squared_norms + _TINY) if cosine else products - squared_norms / np.float32(2)
    winner, best = 0, scores[0]
    for node, score in enumerate(scores):
        if score > best:
            winner, best = node, score
    return winner, best


@kernel
def _mixtures(steps: Floats) -> tuple[Floats, Floats]:
    """After these steps, the share of itself that each node keeps, and the share that it takes of each point."""
    kept, taken = np.ones(steps.shape[1], dtype=np.float32), np.empty_like(steps)
    for point in range(len(steps) - 1, -1, -1):
        for node in range(len(kept)):
            taken[point, node] = share = steps[point, node] * kept[node]
            kept[node] -= share
    return kept, taken
