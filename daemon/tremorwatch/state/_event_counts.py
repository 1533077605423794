"""A volcano's matched events minute by minute, kept like a channel's history. A minute with no row was not watched."""

from typing import Any

from pydantic import BaseModel, Field

from tremorwatch._alarm.name.seismicity import Count
from tremorwatch.store.reader import Reader
from tremorwatch.times import MINUTE, Span, format_time, parse_time


def event_counts_name(volcano: str) -> str:
    """What to ask `Reader.history` for."""
    return f"events:{volcano}"


def event_count_row(count: Count) -> dict[str, Any]:
    """`time` is the end of the minute. Each event's size is in dB above the usual level, on a quorum of stations."""
    return {"time": format_time(count.minute * MINUTE), "sizes_db": count.sizes_db}


class EventCount(BaseModel):
    """The events that a quorum of stations had in one interval."""

    start: str = Field(json_schema_extra={"format": "date-time"})
    minutes_watched: int
    events: int | None = Field(description="Null if no minute was watched.")
    energy: float | None = Field(description="The sum of 10^(dB/10) over the events' sizes above the usual level.")
    largest_db: float | None


def counts_in(reader: Reader, volcano: str, starts: range) -> list[EventCount]:
    """One for each of the intervals that `starts` marks out, in whole minutes."""
    length = len(starts) * starts.step
    span = Span(starts.start + 1, starts.start + length + 1)  # a row is dated by its end
    minutes: list[list[list[float]]] = [[] for _ in starts]
    for row in reader.history(event_counts_name(volcano), span, length // MINUTE + 1, None).items:
        minutes[(parse_time(row["time"]) - span.start) // starts.step].append(row["sizes_db"])
    return list(map(_summed, starts, minutes))


def _summed(start: int, minutes: list[list[float]]) -> EventCount:
    sizes_db = [size_db for minute in minutes for size_db in minute]
    return EventCount(
        start=format_time(start),
        minutes_watched=len(minutes),
        events=len(sizes_db) if minutes else None,
        energy=round(sum(10 ** (each / 10) for each in sizes_db), 1) if minutes else None,
        largest_db=max(sizes_db, default=None),
    )
