"""A volcano's ballots, which may come late, out of step or not at all."""

import bisect
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from tremorwatch._released.ballots import Ballot, Departure, Run, Shaking, add_ballots, restored_run, station_of

FOR_EVER = sys.maxsize
ALIVE_MINUTES = 3  # a channel with no ballot for this long does not vote
_ECHO_MINUTES = 15  # after a channel's last ballot, its absence can change the verdict for this long
_LATE_MINUTES = 60  # ballots are kept this long for a silent station to join them
_MOST_RUNS = 10_000
CALM = Shaking()


class Witness(NamedTuple):
    """What one channel said at `minute`."""

    station: str
    channel: str
    minute: int
    alarmed: bool
    shaking: Shaking = CALM
    departure: Departure | None = None

    @property
    def source(self) -> str | None:
        return self.departure.source if self.departure else None

    @property
    def speaks_alone(self) -> bool:
        """Its shaking needs no other station to bear it out."""
        return not (self.shaking.is_railed or self.source)


class BallotBox:
    def __init__(self, channels: Sequence[str]) -> None:
        self._runs: dict[str, list[Run]] = {channel: [] for channel in channels}
        self._stations = {channel: station_of(channel) for channel in channels}
        self._weighed = dict.fromkeys(channels, 0)  # up to this minute, the channel has nothing new to say
        self._known = dict.fromkeys(channels, FOR_EVER)
        self._first_minute = FOR_EVER
        self._backlog = FOR_EVER, 0  # from which minute, and until which, other stations' backlogs may follow one

    def cast(self, channel: str, ballots: Iterable[Ballot]) -> None:
        runs = self._runs[channel]
        for ballot in ballots:
            before = runs[-1][1:] if runs else None
            add_ballots(runs, [ballot])
            if runs[-1][1:] != before:
                self._note_news(channel, ballot.minute)

    def recast(self, channel: str, ballots: Sequence[Ballot]) -> None:
        first, last, runs = ballots[0].minute, ballots[-1].minute, self._runs[channel]
        after = [[max(run[0], last + 1), *run[1:]] for run in runs if run[1] > last]
        runs[:] = [[run[0], min(run[1], first - 1), *run[2:]] for run in runs if run[0] < first]
        add_ballots(runs, ballots)
        runs += after
        self._note_news(channel, first)
        self._backlog = min(first, self._backlog[0]), runs[-1][1] + _LATE_MINUTES

    def take(self, channel: str, runs: list[Run]) -> None:
        self._runs[channel] = runs
        self._first_minute = min(self._first_minute, runs[0][0] if runs else FOR_EVER)

    def last_minute(self, channel: str) -> int:
        return self._runs[channel][-1][1] if self._runs[channel] else 0

    def open(self, last_minute: int, known: Mapping[str, int]) -> list[int]:
        """The minutes to weigh: those that a channel has something new on, if only that it was absent."""
        minutes: set[int] = set()
        for channel, runs in self._runs.items():
            self._known[channel] = until = max(known.get(channel, FOR_EVER), self.last_minute(channel))
            weighed, until = self._weighed[channel], min(until, last_minute)
            begun = bisect.bisect_right(runs, weighed - _ECHO_MINUTES, key=lambda run: run[1])
            for first, last, *_ in runs[begun:]:
                minutes.update(range(max(first, weighed + 1), min(last + _ECHO_MINUTES, until) + 1))
            self._weighed[channel] = max(weighed, until)
        return sorted(minutes)

    def latest(self, channel: str, minute: int) -> Witness | None:
        """The channel's last ballot up to `minute`, however old."""
        runs = self._runs[channel]
        begun = bisect.bisect_right(runs, minute, key=lambda run: run[0])
        return self._witness(channel, runs[begun - 1], minute) if begun else None

    def history(self, channel: str, minute: int, count: int) -> Iterator[Witness]:
        """Its last `count` ballots up to `minute`, newest first. Of equal ones in a row, only the newest."""
        runs = self._runs[channel]
        for index in range(bisect.bisect_right(runs, minute, key=lambda run: run[0]) - 1, -1, -1):
            if count <= 0:
                return
            yield (witness := self._witness(channel, runs[index], minute))
            count -= witness.minute - runs[index][0] + 1

    def missed(self, channel: str, minute: int) -> int:
        """How many ballots in a row, up to `minute`, will never come. Those that may be late are not counted."""
        last = self.latest(channel, minute)
        return min(minute, self._known[channel]) - (last.minute if last else min(self._first_minute, minute))

    def forget(self, kept_minutes: int) -> None:
        """Keep what a late ballot could still be weighed with, and each channel's last `kept_minutes` before that."""
        newest = max(self._weighed.values(), default=0)
        waited_for = (
            newest - _LATE_MINUTES if self._known[channel] == FOR_EVER else self._known[channel] or newest
            for channel in self._runs
            if self.last_minute(channel) < newest
        )
        self._backlog = self._backlog if newest <= self._backlog[1] else (FOR_EVER, 0)
        oldest = min(newest, self._backlog[0], *waited_for)
        for channel, runs in self._runs.items():
            kept = [witness.minute for witness in self.history(channel, oldest, kept_minutes)]
            index = bisect.bisect_left(runs, min(kept, default=0), key=lambda run: run[1])
            if (index := max(index, len(runs) - _MOST_RUNS)) > 0:
                runs[:index] = [[runs[0][0], runs[index - 1][1], False]]  # it was there, which is all that is kept

    def checkpoint(self) -> dict[str, Any]:
        return {
            "runs": {channel: [list(run) for run in runs] for channel, runs in self._runs.items()},
            "weighed": dict(self._weighed),
            "first_minute": self._first_minute,
        }

    def restore(self, checkpoint: dict[str, Any]) -> None:
        counted, weighed = checkpoint["counted"], checkpoint.get("weighed", {})
        self._runs = {channel: list(map(restored_run, checkpoint["runs"].get(channel, []))) for channel in self._runs}
        self._weighed = {channel: weighed.get(channel, counted) for channel in self._runs}
        self._first_minute = checkpoint.get("first_minute", counted or FOR_EVER)

    def _note_news(self, channel: str, minute: int) -> None:
        self._weighed[channel] = min(self._weighed[channel], minute - 1)
        self._first_minute = min(self._first_minute, minute)

    def _witness(self, channel: str, run: Run, minute: int) -> Witness:
        shaking, departure = (run[3].shaking, run[3].departure) if len(run) == 4 else run[3:] or (None, None)
        return Witness(self._stations[channel], channel, min(run[1], minute), run[2], shaking or CALM, departure)
