"""The file of a channel's model."""

from pathlib import Path

import numpy as np

from tremorwatch import bundles
from tremorwatch._alarm.measure.activity import Activity
from tremorwatch._alarm.measure.outlier.tuning import SPANS_MINUTES
from tremorwatch.arrays import Samples
from tremorwatch.model.calibration import Calibration, Limits
from tremorwatch.model.model import Model, Provenance, Quality
from tremorwatch.model.recipe import Recipe
from tremorwatch.model.regimes import TRANSIENT, Hits, Regime
from tremorwatch.output import replacing
from tremorwatch.settings import Settings
from tremorwatch.som.map import SelfOrganisingMap

FORMAT_VERSION = 1
MAX_BYTES = bundles.MAX_BYTES
_FORMAT = bundles.Format("tremorwatch-model", FORMAT_VERSION, "model", "tremorwatch train WAVEFORMS --out")
_CALIBRATION_ARRAYS = ("band_edges_hz", "usual_db", "node_floors_db", "scatter_db", "drift_db", "centre_distances")
_ACTIVITY_COLUMNS = {"activity_watched": 2, "activity_onsets": 3, "activity_raised": 4}


class Description(Settings):
    format: str = _FORMAT.name
    format_version: int = FORMAT_VERSION
    recipe: Recipe
    regimes: tuple[Regime, ...]
    limits: Limits
    provenance: Provenance
    quality: Quality


def describe(model: Model) -> Description:
    return Description(
        recipe=model.recipe,
        regimes=model.regimes,
        limits=model.calibration.limits,
        provenance=model.provenance,
        quality=model.quality,
    )


def sealed(model: Model) -> Model:
    """The model exactly as its file would load, hash included."""
    return _decode(_encode(model))


def save_model(model: Model, path: str | Path) -> Model:
    """Write atomically, and return the model with the hash of the file."""
    content = _encode(model)
    with replacing(Path(path)) as draft:
        draft.write_bytes(content)
    return _decode(content)


def load_model(path: str | Path) -> Model:
    return _FORMAT.load(path, _decode)


def _encode(model: Model) -> bytes:
    arrays = {
        "code_vectors": model.som.code_vectors.astype("<f4"),
        "node_regimes": model.node_regimes.astype("<i2"),
        "error_curve": model.error_curve.astype("<f4"),
        "hit_slot_steps": np.diff(model.hits.slots, prepend=0).astype("<i8"),  # differences compress to nothing
        "hit_nodes": model.hits.bmus.astype("<i2"),
        **{name: getattr(model.calibration, name) for name in _CALIBRATION_ARRAYS},
    }
    if model.calibration.habit_db:  # optional, so that the format stays as it is
        arrays["habit_db"] = np.array([model.calibration.habit_db], "<f4")
    if activity := model.calibration.activity:  # optional too
        arrays |= {name: table.astype("<i8") for name, table in zip(_ACTIVITY_COLUMNS, activity, strict=True)}
    return bundles.pack(describe(model), arrays)


def _decode(content: bytes) -> Model:
    values, arrays = _FORMAT.unpack(content)
    description = Description.checked(values, "description")
    _check_arrays(arrays, description)
    recipe, habit_db = description.recipe, float(arrays["habit_db"][0]) if "habit_db" in arrays else 0
    activity = Activity(*(arrays[name] for name in _ACTIVITY_COLUMNS)) if "activity_watched" in arrays else None
    calibrated = (arrays[name] for name in _CALIBRATION_ARRAYS)
    return Model(
        recipe=recipe,
        som=SelfOrganisingMap(recipe.grid, recipe.similarity, arrays["code_vectors"]),
        node_regimes=arrays["node_regimes"],
        regimes=description.regimes,
        calibration=Calibration(description.limits, *calibrated, habit_db=habit_db, activity=activity),
        provenance=description.provenance,
        quality=description.quality,
        error_curve=arrays["error_curve"],
        hits=Hits(np.cumsum(arrays["hit_slot_steps"]), arrays["hit_nodes"], recipe.spectrum.step),
        hash=bundles.hash_of(content),
    )


def _check_arrays(arrays: dict[str, Samples], description: Description) -> None:
    frequencies_hz = description.recipe.spectrum.frequencies_hz
    nodes, bands, hits = description.recipe.grid.size, len(arrays["band_edges_hz"]), len(arrays["hit_nodes"])
    expected = {
        "code_vectors": ("f", (nodes, len(frequencies_hz))),
        "node_regimes": ("i", (nodes,)),
        "error_curve": ("f", (description.recipe.schedule.epochs,)),
        "hit_slot_steps": ("i", (hits,)),
        "hit_nodes": ("i", (hits,)),
        "band_edges_hz": ("f", (bands, 2)),
        "usual_db": ("f", (len(frequencies_hz),)),
        "node_floors_db": ("f", (nodes, bands + 1)),
        "scatter_db": ("f", (len(SPANS_MINUTES), bands)),
        "drift_db": ("f", (bands,)),
        "centre_distances": ("f", (nodes,)),
    }
    if "activity_watched" in arrays:
        expected |= {name: ("i", (len(arrays[name]), columns)) for name, columns in _ACTIVITY_COLUMNS.items()}
    bundles.check_arrays(arrays, expected | ({"habit_db": ("f", (1,))} if "habit_db" in arrays else {}))
    ids = [regime.id for regime in description.regimes]
    if not ids or not np.isin(arrays["node_regimes"], [TRANSIENT, *ids]).all():
        raise ValueError("nodes belong to regimes that are not described")
    if not hits or arrays["hit_nodes"].min() < 0 or arrays["hit_nodes"].max() >= nodes:
        raise ValueError("the training hits lie off the map")
    low, high = arrays["band_edges_hz"].T
    bins_inside = np.searchsorted(frequencies_hz, high * 1.000001) - np.searchsorted(frequencies_hz, low)
    if not 0 < bands <= 1000 or (low <= 0).any() or (bins_inside < 1).any():
        raise ValueError("the bands lie outside the spectrum")
