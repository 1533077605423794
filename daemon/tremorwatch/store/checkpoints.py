"""Checkpoints as JSON, with arrays kept to the last bit."""

import base64
import json
from binascii import b2a_base64
from typing import Any

import numpy as np
from pydantic_core import to_json

from tremorwatch.errors import StoreError

FORMAT_VERSION = 2  # each part reads what it wrote in format 1
_OPENING = b'"base64":"'  # inside a string, its quotes would be escaped


def encode_checkpoint(checkpoint: dict[str, Any]) -> str:
    return checkpoint_bytes(checkpoint).decode()


def checkpoint_bytes(checkpoint: dict[str, Any]) -> bytes:
    """The arrays are most of it and need no escaping, so they are put in after the JSON is written."""
    arrays: list[bytes] = []

    def set_aside(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        arrays.append(b2a_base64(value.tobytes(), newline=False))
        return {"dtype": value.dtype.str, "shape": value.shape, "base64": ""}

    head, *tails = to_json({"format_version": FORMAT_VERSION, **checkpoint}, fallback=set_aside).split(_OPENING)
    return b"".join([head, *(part for each in zip(arrays, tails, strict=True) for part in (_OPENING, *each))])


def decode_checkpoint(text: str) -> dict[str, Any]:
    checkpoint = json.loads(text, object_hook=_decode_array)
    if (version := checkpoint.pop("format_version")) not in (1, FORMAT_VERSION):
        raise StoreError(f"Redis holds a checkpoint of format {version}, from a later release. Upgrade tremorwatch.")
    return checkpoint


def _decode_array(value: dict[str, Any]) -> Any:
    if "base64" not in value:
        return value
    return np.frombuffer(base64.b64decode(value["base64"]), value["dtype"]).reshape(value["shape"]).copy()
