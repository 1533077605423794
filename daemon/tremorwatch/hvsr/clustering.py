"""Windows into clusters of like H/V, on a toroidal WCC map; and which of them speaks for the site."""

from typing import NamedTuple

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.hvsr.curves import Curve
from tremorwatch.hvsr.settings import HvsrSettings
from tremorwatch.som.clusters import Dendrogram, largest_first
from tremorwatch.som.map import SelfOrganisingMap
from tremorwatch.som.similarity import Similarity
from tremorwatch.som.training import train_map

_MOST_BINS = 130
_PARTS = 6  # of the record, for the stability
_SCATTER_PERCENTILE, _SCATTER_MARGIN = 25, 2.5


class Cluster(NamedTuple):
    share: float  # of the windows
    stability: float  # 1 if it is spread evenly through the record, and near 0 if it is a single moment
    nodes: int
    curve: Curve


class Clustering(NamedTuple):
    """Clusters are numbered from 0, largest first. Those that no window falls in come last, and are not listed."""

    som: SelfOrganisingMap
    dendrogram: Dendrogram
    node_labels: Integers
    bmus: Integers
    clusters: list[Cluster]
    chosen: int

    @property
    def labels(self) -> Integers:
        return self.node_labels[self.bmus]


def cluster_windows(ratios: Floats, overlap: int, settings: HvsrSettings, seed: int) -> Clustering:
    """`overlap` is how many windows on there is one that shares no sample."""
    vectors = ratios[:, :: -(-ratios.shape[1] // _MOST_BINS)] ** settings.exponent
    wcc = Similarity(measure="wcc", triangle_bins=settings.triangle_bins)
    vectors = vectors / vectors.mean(axis=1, keepdims=True)
    som = train_map(vectors, settings.grid, wcc, settings.schedule, seed=seed).som
    dendrogram, bmus = Dendrogram(som), som.project(vectors).bmu
    if settings.clusters:
        cut = dendrogram.cut_into(settings.clusters)
    else:
        cut = dendrogram.cut_at(settings.cut_at or _natural_height(vectors, overlap, wcc))
    node_labels = largest_first(cut, bmus)
    labels, clusters = node_labels[bmus], []
    for label in range(labels.max() + 1):
        own, nodes = labels == label, int(np.count_nonzero(node_labels == label))
        clusters.append(
            Cluster(float(own.mean()), stability(own), nodes, Curve.of(settings.frequencies_hz, ratios[own]))
        )
    stable = [label for label, each in enumerate(clusters) if each.stability >= settings.least_stability]
    return Clustering(som, dendrogram, node_labels, bmus, clusters, stable[0] if stable else 0)


def stability(members: Floats) -> float:
    """The effective share of the record's six parts in which the members lie: the exponential of their entropy."""
    counts = np.array([part.sum() for part in np.array_split(members, min(_PARTS, len(members)))])
    shares = counts[counts > 0] / counts.sum()
    return float(np.exp(-shares @ np.log(shares)) / len(counts))


def _natural_height(vectors: Floats, overlap: int, wcc: Similarity) -> float:
    """A cut just above the scatter between neighbouring calm windows, so that chance alone parts no cluster."""
    lag = min(overlap, len(vectors) - 1)
    scatter = np.percentile(wcc.dissimilarity(vectors[lag:], vectors[:-lag]), _SCATTER_PERCENTILE)
    return 1 / (1 - min(_SCATTER_MARGIN * float(scatter), 0.5))
