"""Checkpoints as JSON, with arrays kept to the last bit."""

import base64
import json
from typing import Any

import numpy as np
from pydantic_core import to_json

from tremorwatch.errors import StoreError

FORMAT_VERSION = 1


def encode_checkpoint(checkpoint: dict[str, Any]) -> str:
    return to_json({"format_version": FORMAT_VERSION, **checkpoint}, fallback=_encode_array).decode()


def decode_checkpoint(text: str) -> dict[str, Any]:
    checkpoint = json.loads(text, object_hook=_decode_array)
    if (version := checkpoint.pop("format_version")) != FORMAT_VERSION:
        raise StoreError(f"Redis holds a checkpoint of format {version}, from a later release. Upgrade tremorwatch.")
    return checkpoint


def _encode_array(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return {"dtype": value.dtype.str, "shape": value.shape, "base64": base64.b64encode(value.tobytes()).decode()}


def _decode_array(value: dict[str, Any]) -> Any:
    if "base64" not in value:
        return value
    return np.frombuffer(base64.b64decode(value["base64"]), value["dtype"]).reshape(value["shape"]).copy()
