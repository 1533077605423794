"""Prometheus's text format. Its client library takes a second to write the series of a few thousand channels."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

Rows: TypeAlias = Iterable[tuple[str, float]]  # each series' `labels`, and its finite value


def labels(**values: object) -> str:
    """Results can be joined with a comma."""
    return ",".join(f'{name}="{_escaped(value)}"' for name, value in values.items())


def gauge(name: str, description: str, rows: Rows) -> str:
    return _family(f"tremorwatch_{name}", "gauge", description, rows)


def counter(name: str, description: str, rows: Rows) -> str:
    return _family(f"tremorwatch_{name}_total", "counter", description, rows)


def merged(parts: Iterable[Sequence[str]]) -> Iterator[str]:
    """Each part has the same families, with other series. A family's must stand together, under one heading."""
    for first, *others in zip(*parts, strict=True):
        yield first + "".join(each.split("\n", 2)[2] for each in others)


def _family(name: str, kind: str, description: str, rows: Rows) -> str:
    series = [f"{name}{{{at}}} {float(value)}\n" if at else f"{name} {float(value)}\n" for at, value in rows]
    return f"# HELP {name} {description}\n# TYPE {name} {kind}\n{''.join(series)}"


def _escaped(value: object) -> str:
    return "" if value is None else str(value).replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"")
