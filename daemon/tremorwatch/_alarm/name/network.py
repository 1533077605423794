"""A volcano's stations: which of them are there, and how many must have a signal for it to be the volcano's."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal

from tremorwatch._alarm.measure.row import station_of
from tremorwatch._alarm.rows import ALIVE_MINUTES, RecentRows, Row
from tremorwatch.monitor.settings import NetworkSettings

_NEAR_STATIONS = 3  # this many can carry a network of any size
_GONE_MINUTES = 30  # after this long, the others decide without a station


class Network:
    def __init__(self, channels: Sequence[str], settings: NetworkSettings) -> None:
        self.rows, self.settings = RecentRows(channels), settings
        self.channels = [channel for channel in channels if channel != settings.arrestor]
        self.stations = sorted({station_of(channel) for channel in self.channels})
        self.majority = settings.stations or max(2, len(self.stations) // 2 + 1)
        self.needed = settings.stations or min(self.majority, _NEAR_STATIONS)

    def present(self, minute: int, patience: int = ALIVE_MINUTES) -> list[Row]:
        """The last row of each channel that has given one within `patience` minutes."""
        latest = (self.rows.latest(channel, minute) for channel in self.channels)
        return [each for each in latest if each and minute - each.minute < patience]

    def able(self, minute: int, patience: int = ALIVE_MINUTES) -> list[str]:
        """The stations that have given a row within `patience` minutes, or may only be late."""
        return sorted({station_of(each) for each in self.channels if self.rows.missed(each, minute) < patience})

    def quorum(self, minute: int) -> int:
        """It shrinks as stations go, so that those that are left can still tell of an eruption."""
        able = max(1, len(self.able(minute, _GONE_MINUTES)))
        return min(self.needed, able if self.settings.stations or able < 2 else max(2, able // 2 + 1))

    def within(self, channel: str, minute: int, minutes: int) -> list[Row]:
        """A channel's rows of the last `minutes`, newest first."""
        return [each for each in self.rows.history(channel, minute, minutes) if minute - each.minute < minutes]

    def arrestor(self, minute: int) -> Literal["quiet", "alarmed", "dead"] | None:
        if (channel := self.settings.arrestor) is None:
            return None
        if self.rows.latest(channel, minute) is None or self.rows.missed(channel, minute) >= ALIVE_MINUTES:
            return "dead"
        rows = self.within(channel, minute, self.settings.span_minutes)
        return "alarmed" if any(each.alarmed for each in rows) else "quiet"

    def together(self, rows: Sequence[Row], onset_of: Callable[[Row], int], lag: int) -> list[Row]:
        """A majority, or else the most that began within `lag`. In a large network a few stations are always noisy."""
        if count_stations(rows) >= self.majority:
            return list(rows)
        groups = ([each for each in rows if 0 <= onset_of(each) - onset_of(first) <= lag] for first in rows)
        return max(groups, key=count_stations, default=[])


def count_stations(rows: Iterable[Row]) -> int:
    return len({each.station for each in rows})


def strongest_first(rows: Iterable[Row], size_of: Callable[[Row], float]) -> list[Row]:
    """One row for each station: that of its strongest component."""
    strongest: dict[str, Row] = {}
    for row in sorted(rows, key=size_of, reverse=True):
        strongest.setdefault(row.station, row)
    return list(strongest.values())
