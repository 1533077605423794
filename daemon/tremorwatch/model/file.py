"""The model file: a NumPy .npz of plain arrays and one JSON description. Nothing in it is pickled."""

import hashlib
import io
import json
import math
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from tremorwatch.arrays import Samples
from tremorwatch.errors import ModelError, SettingsError
from tremorwatch.model.calibration import Calibration, Limits
from tremorwatch.model.floors import SPANS_MINUTES
from tremorwatch.model.model import Model, Provenance, Quality
from tremorwatch.model.recipe import Recipe
from tremorwatch.model.regimes import TRANSIENT, Hits, Regime
from tremorwatch.output import replacing
from tremorwatch.settings import Settings
from tremorwatch.som.map import SelfOrganisingMap

FORMAT_VERSION = 1
MAX_BYTES = 128 * 2**20  # packed or unpacked; the largest map that a recipe allows takes 40 MB
_FORMAT_NAME = "tremorwatch-model"
_CALIBRATION_ARRAYS = ("band_edges_hz", "usual_db", "node_floors_db", "scatter_db", "drift_db", "centre_distances")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, OSError, RuntimeError, SettingsError)


class Description(Settings):
    format: str = _FORMAT_NAME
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
    try:
        if Path(path).stat().st_size > MAX_BYTES or not Path(path).is_file():
            raise ModelError(f"{path} is not a model file, which is at most {MAX_BYTES >> 20} MiB. Check the path.")
        content = Path(path).read_bytes()
    except FileNotFoundError:
        raise ModelError(f"There is no model {path}. Make it with: tremorwatch train WAVEFORMS --out {path}") from None
    except OSError as error:
        raise ModelError(f"Cannot read the model {path}: {error.strerror}. Check the path and permissions.") from None
    try:
        return _decode(content)
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None
    except _DAMAGE as error:
        raise ModelError(f"{path} is damaged, or not a model ({error}). Restore it, or train it again.") from None


def _encode(model: Model) -> bytes:
    arrays: dict[str, Any] = {
        "description": np.frombuffer(describe(model).model_dump_json().encode(), dtype=np.uint8),
        "code_vectors": model.som.code_vectors.astype("<f4"),
        "node_regimes": model.node_regimes.astype("<i2"),
        "error_curve": model.error_curve.astype("<f4"),
        "hit_slot_steps": np.diff(model.hits.slots, prepend=0).astype("<i8"),  # differences compress to nothing
        "hit_nodes": model.hits.bmus.astype("<i2"),
        **{name: getattr(model.calibration, name) for name in _CALIBRATION_ARRAYS},
    }
    content = io.BytesIO()
    np.savez_compressed(content, **arrays)
    return content.getvalue()


def _decode(content: bytes) -> Model:
    arrays = _read_arrays(content)
    description = _read_description(arrays["description"].tobytes())
    _check_arrays(arrays, description)
    recipe = description.recipe
    return Model(
        recipe=recipe,
        som=SelfOrganisingMap(recipe.grid, recipe.similarity, arrays["code_vectors"]),
        node_regimes=arrays["node_regimes"],
        regimes=description.regimes,
        calibration=Calibration(description.limits, *(arrays[name] for name in _CALIBRATION_ARRAYS)),
        provenance=description.provenance,
        quality=description.quality,
        error_curve=arrays["error_curve"],
        hits=Hits(np.cumsum(arrays["hit_slot_steps"]), arrays["hit_nodes"], recipe.spectrum.step),
        hash=hashlib.sha256(content).hexdigest()[:12],
    )


def _read_arrays(content: bytes) -> dict[str, Samples]:
    """Not `np.load`, which would allocate whatever size a damaged header claims."""
    arrays = {}
    with zipfile.ZipFile(io.BytesIO(content)) as bundle:
        if sum(member.file_size for member in bundle.infolist()) > MAX_BYTES or len(bundle.infolist()) > 100:
            raise ValueError(f"it unpacks to more than {MAX_BYTES >> 20} MiB or 100 arrays")
        for member in bundle.infolist():
            with bundle.open(member) as file:
                data = io.BytesIO(file.read(member.file_size))
            np.lib.format.read_magic(data)
            shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(data)
            values = data.read()
            if dtype.kind not in "iuf" or len(values) != math.prod(shape) * dtype.itemsize:
                raise ValueError(f"{member.filename} is not an array of numbers")
            array = np.frombuffer(values, dtype).reshape(shape, order="F" if fortran_order else "C")
            arrays[member.filename.removesuffix(".npy")] = np.array(array, order="C")
    return arrays


def _read_description(text: bytes) -> Description:
    values = json.loads(text)
    if not isinstance(values, dict) or values.get("format") != _FORMAT_NAME:
        raise ValueError("it describes something else")
    if values.get("format_version") != FORMAT_VERSION:
        raise ModelError(
            f"it has format version {values.get('format_version')}, and this tremorwatch reads up to version "
            f"{FORMAT_VERSION}. Upgrade tremorwatch."
        )
    return Description.checked(values, "description")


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
    for name, kind_and_shape in expected.items():
        if (arrays[name].dtype.kind, arrays[name].shape) != kind_and_shape or not np.isfinite(arrays[name]).all():
            raise ValueError(f"{name} has the wrong shape or is not finite")
    ids = [regime.id for regime in description.regimes]
    if not ids or not np.isin(arrays["node_regimes"], [TRANSIENT, *ids]).all():
        raise ValueError("nodes belong to regimes that are not described")
    if not hits or arrays["hit_nodes"].min() < 0 or arrays["hit_nodes"].max() >= nodes:
        raise ValueError("the training hits lie off the map")
    low, high = arrays["band_edges_hz"].T
    bins_inside = np.searchsorted(frequencies_hz, high * 1.000001) - np.searchsorted(frequencies_hz, low)
    if not 0 < bands <= 1000 or (low <= 0).any() or (bins_inside < 1).any():
        raise ValueError("the bands lie outside the spectrum")
