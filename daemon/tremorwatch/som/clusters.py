"""Average-linkage clusters of the code vectors (thesis 1.6)."""

import numpy as np
import scipy  # its parts load when first used, and watching needs none of them

from tremorwatch.arrays import Floats, Integers
from tremorwatch.som.map import SelfOrganisingMap

_LEAST_WCC = 1e-6  # vectors with negative parts can correlate negatively


class Dendrogram:
    """Heights are the map's dissimilarity, except that WCC maps use 1 / WCC, as the published thresholds do.

    Every cut returns one cluster number for each node, counted from 0.
    """

    def __init__(self, som: SelfOrganisingMap) -> None:
        heights = scipy.spatial.distance.squareform(som.dissimilarities(som.code_vectors), checks=False)
        if som.similarity.measure == "wcc":
            heights = 1 / np.maximum(1 - heights, _LEAST_WCC)
        self.linkage: Floats = scipy.cluster.hierarchy.linkage(heights, method="average")
        self._points = som.similarity.embed(som.code_vectors.astype(np.float64))

    def cut_at(self, threshold: float) -> Integers:
        return scipy.cluster.hierarchy.fcluster(self.linkage, threshold, criterion="distance") - 1

    def cut_into(self, count: int) -> Integers:
        """At most `count` clusters: identical code vectors are never parted."""
        return scipy.cluster.hierarchy.fcluster(self.linkage, count, criterion="maxclust") - 1

    def cut_by_davies_bouldin(self, most: int = 12) -> Integers:
        """The cut into 2 to `most` clusters with the lowest index."""
        cuts = [self.cut_into(count) for count in range(2, max(2, min(most, len(self._points) // 2)) + 1)]
        return min(cuts, key=lambda labels: davies_bouldin(self._points, labels))


def largest_first(node_labels: Integers, bmus: Integers) -> Integers:
    """The same clusters, numbered by how many hits they have."""
    hits = np.bincount(node_labels[bmus], minlength=node_labels.max() + 1)
    return np.argsort(np.argsort(-hits, kind="stable"))[node_labels]


def davies_bouldin(points: Floats, labels: Integers) -> float:
    """Low when clusters are tight and far apart; infinite for a single cluster."""
    clusters = [points[labels == label] for label in np.unique(labels)]
    if len(clusters) < 2:
        return np.inf
    centres = np.array([cluster.mean(axis=0) for cluster in clusters])
    scatter = np.array([np.linalg.norm(cluster - cluster.mean(axis=0), axis=1).mean() for cluster in clusters])
    separation = scipy.spatial.distance.cdist(centres, centres)
    np.fill_diagonal(separation, np.inf)
    return float(((scatter[:, None] + scatter) / np.maximum(separation, 1e-30)).max(axis=1).mean())
