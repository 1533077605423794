"""TREMORWATCH_* variables: TREMORWATCH_HTTP_PORT sets http.port, TREMORWATCH_VOLCANO_0_NAME a volcano's name."""

import logging
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any, get_args, get_origin

from tremorwatch.errors import SettingsError
from tremorwatch.settings import Settings

PREFIX = "TREMORWATCH_"
_FOR_TESTS = "TREMORWATCH_TEST_"

log = logging.getLogger(__name__)


def apply_environment(schema: type[Settings], values: dict[str, Any], environment: Mapping[str, str]) -> list[str]:
    """Change `values` in place, and return the names of the variables used. Double underscores work too."""
    applied = []
    for name in sorted(environment, key=_naturally):
        if not name.startswith(PREFIX) or name.startswith(_FOR_TESTS) or not environment[name]:
            continue
        found = next(_keys(schema, re.sub("_+", "_", name.removeprefix(PREFIX).lower())), None)
        if found is None:
            # Not an error: Kubernetes sets such names for any service called tremorwatch.
            log.warning("%s is no configuration key, and is ignored. See docs/configuration.md.", name)
            continue
        path, is_compound = found
        _assign(values, path, _parse(name, environment[name]) if is_compound else environment[name], name)
        applied.append(name)
    return applied


def _keys(annotation: Any, name: str) -> Iterator[tuple[list[str | int], bool]]:
    """The path of keys that `name` spells, and whether it ends at a list or table."""
    is_table = isinstance(annotation, type) and issubclass(annotation, Settings)
    if not name:
        yield [], is_table or get_origin(annotation) in (list, tuple, dict)
    elif is_table:
        for key, field in annotation.model_fields.items():
            if f"{name}_".startswith(f"{key}_"):
                yield from (
                    ([key, *path], compound) for path, compound in _keys(field.annotation, name[len(key) + 1 :])
                )
    elif get_origin(annotation) is list:
        index, _, rest = name.partition("_")
        if index.isdecimal():
            yield from (([int(index), *path], compound) for path, compound in _keys(get_args(annotation)[0], rest))
    elif get_origin(annotation) is not dict:  # an optional table
        yield from (found for member in get_args(annotation) for found in _keys(member, name))


def _assign(values: Any, path: list[str | int], value: Any, name: str) -> None:
    key, *rest = path
    empty: Any = [] if rest and isinstance(rest[0], int) else {}
    if isinstance(key, int) and isinstance(values, list) and key <= len(values):
        values += [empty] * (key == len(values))
    elif isinstance(key, str) and isinstance(values, dict):
        values.setdefault(key, empty)
    else:
        raise SettingsError(f"{name} points past what the configuration holds. Lists count from 0, without holes.")
    if rest:
        _assign(values[key], rest, value, name)
    else:
        values[key] = value


def _parse(name: str, text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        raise SettingsError(f'{name} sets a list or a table. Write it as in TOML, like ["a", "b"].') from None


def _naturally(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(8), name)
