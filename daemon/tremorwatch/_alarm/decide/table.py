"""The decision table. The first row that fits a signal gives its severity. docs/alerts.md prints it."""

from collections.abc import Mapping
from typing import NamedTuple

from tremorwatch._alarm.name.signal import Name, Signal, Size, Trend, Where
from tremorwatch.severity import Severity, rank


class TableRow(NamedTuple):
    """What is left empty fits anything."""

    name: str
    severity: Severity
    why: str
    signals: tuple[Name, ...] = ()
    sizes: tuple[Size, ...] = ()
    trends: tuple[Trend, ...] = ()
    where: Where | None = None
    is_usual: bool = False

    def fits(self, signal: Signal) -> bool:
        columns = (signal.name, self.signals), (signal.size, self.sizes), (signal.trend, self.trends)
        return (
            all(value in allowed for value, allowed in columns if allowed)
            and self.where in (None, signal.where)
            and (signal.is_usual or not self.is_usual)
        )


TABLE = (
    TableRow("usual", "info", "this volcano did the same in training", is_usual=True),
    TableRow("regional", "info", "it has the marks of a source far from the volcano", where="region"),
    TableRow("storm", "warning", "wind this strong can hide tremor", ("weather",), ("strong",)),
    TableRow("weather", "info", "each station has its own gusts, and they grow with frequency", ("weather",)),
    TableRow(
        "earthquake", "warning", "it is stronger on some stations, or clips them, so it may be near", ("earthquake",)
    ),
    TableRow("lull", "warning", "a vent that falls silent may have sealed", ("lull",)),
    TableRow("few_stations", "warning", "too few stations have it to say that it is the volcano", where="few stations"),
    TableRow("off_scale", "critical", "shaking that clips or silences stations may be an eruption", (), ("off scale",)),
    TableRow(
        "accelerating_swarm",
        "critical",
        "swarms that accelerate have come before eruptions",
        *(("swarm",), ("moderate", "strong"), ("accelerating",)),
    ),
    TableRow("intense_swarm", "critical", "events this frequent may be magma on the move", ("swarm",), ("strong",)),
    TableRow("swarm", "warning", "events are more frequent than is usual here", ("swarm",)),
    TableRow("short", "warning", "it is stronger than is usual here, but has not lasted", trends=("starting", "short")),
    TableRow("repeated", "critical", "strong bursts that repeat may be an eruption", (), ("strong",), ("repeated",)),
    TableRow("strong", "critical", "strong shaking that does not fade may be an eruption", sizes=("strong",)),
    TableRow(
        "growing", "critical", "shaking that goes on growing may lead to an eruption", (), ("moderate",), ("rising",)
    ),
    TableRow("weak_change", "warning", "something has changed on several stations, but it is not strong"),
)


def decide(signal: Signal, severities: Mapping[str, Severity], gravest: Severity) -> tuple[TableRow, Severity]:
    """`severities` are the rows that the observatory has changed, and `gravest` what it wants for a critical."""
    row = next(each for each in TABLE if each.fits(signal))
    severity = severities.get(row.name, min(row.severity, gravest, key=rank))
    return row, max(severity, signal.asked, key=rank) if signal.asked and signal.where != "region" else severity
