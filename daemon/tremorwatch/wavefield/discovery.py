"""A discovery: the selected features, their map and its clusters. And its file."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import Field

from tremorwatch import __version__, bundles
from tremorwatch.arrays import Floats, Integers
from tremorwatch.errors import WaveformError
from tremorwatch.output import replacing
from tremorwatch.settings import Settings
from tremorwatch.som.clusters import largest_first
from tremorwatch.som.grid import Grid
from tremorwatch.som.map import SelfOrganisingMap
from tremorwatch.som.similarity import Similarity
from tremorwatch.wavefield.maps import FeatureMap
from tremorwatch.wavefield.selection import Selection, select
from tremorwatch.wavefield.settings import WavefieldSettings
from tremorwatch.wavefield.table import FeatureTable

LEAST_WINDOWS = 30
_FORMAT = bundles.Format("tremorwatch-discovery", 1, "discovery", "tremorwatch wavefield discover WAVEFORMS --out")


class DiscoveryDescription(Settings):
    format: str = _FORMAT.name
    format_version: int = _FORMAT.version
    settings: WavefieldSettings
    selected: tuple[str, ...] = Field(min_length=1)
    grid: Grid
    stations: int
    components: int
    usual_error: float  # the BMU error that 99 % of its windows stayed under
    seed: int
    software: str


class Labelling(NamedTuple):
    """One entry for each window."""

    clusters: Integers  # from 0, the commonest first
    bmus: Integers
    bmu_errors: Floats


@dataclass(frozen=True, eq=False)
class Discovery:
    description: DiscoveryDescription
    map: FeatureMap
    node_clusters: Integers

    @property
    def clusters(self) -> int:
        return int(self.node_clusters.max()) + 1

    def label(self, table: FeatureTable) -> Labelling:
        if missing := [name for name in self.description.selected if name not in table.names]:
            raise WaveformError(
                f"The discovery uses {', '.join(missing[:5])}, which this data cannot give. It was made from "
                f"{self.description.stations} station(s) of {self.description.components} component(s): give "
                "the like, with --stations."
            )
        bmus, errors = self.map.project(
            table.values[:, [table.names.index(name) for name in self.description.selected]]
        )
        return Labelling(self.node_clusters[bmus], bmus, errors)


def discover(
    table: FeatureTable, shape: tuple[int, int], seed: int, count: int | None = None
) -> tuple[Discovery, Selection]:
    """`shape` is the number of stations and of their components; `count`, of clusters."""
    if len(table.values) < LEAST_WINDOWS:
        raise WaveformError(
            f"There are {len(table.values)} windows, and {LEAST_WINDOWS} are needed. Give more data, or lower --winfac."
        )
    selection = select(table, seed)
    if not len(columns := selection.columns()):
        raise WaveformError("Every feature is constant or random in time, so there is no pattern. Try another --band.")
    feature_map = FeatureMap.fit(table.values[:, columns], seed)
    cut, (bmus, errors) = feature_map.clusters(count), feature_map.project(table.values[:, columns])
    description = DiscoveryDescription(
        settings=table.settings,
        selected=tuple(table.names[column] for column in columns),
        grid=feature_map.som.grid,
        stations=shape[0],
        components=shape[1],
        usual_error=float(np.percentile(errors, 99)),
        seed=seed,
        software=__version__,
    )
    return Discovery(description, feature_map, largest_first(cut, bmus)), selection


def save_discovery(discovery: Discovery, path: str | Path) -> None:
    arrays = {
        "standardisation": discovery.map.standardisation,
        "code_vectors": discovery.map.som.code_vectors,
        "node_clusters": discovery.node_clusters,
    }
    with replacing(Path(path)) as draft:
        draft.write_bytes(bundles.pack(discovery.description, arrays))


def load_discovery(path: str | Path) -> Discovery:
    return _FORMAT.load(path, _decode)


def _decode(content: bytes) -> Discovery:
    values, arrays = _FORMAT.unpack(content)
    description = DiscoveryDescription.checked(values, "description")
    nodes, features = description.grid.size, len(description.selected)
    shapes = {
        "standardisation": ("f", (2, features)),
        "code_vectors": ("f", (nodes, features)),
        "node_clusters": ("i", (nodes,)),
    }
    bundles.check_arrays(arrays, shapes)
    if arrays["standardisation"][1].min() <= 0 or not np.isin(arrays["node_clusters"], range(nodes)).all():
        raise ValueError("a deviation or a cluster is out of range")
    som = SelfOrganisingMap(description.grid, Similarity(), arrays["code_vectors"])
    return Discovery(description, FeatureMap(arrays["standardisation"], som), arrays["node_clusters"])
