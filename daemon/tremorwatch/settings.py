"""What all settings share: they are frozen, they refuse unknown keys, and a mistake in them is one clear line."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from tremorwatch.errors import SettingsError

MAX_FILE_BYTES = 10_000_000
# Western European text in a Windows code page has only scattered accents, and nothing that reads as UTF-8.
_NOT_WESTERN = re.compile(rb"[\x00\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]")
_Preset = TypeVar("_Preset")


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, values: Any) -> Any:
        known = list(cls.model_fields)
        for key in values if isinstance(values, Mapping) else ():
            if key not in known:
                close = difflib.get_close_matches(str(key), known, n=1)
                cure = f"Did you mean {close[0]!r}?" if close else f"The keys here are: {', '.join(known)}."
                raise ValueError(f"unknown key {key!r}. {cure}")
        return values

    @classmethod
    def checked(cls, values: Mapping[str, Any], source: str) -> Self:
        """Validate what a user wrote; `source` says where they wrote it."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise SettingsError(f"{source}: {_explain(error.errors()[0])}") from None

    def overridden(self, changes: Mapping[str, Any], source: str = "settings") -> Self:
        """A validated copy with some values changed, at any depth."""
        return self.checked(merge(self.model_dump(), changes), source)


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = merge(base[key], value) if both_tables else value
    return merged


def choose_preset(presets: Mapping[str, _Preset], name: str) -> _Preset:
    if name.lower() not in presets:
        raise SettingsError(f"There is no preset {name!r}. Choose one of: {', '.join(presets)}.")
    return presets[name.lower()]


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path} is not valid TOML: {error}. Mend that line; text needs quotes.") from None


def read_text(path: Path, *, windows_code_page: bool = False) -> str:
    """A file that a person typed: UTF-8, or UTF-16 with the byte-order mark that Windows gives it."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(content) > MAX_FILE_BYTES:
        raise SettingsError(f"{path} is larger than {MAX_FILE_BYTES // 10**6} MB. Check that it is the right file.")
    encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return _with_newlines(content.decode(encoding))
    except UnicodeDecodeError as error:
        if windows_code_page and not _NOT_WESTERN.search(content):
            return _with_newlines(content.decode("cp1252"))
        line = content.count(b"\n", 0, error.start) + 1
        raise SettingsError(f"{path}, line {line}, is not UTF-8 text. Save the file as UTF-8.") from None


def _with_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _explain(problem: ErrorDetails) -> str:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]).lstrip(".")
    if problem["type"] == "missing":
        return f"{key} is missing. Add it."
    if problem["type"] == "value_error":
        reason = str(problem["ctx"]["error"])
    elif problem["type"] in ("list_type", "tuple_type") and isinstance(problem["input"], Mapping):
        reason = "this is a list of tables. Write its heading in double brackets."
    elif problem["type"] == "model_type":
        reason = "this is a table. Write it as a heading in brackets, with its keys below."
    elif isinstance(problem["input"], Mapping | list) or problem["type"] in ("list_type", "tuple_type"):
        reason = f"{problem['msg'].removeprefix('Input ')}."  # a table may hold a secret
    else:
        reason = f"{problem['msg'].removeprefix('Input ')}, not {problem['input']!r:.60}."
    return f"{key}: {reason}" if key else reason
