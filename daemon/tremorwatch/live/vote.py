"""When a volcano's minutes are judged, while its stations report with different delays, or die."""

import logging
import math
import time
from collections import deque
from typing import Any

from tremorwatch._alarm.measure.row import StationMinute
from tremorwatch._alarm.name.seismicity import Count
from tremorwatch._alarm.rows import ALIVE_MINUTES
from tremorwatch._alarm.volcano import VolcanoMonitor
from tremorwatch.config.file import TimingConfig
from tremorwatch.live.channel import LiveChannel
from tremorwatch.monitor.alerts import Alert, Finding, State
from tremorwatch.state._event_counts import event_count_row, event_counts_name
from tremorwatch.store.writer import Commit
from tremorwatch.times import parse_time

_GRACE_SECONDS = 15  # for the ordinary scatter of arrivals, so that an alert names every station, as in a replay
_STIRRED_SECONDS = 300  # after any evidence, a calm row may be the one that its minute waits for
_MENDED_SECONDS = 600
_COUNT_WAIT_MINUTES = 10

_log = logging.getLogger(__name__)


def checkpoint_name(volcano: str) -> str:
    return f"volcano:{volcano}"  # no channel id has a colon


class LiveVote:
    """A minute is judged once every station has reported it, or just after any did; and again for each late row.

    Only its own silence, of `vote_seconds` by the daemon's clock, makes a station absent. No other station's data does.
    """

    def __init__(self, vote: VolcanoMonitor, watches: list[LiveChannel], timing: TimingConfig) -> None:
        self.vote = vote
        self.name = checkpoint_name(vote.volcano)
        self._channels = watches
        self._timing = timing
        self._arrivals: deque[tuple[float, int]] = deque()  # when rows came, and up to which minute
        self._silent: set[LiveChannel] = set()
        self._link_returned = self._calm_from = 0.0
        self._counted: tuple[int, dict[str, int]] | None = None
        self._alerts: list[Alert] = []
        self._is_uneasy = True
        self._fault: Alert | None = None
        self._failed_at = -math.inf
        self._now = 0.0
        self._saved: dict[str, Any] = {}
        self.changed = True
        vote.on_error, vote.counts = self._fail, {}

    def _resume(self, checkpoint: dict[str, Any]) -> None:
        """From a checkpoint that cannot be read, the volcano starts afresh and says so."""
        fresh, fault = self.vote.checkpoint(), checkpoint.get("fault")
        self._fault = fault and Alert(**fault)
        try:
            self.vote.restore(checkpoint)
        except Exception as error:  # noqa: BLE001
            self.vote.restore(fresh)
            self._fail(error)

    def _checkpoint(self) -> dict[str, Any]:
        try:
            self._saved = self.vote.checkpoint()
        except Exception as error:  # noqa: BLE001
            self._fail(error)
        return self._saved | {"fault": self._fault and self._fault.model_dump()}

    def _fail(self, error: Exception) -> None:
        """A failure is a fault of this volcano alone. Its next minute is tried as usual."""
        self._failed_at, self.changed = self._now, True
        if self._fault is None:
            _log.error("%s could not be judged.", self.vote.volcano, exc_info=error)
            message = f"{self.vote.volcano} is not being judged, so an eruption may not be told. The log has the error."
            self._fault = self._report("raised", message)

    def _report(self, state: State, message: str) -> Alert:
        now, evidence = time.time_ns(), {"condition": "error", "episode": None, "notice": "warning"}
        onset = parse_time(self._fault.onset) if self._fault else now
        self._alerts.append(
            Finding("data_quality", state, "warning", onset, now, message, evidence).at(None, self.vote.volcano)
        )
        return self._alerts[-1]

    def can_wait(self, channel: LiveChannel, now: float) -> bool:
        """Take the channel's rows. While all is calm and nobody is silent, they can be judged at the next tick."""
        self._add(channel, channel.take_ballots(), now)
        return not (channel.has_news or self._silent or self._is_uneasy or now < self._calm_from)

    def collect(self, now: float) -> None:
        self._now, judged = now, self.vote.judged
        try:
            self._collect(now)
        except Exception as error:  # noqa: BLE001
            self._fail(error)
        if self._fault and self.vote.judged > judged and now - self._failed_at > _MENDED_SECONDS:
            self._report("cleared", f"{self.vote.volcano} is being judged again.")
            self._fault = None

    def _collect(self, now: float) -> None:
        for channel in self._channels:
            self._add(channel, channel.take_ballots(), now)
            if mended := channel.take_mended_ballots():
                self.vote.replace_rows(channel.plan.id, mended)
                self._counted, self.changed = None, True
        known = self._note_silences(now)
        newest = max(map(self.vote.last_minute, self.vote.channels))
        if known:
            ready = min(known.values())
        else:  # data time goes on by the daemon's clock
            silence = min(self._overdue(channel, now) for channel in self._channels)
            ready = newest and newest + ALIVE_MINUTES + int(silence // 60)
        was_counted = (ready, known) == self._counted
        self._counted = ready, known
        while self._arrivals and now - self._arrivals[0][0] >= min(_GRACE_SECONDS, self._timing.vote_seconds):
            ready, was_counted = max(ready, self._arrivals.popleft()[1]), False
        if not was_counted:
            before = self.vote.judged, self.vote.tally
            self._alerts += self.vote.judge_until(ready, known)
            self._is_uneasy = any(each.is_alarm for each in self.vote.active_alerts)
            self.changed |= bool(self._alerts) or before != (self.vote.judged, self.vote.tally)

    def _add(self, channel: LiveChannel, rows: list[StationMinute], now: float) -> None:
        if rows:
            try:
                self.vote.add_rows(channel.plan.id, rows)
            except Exception as error:  # noqa: BLE001
                self._fail(error)
            self._arrivals.append((now, rows[-1].minute))
            if any(each.alarmed or each.shaking or each.change for each in rows):
                self._calm_from = now + _STIRRED_SECONDS
            self.changed = True

    def _overdue(self, channel: LiveChannel, now: float) -> float:
        return now - channel.last_window - channel.patience(self._timing.vote_seconds)

    def _note_silences(self, now: float) -> dict[str, int]:
        """Return how far each channel that is not silent has been heard."""
        silent = {channel for channel in self._channels if self._overdue(channel, now) >= 0}
        if self._silent - silent:  # those behind the same link will bring their backlogs in a moment
            self._link_returned = now
        for channel in silent - self._silent:
            self._add(channel, channel.last_ballots(), now)
        self._silent = silent
        expected = now - self._link_returned < self._timing.vote_seconds / 3
        return {channel.plan.id: channel.last_minute for channel in self._channels if expected or channel not in silent}

    def write_to(self, commit: Commit) -> None:
        vote, checkpoint = self.vote, self._checkpoint()
        if counts := self._settled_counts():
            commit.history.setdefault(event_counts_name(vote.volcano), []).extend(map(event_count_row, counts))
        commit.volcanoes[vote.volcano] = {
            "name": vote.volcano,
            "channels": list(vote.channels),
            "stations": vote.stations,
            "stations_needed": vote.needed,
            "stations_able_to_vote": vote.tally.able,
            "stations_alarmed": vote.tally.alarmed,
            "arrestor": vote.tally.arrestor,
            "active_alerts": [alert.model_dump() for alert in filter(None, (*vote.active_alerts, self._fault))],
            "present": dict(vote.episodes.present),
            "activities": vote.episodes.as_told(vote.judged),
            "usual_events_per_hour": vote.usual_per_hour,
        }
        commit.checkpoints[self.name] = checkpoint
        commit.add_alerts(self._alerts, self._timing.late_seconds)
        self._alerts, self.changed = [], False

    def _settled_counts(self) -> list[Count]:
        """The history cannot be put right, so a minute's events wait a while for the stations that are late."""
        counts, heard = self.vote.counts or {}, (self._counted[1].values() if self._counted else ())
        until = max(min(heard, default=self.vote.judged), self.vote.judged - _COUNT_WAIT_MINUTES)
        return [counts.pop(minute) for minute in sorted(counts) if minute <= until]
