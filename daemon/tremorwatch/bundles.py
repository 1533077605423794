"""The container of every saved model: a NumPy .npz of plain arrays and one JSON description. Nothing is pickled."""

import hashlib
import io
import json
import math
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tremorwatch.arrays import Samples
from tremorwatch.errors import ModelError, SettingsError
from tremorwatch.settings import Settings

MAX_BYTES = 128 * 2**20  # packed or unpacked; the largest map that a recipe allows takes 40 MB
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, OSError, RuntimeError, SettingsError)
_Loaded = TypeVar("_Loaded")


class Format(NamedTuple):
    name: str
    version: int
    noun: str
    command: str  # that makes one, up to the path

    def load(self, path: str | Path, decode: Callable[[bytes], _Loaded]) -> _Loaded:
        try:
            if Path(path).stat().st_size > MAX_BYTES or not Path(path).is_file():
                raise ModelError(f"{path} is not a model file, which is at most {MAX_BYTES >> 20} MiB. Check the path.")
            content = Path(path).read_bytes()
        except FileNotFoundError:
            raise ModelError(f"There is no {self.noun} {path}. Make it with: {self.command} {path}") from None
        except OSError as error:
            raise ModelError(
                f"Cannot read the {self.noun} {path}: {error.strerror}. Check the path and permissions."
            ) from None
        try:
            return decode(content)
        except ModelError as error:
            raise ModelError(f"{path}: {error}") from None
        except _DAMAGE as error:
            raise ModelError(f"{path} is damaged, or not a model ({error}). Restore it, or train it again.") from None

    def unpack(self, content: bytes) -> tuple[dict[str, Any], dict[str, Samples]]:
        """The description and the arrays."""
        arrays = _read_arrays(content)
        description = json.loads(arrays.pop("description").tobytes())
        if not isinstance(description, dict) or not str(description.get("format")).startswith("tremorwatch-"):
            raise ValueError("it describes something else")
        if description["format"] != self.name:
            raise ModelError(f"it is a model of another kind. Give one made with: {self.command} FILE")
        if description.get("format_version") != self.version:
            raise ModelError(
                f"it has format version {description.get('format_version')}, and this tremorwatch reads up to version "
                f"{self.version}. Upgrade tremorwatch."
            )
        return description, arrays


def pack(description: Settings, arrays: Mapping[str, Samples]) -> bytes:
    members: dict[str, Any] = {"description": np.frombuffer(description.model_dump_json().encode(), np.uint8), **arrays}
    content = io.BytesIO()
    np.savez_compressed(content, **members)
    return content.getvalue()


def hash_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def check_arrays(arrays: Mapping[str, Samples], expected: Mapping[str, tuple[str, tuple[int, ...]]]) -> None:
    """Against the kind of number and the shape that each should have."""
    for name, kind_and_shape in expected.items():
        if (arrays[name].dtype.kind, arrays[name].shape) != kind_and_shape or not np.isfinite(arrays[name]).all():
            raise ValueError(f"{name} has the wrong shape or is not finite")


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
            if dtype.kind not in "iuf" or not shape or len(values) != math.prod(shape) * dtype.itemsize:
                raise ValueError(f"{member.filename} is not an array of numbers")
            array = np.frombuffer(values, dtype).reshape(shape, order="F" if fortran_order else "C")
            arrays[member.filename.removesuffix(".npy")] = np.array(array, order="C")
    return arrays
