"""`network`: several of a volcano's stations are alarmed together.

The vote runs on data time. Whoever feeds it says up to which minute the ballots are complete enough to count.
"""

import bisect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from tremorwatch.monitor.alerts import Alert, Finding, State
from tremorwatch.monitor.engine import Ballot
from tremorwatch.monitor.settings import NetworkSettings
from tremorwatch.times import MINUTE, parse_time

_ALIVE_MINUTES = 3  # a channel with no ballot for this long neither votes nor vetoes
_ARRESTOR_MINUTES = 3  # a distant station sees the same cause weaker, and so later: give it this long
_REPORT_DELAY = MINUTE  # a minute's last window ends after the minute does
_MOST_RUNS = 10_000


class Tally(NamedTuple):
    alarmed: list[str]  # stations
    able: list[str]
    arrestor: str | None  # "quiet", "alarmed" or "dead"


def station_of(channel: str) -> str:
    """The components of one station have one vote."""
    return ".".join(channel.split(".")[:2])


def add_ballots(runs: list[list[int]], ballots: Iterable[Ballot]) -> None:
    """Extend a channel's runs of [first minute, last minute, alarmed]. A ballot cast twice counts once."""
    for minute, alarmed in ballots:
        if runs and runs[-1][1:] == [minute - 1, alarmed]:
            runs[-1][1] = minute
        elif not runs or minute > runs[-1][1]:
            runs.append([minute, minute, alarmed])


class NetworkVote:
    def __init__(self, volcano: str, channels: Sequence[str], settings: NetworkSettings) -> None:
        self.volcano = volcano
        self._settings = settings
        self.channels = channels
        self._voters = [channel for channel in channels if channel != settings.arrestor]
        self.stations = len({station_of(channel) for channel in self._voters})
        self.needed = settings.stations or max(2, self.stations // 2 + 1)
        self._runs: dict[str, list[list[int]]] = {channel: [] for channel in channels}
        self.counted = 0  # the last minute
        self._carried_since: int | None = None
        self.tally = Tally([], [], None)
        self.active: Alert | None = None

    def cast(self, channel: str, ballots: Iterable[Ballot]) -> None:
        add_ballots(self._runs[channel], ballots)

    def take(self, runs: Mapping[str, list[list[int]]]) -> None:
        """Whole records of ballots, by channel, as `add_ballots` builds them."""
        self._runs |= {channel: each for channel, each in runs.items() if channel in self._runs}

    def last_minute(self, channel: str) -> int:
        return self._runs[channel][-1][1] if self._runs[channel] else 0

    def count_until(self, last_minute: int) -> list[Alert]:
        alerts = [alert for minute in self._minutes_with_ballots(last_minute) for alert in self._count(minute)]
        self.counted = max(self.counted, last_minute)
        forgotten = self.counted - max(self._settings.span_minutes, _ALIVE_MINUTES)
        for runs in self._runs.values():
            runs[:] = [run for run in runs if run[1] > forgotten][-_MOST_RUNS:]
        return alerts

    def checkpoint(self) -> dict[str, Any]:
        return {
            "runs": {channel: [list(run) for run in runs] for channel, runs in self._runs.items()},
            "counted": self.counted,
            "carried_since": self._carried_since,
            "tally": list(self.tally),
            "active": self.active.model_dump() if self.active else None,
        }

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._runs = {channel: checkpoint["runs"].get(channel, []) for channel in self._runs}
        self.counted, self._carried_since = checkpoint["counted"], checkpoint["carried_since"]
        self.tally = Tally(*checkpoint["tally"])
        self.active = Alert(**checkpoint["active"]) if checkpoint["active"] else None

    def _minutes_with_ballots(self, last_minute: int) -> list[int]:
        minutes: set[int] = set()
        for first, last, _ in (run for runs in self._runs.values() for run in runs):
            minutes.update(range(max(first, self.counted + 1), min(last, last_minute) + 1))
        return sorted(minutes)

    def _count(self, minute: int) -> Iterator[Alert]:
        self.tally = tally = self._tally(minute)
        if self.active is not None:
            if len(tally.alarmed) < self.needed:
                yield self._clear(minute, self.active)
        elif len(tally.alarmed) < self.needed or tally.arrestor == "alarmed" or not self._settings.enabled:
            self._carried_since = None
        else:
            self._carried_since = minute if self._carried_since is None else self._carried_since
            if tally.arrestor != "quiet" or minute - self._carried_since >= _ARRESTOR_MINUTES:
                yield self._raise(minute, self._carried_since)

    def _tally(self, minute: int) -> Tally:
        able = [channel for channel in self._voters if self._is_alive(channel, minute)]
        alarmed = [channel for channel in able if self._was_alarmed(channel, minute)]
        arrestor = self._settings.arrestor
        if arrestor is not None:
            alive = self._is_alive(arrestor, minute)
            arrestor = "dead" if not alive else "alarmed" if self._was_alarmed(arrestor, minute) else "quiet"
        return Tally(sorted(set(map(station_of, alarmed))), sorted(set(map(station_of, able))), arrestor)

    def _is_alive(self, channel: str, minute: int) -> bool:
        return next(self._runs_reaching(channel, minute, _ALIVE_MINUTES), None) is not None

    def _was_alarmed(self, channel: str, minute: int) -> bool:
        return any(alarmed for _, _, alarmed in self._runs_reaching(channel, minute, self._settings.span_minutes))

    def _runs_reaching(self, channel: str, minute: int, span: int) -> Iterator[list[int]]:
        runs = self._runs[channel]
        begun = bisect.bisect_right(runs, minute, key=lambda run: run[0])
        return takewhile(lambda run: minute < run[1] + span, (runs[index] for index in range(begun - 1, -1, -1)))

    def _raise(self, minute: int, since: int) -> Alert:
        tally = self.tally
        arrestor = {None: "", "quiet": "; the arrestor is quiet", "dead": "; the arrestor is dead and cannot veto"}
        message = (
            f"{len(tally.alarmed)} stations on {self.volcano} are alarmed ({', '.join(tally.alarmed)}); "
            f"{len(tally.able)} of its {self.stations} could vote{arrestor[tally.arrestor]}."
        )
        self.active = self._alert("raised", since * MINUTE, minute, message)
        self.active.evidence["episode"] = self.active.id
        return self.active

    def _clear(self, minute: int, raised: Alert) -> Alert:
        self.active, self._carried_since = None, None
        lost = [station for station in raised.evidence["stations_alarmed"] if station not in self.tally.able]
        caution = f", and {', '.join(lost)} went blind while alarmed, so this may not be calm" if lost else ""
        message = (
            f"Fewer than {self.needed} stations on {self.volcano} are alarmed now; "
            f"{len(self.tally.able)} of its {self.stations} could vote{caution}."
        )
        cleared = self._alert("cleared", parse_time(raised.onset), minute, message)
        cleared.evidence["episode"] = raised.id
        return cleared

    def _alert(self, state: State, onset: int, minute: int, message: str) -> Alert:
        evidence = {
            "stations_alarmed": self.tally.alarmed,
            "stations_able_to_vote": self.tally.able,
            "stations": self.stations,
            "stations_needed": self.needed,
            "span_minutes": self._settings.span_minutes,
            "arrestor": self.tally.arrestor,
            "notice": self._settings.severity,
        }
        time = minute * MINUTE + _REPORT_DELAY
        return Finding("network", state, self._settings.severity, onset, time, message, evidence).at(None, self.volcano)
