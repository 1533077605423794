"""Online training: one vector at a time moves its winner and the winner's neighbours (thesis equation 1.6)."""

import numpy as np
from threadpoolctl import ThreadpoolController

from tremorwatch.arrays import Floats, Integers
from tremorwatch.kernels import kernel
from tremorwatch.som.similarity import Similarity

_BLOCK = 32
_TINY = np.float32(1e-30)


class OnlineTrainer:
    """Trains in the similarity's transformed space, which the linear update rule allows."""

    def __init__(self, vectors: Floats, code_vectors: Floats, similarity: Similarity, rng: np.random.Generator) -> None:
        self._similarity = similarity
        self._rng = rng
        self._threads = ThreadpoolController()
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
        with self._threads.limit(limits=1):  # on products this small, a second thread only waits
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
    """Move `nodes` in place; `steps[winner, node]` is rate times neighbourhood. Return each point's winning score.

    A move is linear, so within a block of points only the dot products need follow each move. The nodes catch up at
    the end of the block, in one matrix product.
    """
    scores = np.empty(len(points), dtype=np.float32)
    squared_norms = (nodes * nodes).sum(axis=1)
    winner_only = np.count_nonzero(steps) == np.count_nonzero(np.diag(steps))
    for first in range(0, len(order), _BLOCK):
        rows = order[first : first + _BLOCK]
        block = points[rows]
        winners, scores[rows] = _compete(block @ nodes.T, block @ block.T, squared_norms, steps, cosine, winner_only)
        if winner_only:
            for point, winner in enumerate(winners):
                step = steps[winner, winner]
                squared_norms[winner] = _mix(nodes[winner], np.float32(1) - step, block[point], step)
        else:
            kept, taken = _mixtures(steps, winners)
            for node, gained in enumerate(taken.T @ block):
                squared_norms[node] = _mix(nodes[node], kept[node], gained, np.float32(1))
    return scores


@kernel
def _compete(
    products: Floats, among_points: Floats, squared_norms: Floats, steps: Floats, cosine: bool, winner_only: bool
) -> tuple[Integers, Floats]:
    """Each point's winner and score, as they are once the points before it have moved the nodes."""
    winners, scores = np.empty(len(products), dtype=np.int64), np.empty(len(products), dtype=np.float32)
    room = np.empty(len(steps), dtype=np.float32)
    for point in range(len(products)):
        winner, scores[point] = _best_match(products[point], squared_norms, cosine, room)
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
def _best_match(products: Floats, squared_norms: Floats, cosine: bool, scores: Floats) -> tuple[int, np.float32]:
    for node in range(len(scores)):
        product, squared_norm = products[node], squared_norms[node]
        scores[node] = product / np.sqrt(squared_norm + _TINY) if cosine else product - squared_norm / np.float32(2)
    winner, best = 0, scores[0]
    for node in range(len(scores)):
        if scores[node] > best:
            winner, best = node, scores[node]
    return winner, best


@kernel
def _mixtures(steps: Floats, winners: Integers) -> tuple[Floats, Floats]:
    """After these wins, the share of itself that each node keeps, and the share that it takes of each point."""
    kept, taken = np.ones(len(steps), dtype=np.float32), np.empty((len(winners), len(steps)), dtype=np.float32)
    for point in range(len(winners) - 1, -1, -1):
        step = steps[winners[point]]
        for node in range(len(kept)):
            taken[point, node] = share = step[node] * kept[node]
            kept[node] -= share
    return kept, taken


@kernel
def _mix(node: Floats, kept: np.float32, other: Floats, taken: np.float32) -> np.float32:
    """Return the node's new squared norm."""
    squared_norm = np.float32(0)
    for component in range(len(node)):
        node[component] = mixed = kept * node[component] + taken * other[component]
        squared_norm += mixed * mixed
    return squared_norm
