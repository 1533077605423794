"""The recent rows of a volcano's channels, which may come late, out of step or not at all."""

import bisect
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from tremorwatch._alarm.measure.row import (
    Catalogue,
    Change,
    Line,
    Onset,
    Run,
    Shaking,
    StationMinute,
    add_rows,
    station_of,
)

FOR_EVER = sys.maxsize
ALIVE_MINUTES = 3  # a channel with no row for this long is absent
_ABSENCE_MINUTES = 15  # after a channel's last row, its absence can be news for this long
_LATE_MINUTES = 60  # rows are kept this long for a silent station's to join them
_MOST_RUNS = 10_000
_FIRST, _LAST = itemgetter(0), itemgetter(1)
_ROW, _QUIET = TypeAdapter(StationMinute), Shaking()


class Row(NamedTuple):
    """A `StationMinute`, with its channel."""

    station: str
    channel: str
    minute: int
    alarmed: bool
    shaking: Shaking = _QUIET
    change: Change | None = None
    onsets: tuple[Onset, ...] = ()
    line: Line | None = None
    catalogue: Catalogue | None = None

    @property
    def is_quiet(self) -> bool:
        return self.shaking is _QUIET and not (self.alarmed or self.change or self.line or self.catalogue)

    @property
    def source(self) -> str | None:
        return self.change.source if self.change else None


class RecentRows:
    def __init__(self, channels: Sequence[str]) -> None:
        self._runs: dict[str, list[Run]] = {channel: [] for channel in channels}
        self._stations = {channel: station_of(channel) for channel in channels}
        self._judged = dict.fromkeys(channels, 0)  # up to this minute, the channel has nothing new to say
        self._known = dict.fromkeys(channels, FOR_EVER)
        self._first_minute = FOR_EVER
        self._backlog = FOR_EVER, 0  # from which minute, and until which, other stations' backlogs may follow one

    def add(self, channel: str, rows: Iterable[StationMinute]) -> None:
        runs = self._runs[channel]
        for row in rows:
            before = runs[-1][1:] if runs else None
            add_rows(runs, [row])
            if runs[-1][1:] != before:
                self._note_news(channel, row.minute)

    def replace(self, channel: str, rows: Sequence[StationMinute]) -> None:
        """Put a backlog in place of what the channel said, or failed to say, of its minutes."""
        first, last, runs = rows[0].minute, rows[-1].minute, self._runs[channel]
        after = [[max(run[0], last + 1), *run[1:]] for run in runs if run[1] > last]
        runs[:] = [[run[0], min(run[1], first - 1), *run[2:]] for run in runs if run[0] < first]
        add_rows(runs, rows)
        runs += after
        self._note_news(channel, first)
        self._backlog = min(first, self._backlog[0]), runs[-1][1] + _LATE_MINUTES

    def take(self, channel: str, runs: list[Run]) -> None:
        self._runs[channel] = list(runs)
        self._first_minute = min(self._first_minute, runs[0][0] if runs else FOR_EVER)

    def last_minute(self, channel: str) -> int:
        return self._runs[channel][-1][1] if self._runs[channel] else 0

    def minutes_due(self, last_minute: int, known: Mapping[str, int]) -> list[int]:
        """Those that a channel has something new on, if only that it was absent. Each is given once for each news."""
        minutes: set[int] = set()
        for channel, runs in self._runs.items():
            self._known[channel] = until = max(known.get(channel, FOR_EVER), self.last_minute(channel))
            judged, until = self._judged[channel], min(until, last_minute)
            for first, last, *_ in runs[bisect.bisect_right(runs, judged - _ABSENCE_MINUTES, key=_LAST) :]:
                minutes.update(range(max(first, judged + 1), min(last + _ABSENCE_MINUTES, until) + 1))
            self._judged[channel] = max(judged, until)
        return sorted(minutes)

    def latest(self, channel: str, minute: int) -> Row | None:
        """The channel's last row up to `minute`, however old."""
        runs = self._runs[channel]
        begun = bisect.bisect_right(runs, minute, key=_FIRST)
        return self._row(channel, runs[begun - 1], minute) if begun else None

    def history(self, channel: str, minute: int, count: int) -> Iterator[Row]:
        """Its last `count` rows up to `minute`, newest first. Of equal ones in a row, only the newest."""
        runs = self._runs[channel]
        for index in range(bisect.bisect_right(runs, minute, key=_FIRST) - 1, -1, -1):
            if count <= 0:
                return
            yield (row := self._row(channel, runs[index], minute))
            count -= row.minute - runs[index][0] + 1

    def missed(self, channel: str, minute: int) -> int:
        """How many rows in a row, up to `minute`, will never come. Those that may be late are not counted."""
        runs = self._runs[channel]
        begun = bisect.bisect_right(runs, minute, key=_FIRST)
        return min(minute, self._known[channel]) - min(runs[begun - 1][1] if begun else self._first_minute, minute)

    def forget(self, kept_minutes: int) -> None:
        """Keep what a late row could still be judged with, and each channel's last `kept_minutes` before that."""
        newest = max(self._judged.values(), default=0)
        waited_for = (
            newest - _LATE_MINUTES if self._known[channel] == FOR_EVER else self._known[channel] or newest
            for channel in self._runs
            if self.last_minute(channel) < newest
        )
        self._backlog = self._backlog if newest <= self._backlog[1] else (FOR_EVER, 0)
        oldest = min(newest, self._backlog[0], *waited_for)
        for channel, runs in self._runs.items():
            kept = [row.minute for row in self.history(channel, oldest, kept_minutes)]
            index = bisect.bisect_left(runs, min(kept, default=0), key=_LAST)
            if (index := max(index, len(runs) - _MOST_RUNS)) > 0:
                runs[:index] = [[runs[0][0], runs[index - 1][1], False]]  # it was there, which is all that is kept

    def checkpoint(self) -> dict[str, Any]:
        return {
            "runs": {channel: [list(run) for run in runs] for channel, runs in self._runs.items()},
            "judged": dict(self._judged),
            "first_minute": self._first_minute,
        }

    def restore(self, checkpoint: dict[str, Any], judged_until: int) -> None:
        """A channel that is new to the volcano has nothing to say of the minutes up to `judged_until`."""
        for channel in self._runs:
            runs = checkpoint["runs"].get(channel, [])
            self._runs[channel] = [[*run[:3], *map(_ROW.validate_python, run[3:])] for run in runs]
            self._judged[channel] = checkpoint["judged"].get(channel, judged_until)
        self._first_minute = checkpoint["first_minute"]

    def _note_news(self, channel: str, minute: int) -> None:
        self._judged[channel] = min(self._judged[channel], minute - 1)
        self._first_minute = min(self._first_minute, minute)

    def _row(self, channel: str, run: Run, minute: int) -> Row:
        if len(run) == 3:
            return Row(self._stations[channel], channel, min(run[1], minute), run[2])
        own = run[3]
        parts = own.shaking or _QUIET, own.change, own.onsets, own.line, own.catalogue
        return Row(self._stations[channel], channel, min(run[1], minute), run[2], *parts)
