"""A model: the whole recipe from samples to thresholds, for one channel."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from tremorwatch._alarm.measure.outlier.bands import Bands, bands_for
from tremorwatch.arrays import Floats, Integers
from tremorwatch.bundles import hash_of
from tremorwatch.compact import CompactTable
from tremorwatch.errors import SettingsError
from tremorwatch.model.calibration import Calibration
from tremorwatch.model.recipe import Recipe
from tremorwatch.model.regimes import Hits, Regime
from tremorwatch.settings import Settings
from tremorwatch.som.map import SelfOrganisingMap


class Provenance(Settings):
    """What was trained on. It holds no path and no date of training, so the same data and seed give the same file."""

    channel: str
    rate_hz: float
    start: str
    end: str
    excluded: tuple[str, ...]
    spectra: int
    faults: dict[str, int]
    seed: int
    software: str


class Quality(Settings):
    quantisation_error: float
    distortion: float
    topographic_error: float
    clusters: int
    time_coherence: float


@dataclass(frozen=True, eq=False)
class Model:
    recipe: Recipe
    som: SelfOrganisingMap
    node_regimes: Integers  # a regime's id for each node, or TRANSIENT
    regimes: tuple[Regime, ...]
    calibration: Calibration
    provenance: Provenance
    quality: Quality
    error_curve: Floats
    hits: Hits
    hash: str = ""  # of its file; set by sealing, saving or loading

    @cached_property
    def map_hash(self) -> str:
        """Of what spectra are measured against. Naming or recutting the regimes leaves it as it is."""
        parts = self.recipe.spectrum.model_dump_json().encode(), self.som.code_vectors, self.calibration.node_floors_db
        return hash_of(b"".join(map(bytes, parts)))

    @cached_property
    def bands(self) -> Bands:
        return bands_for(self.recipe.spectrum.frequencies_hz, self.calibration.band_edges_hz)

    @cached_property
    def node_floors_db(self) -> CompactTable:
        """Those of the calibration, as the engine uses them."""
        return CompactTable.of(self.calibration.node_floors_db)

    def for_watching_only(self) -> Self:
        """With the map and the node floors in their compact forms alone. Only drawing and retraining need more."""
        calibration = replace(self.calibration, node_floors_db=self.calibration.node_floors_db[:0].copy())
        lean = replace(self, som=self.som.for_projection_only(), calibration=calibration)
        vars(lean).update(map_hash=self.map_hash, node_floors_db=self.node_floors_db)
        return lean

    def relabelled(self, number: int, changes: dict[str, str]) -> Self:
        """With another name, colour or severity for one regime."""
        if self.regime(number) is None:
            ids = ", ".join(str(regime.id) for regime in self.regimes)
            raise SettingsError(f"The model has no regime {number}. Choose one of: {ids}.")
        regimes = (each.overridden(changes, f"regime {number}") if each.id == number else each for each in self.regimes)
        return replace(self, regimes=tuple(regimes), hash="")

    def regime(self, number: int | None) -> Regime | None:
        return self._regimes_by_id.get(number)

    @cached_property
    def _regimes_by_id(self) -> dict[int | None, Regime]:
        return {regime.id: regime for regime in reversed(self.regimes)}
