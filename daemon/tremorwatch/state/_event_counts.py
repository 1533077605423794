"""A volcano's matched events minute by minute, kept like a channel's history. A minute with no row was not watched."""

from typing import Any

from tremorwatch._alarm.name.seismicity import Count
from tremorwatch.times import MINUTE, format_time


def event_counts_name(volcano: str) -> str:
    """What to ask `Reader.history` for."""
    return f"events:{volcano}"


def event_count_row(count: Count) -> dict[str, Any]:
    """`time` is the end of the minute. Each event's size is in dB above the usual level, on a quorum of stations."""
    return {"time": format_time(count.minute * MINUTE), "sizes_db": count.sizes_db}
