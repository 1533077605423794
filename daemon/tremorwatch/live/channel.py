"""One channel in the daemon: its engine, and everything about it that needs a clock."""

import logging
import math
import time
import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from tremorwatch._alarm.measure.levels import MinuteLevels
from tremorwatch._alarm.measure.row import StationMinute
from tremorwatch.arrays import Integers
from tremorwatch.config.file import TimingConfig
from tremorwatch.config.loaded import ChannelPlan, UntrainedPlan
from tremorwatch.history.scribe import Scribe
from tremorwatch.live.backlog import Mender, Stretch
from tremorwatch.live.cadence import Cadence
from tremorwatch.live.kept_state import KeptState
from tremorwatch.live.results import ChannelResults
from tremorwatch.live.summaries import Findings, LiveSummaries
from tremorwatch.lockstep import Stages, at_once
from tremorwatch.model.analysis import Analysis, Cut, analyse
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.level_engine import LevelEngine, Update
from tremorwatch.spectra.band_levels import BandLevels
from tremorwatch.store.writer import Commit
from tremorwatch.times import MINUTE, SECOND, describe_duration, nanoseconds, parse_time
from tremorwatch.waveforms.link import FUTURE
from tremorwatch.waveforms.packet import Packet, joined
from tremorwatch.waveforms.reordering import Reorderer

_FAST_CLOCK = MINUTE  # further ahead than this, its rows miss those of its neighbours
_CATCHING_UP = MINUTE

log = logging.getLogger(__name__)


class _Waiting(NamedTuple):
    """A packet that the engine has cut, and not yet judged."""

    packet: Packet
    cuts: list[Cut]
    now: float


class LiveChannel:
    """`now` is the worker's clock, in seconds. It stands still while ingest is held back: no channel's fault."""

    def __init__(
        self,
        plan: ChannelPlan | UntrainedPlan,
        timing: TimingConfig,
        checkpoint: dict[str, Any] | None,
        scribe: Scribe | None = None,
    ) -> None:
        self.plan = plan
        self._timing = timing
        self._faults: Counter[str] = Counter()
        self._engine = self._new_engine()
        self._results = ChannelResults(plan, checkpoint)
        self._received: int | None = checkpoint["received"] if checkpoint else None  # wall time of the last window
        if checkpoint:
            # Until data has come, the resume time is only an earlier `start`, which may have been a mistake.
            self._engine.restore(checkpoint["engine"] | ({} if checkpoint["received"] else {"resume_time": None}))
        if self._engine.resume_time is None and plan.start is not None:
            self._engine.skip_to(plan.start)
        self._kept = KeptState(self._engine)
        self._due = 0  # when the next sample is
        self._reorderer = Reorderer(nanoseconds(timing.reorder_seconds), self._faults, self._engine.resume_time)
        self._started = time.time_ns()
        self._last_packet = self._last_window = 0.0
        self._behind: tuple[float, int] | None = None  # since when, and by how much, it has not been catching up
        self._written_faults: dict[str, int] = {}
        self._checkpoint_turn, (self._stagger, self._stagger_seconds) = -1, divmod(zlib.crc32(plan.id.encode()), 60)
        self._trouble: str | None = None
        self._ballots: list[StationMinute] = []
        self._levels: list[tuple[Integers, BandLevels]] = []  # of the packet in hand
        self._summaries = LiveSummaries(plan, scribe, (checkpoint or {}).get("summaries")) if scribe else None
        self._unsummarised: Findings | None = None
        self._waiting: _Waiting | None = None
        self._mender = Mender()
        self._mended_ballots: list[StationMinute] = []
        self._cadence = Cadence(plan.rules.data_quality.silent_minutes * 60, (checkpoint or {}).get("cadence", 0))
        self.changed = True

    @property
    def resume_time(self) -> int | None:
        return self._engine.resume_time

    @property
    def last_minute(self) -> int:
        """Up to here, its rows are all in."""
        return self._engine.last_minute

    @property
    def last_window(self) -> float:
        """When it came, by the worker's clock."""
        return self._last_window

    def patience(self, least_seconds: float) -> float:
        """How long a silence of this channel means nothing."""
        return self._cadence.patience(least_seconds)

    def take_mended_ballots(self) -> list[StationMinute]:
        """Those that a backlog has added or changed."""
        ballots, self._mended_ballots = self._mended_ballots, []
        return ballots

    def last_ballots(self) -> list[StationMinute]:
        return self._engine.last_ballots()

    def is_blind(self, now: float) -> bool:
        return self._engine.condition is not None or now - self._last_window > self.patience(self._timing.stale_seconds)

    def take(self, packets: Iterable[Packet], now: float) -> None:
        self.cut(packets, now)
        self._finish_alone()
        self._settle()
        self._summarise()

    def cut(self, packets: Iterable[Packet], now: float) -> list[Cut]:
        """As `take`, but the last packet's windows are returned. Analyse them with other channels', and `finish`."""
        self._last_packet = now
        horizon = time.time_ns() + FUTURE  # a packet dated beyond it would spoil the resume time
        ordered = []
        for packet in packets:
            if packet.start > horizon:
                self._note_trouble("future_time")
                continue
            if is_backlog := self._mender.claims(packet, now):
                self._faults["backlog"] += 1
            ordered += (released := [] if is_backlog else self._reorderer.push(packet))
            # Several released at once may have crossed a gap, whose backlog may be the very next packet.
            if is_backlog or len(released) > 1:
                self._process(ordered, now)
                self._mend(now)
                ordered = []
        self._process(ordered, now)
        if not (self._waiting and self._waiting.cuts):
            self.finish([])
        return self._waiting.cuts if self._waiting else []

    def finish(self, analyses: Iterable[Analysis | None]) -> None:
        at_once(self.finishing(analyses))

    def finishing(self, analyses: Iterable[Analysis | None]) -> Stages[None]:
        if waiting := self._waiting:
            self._waiting, self._levels = None, []
            try:
                updates = yield from self._engine.judging(waiting.packet, zip(waiting.cuts, analyses, strict=True))
                if updates:
                    yield
                    for readings in (update.readings for update in updates if update.readings):
                        self._results.add_readings(readings)
                    yield
                    self._note_updates(updates, waiting.now)
            except Exception:  # noqa: BLE001
                self._recover(waiting.packet)

    def tick(self, now: float) -> None:
        """Notice what does not happen."""
        if now - self._last_packet >= min(self._timing.reorder_seconds, self._timing.stale_seconds / 2):
            while released := self._reorderer.give_up():
                self._process(released, now)
        self._mend(now)
        self._summarise()
        if now - self._last_window > self.patience(self._timing.stale_seconds):
            self.pause_summaries()
        self.changed |= self._faults.total() + self._engine.faults.total() != sum(self._written_faults.values())
        if now - self._last_window > self.plan.rules.data_quality.silent_minutes * 60:
            self._note_alerts(self._engine.fall_silent(self._started))
        elif not self.is_blind(now) or self._engine.condition == "late":
            self._check_lateness(now)

    def pause_summaries(self) -> None:
        self._summarise()
        if self._summaries:
            self._summaries.pause()

    def take_ballots(self) -> list[StationMinute]:
        ballots, self._ballots = self._ballots, []
        return ballots

    def checkpoint(self) -> dict[str, Any]:
        self._settle()
        self._summarise()
        own = {"engine": self._kept.checkpoint, "received": self._received, "cadence": self._cadence.seconds}
        own |= self._results.checkpoint()
        return own | ({"summaries": self._summaries.checkpoint()} if self._summaries else {})

    @property
    def has_news(self) -> bool:
        """Its checkpoint must be written with its results, and so must its volcano's."""
        return bool(self._results.alerts or self._engine.condition or self._checkpoint_turn < 0)

    def write_to(self, commit: Commit) -> None:
        self._written_faults = self._fault_counts()
        commit.channels[self.plan.id] = self._state()
        if self.has_news:
            self._save_to(commit)
        self._results.write_to(commit, self._timing.late_seconds)
        self.changed = False

    def save_if_due(self, commit: Commit, minutes: int = 1) -> None:
        """After `write_to`. Going back some `minutes` is harmless, as the results come out the same."""
        if (self._turn() + self._stagger) // minutes != (self._checkpoint_turn + self._stagger) // minutes:
            self._save_to(commit)
        if minutes == 1:  # with time to spare, an engine that fails need not go back at all
            self._settle()
        else:
            self._kept.drop_windows()

    def _turn(self) -> int:
        """Checkpoints are large, so channels take turns."""
        return ((self.resume_time or 0) + self._stagger_seconds * SECOND) // MINUTE

    def _save_to(self, commit: Commit) -> None:
        commit.checkpoints[self.plan.id], self._checkpoint_turn = self.checkpoint(), self._turn()

    def _process(self, packets: list[Packet], now: float) -> None:
        if packets:
            self._cadence.note(now, packets[0].start, packets[-1].end)
        for packet in joined(packets):
            self._finish_alone()
            if packet.start - self._due > SECOND:  # a backlog is gone over from the state before its gap
                self._settle()
            self._due = packet.end
            self._mender.follow(packet, self._kept.checkpoint, now)
            try:
                self._waiting = _Waiting(packet, list(self._engine.cut(packet)), now)
            except Exception:  # noqa: BLE001
                self._recover(packet)

    def _finish_alone(self) -> None:
        if self._waiting:
            self.finish(map(analyse, self._waiting.cuts))

    def _recover(self, packet: Packet) -> None:
        if self._trouble != "error":
            log.exception("%s: the engine failed on a packet, and goes on from its last state.", self.plan.id)
        self._note_trouble("error")
        self._engine = self._restarted_engine(after=packet.end)
        self._kept.take(self._engine)

    def _note_updates(self, updates: list[Update], now: float) -> None:
        alerts = [alert for update in updates for alert in update.alerts]
        self._results.alerts += alerts
        self._mender.has_alerted |= any(alert.kind != "data_quality" for alert in alerts)
        self._ballots += (ballot for update in updates for ballot in update.ballots)
        events = self._engine.take_events()
        self._results.events += events
        self._last_window, self._received, self._trouble = now, time.time_ns(), None
        resume_time, self.changed = self._engine.resume_time, True
        self._mender.forget_before(resume_time or 0)
        self._summarise()
        self._unsummarised, self._levels = (self._levels, updates, events, resume_time), []
        if sum(len(ends) for ends, _ in self._unsummarised[0]) != 1:
            self._summarise()
        self._kept.follow(self._engine, has_told=bool(alerts or events))

    def _settle(self) -> None:
        if not self._waiting:
            self._kept.settle(self._engine)

    def _summarise(self) -> None:
        """A single window can wait until the rush after its end is over."""
        findings, self._unsummarised = self._unsummarised, None
        if self._summaries and findings:
            try:
                self._summaries.push(*findings)
            except Exception:
                if not self._faults["error"]:
                    log.exception("%s: a window is left out of the summaries.", self.plan.id)
                self._faults["error"] += 1

    def _mend(self, now: float) -> None:
        self._finish_alone()
        if stretch := self._mender.finished(now):
            try:
                self._go_over(stretch)
            except Exception:
                log.exception("%s: the engine failed on a backlog, which is left out.", self.plan.id)

    def _go_over(self, stretch: Stretch) -> None:
        """The engine that has seen everything takes over, unless that would contradict an alert that is out."""
        engine = self.plan.engine(on_its_own=False)
        engine.restore(stretch.checkpoint)
        updates = [update for packet in joined(stretch.packets) for update in engine.push(packet)]
        ballots = [ballot for update in updates for ballot in update.ballots]
        self._results.events += (each for each in engine.take_events() if parse_time(each.start) < stretch.gap.end)
        health = [[each for each in one.active_alerts if each.kind == "data_quality"] for one in (engine, self._engine)]
        if stretch.has_alerted or health[0] != health[1]:
            in_gap = (each for each in ballots if stretch.gap.start < each.minute * MINUTE <= stretch.gap.end)
            self._mended_ballots += (replace(each, alarmed=False, change=None, line=None) for each in in_gap)
        else:
            self._results.alerts += (
                alert for update in updates for alert in update.alerts if alert.kind != "data_quality"
            )
            self._mended_ballots += ballots
            self._faults += self._engine.faults
            engine.faults.clear()
            self._engine, engine.on_levels = engine, self._note_levels
            self._kept.take(self._engine)
        self.changed = True
        log.info(
            "%s: %s of backlog for %s has been judged. It is not in the history; `history fill` adds its summaries.",
            *(self.plan.id, describe_duration(stretch.backlog), stretch.gap),
        )

    def _new_engine(self) -> LevelEngine:
        engine = self.plan.engine(on_its_own=False)
        engine.on_levels = self._note_levels
        return engine

    def _note_levels(self, times: Integers, levels: BandLevels, minutes: list[MinuteLevels]) -> None:
        self._results.add_levels(minutes)
        self._levels.append((times, levels))

    def _restarted_engine(self, after: int) -> LevelEngine:
        self._faults += self._engine.faults
        engine = self._new_engine()
        engine.restore(self._kept.to_restart(self._engine))
        engine.skip_to(max(after, engine.resume_time or after))
        return engine

    def _check_lateness(self, now: float) -> None:
        """Old data that is catching up is no fault; data that stays behind is."""
        lag = time.time_ns() - (self._engine.last_time or time.time_ns())
        limit = nanoseconds(self._timing.late_seconds)
        if lag < limit / 2:
            self._behind = None
            self._note_alerts(self._engine.catch_up())
        elif lag > limit:
            if self._behind is None or lag < self._behind[1] - _CATCHING_UP:
                self._behind = now, lag
            elif now - self._behind[0] > self.plan.rules.data_quality.silent_minutes * 60:
                self._note_alerts(self._engine.fall_behind(lag))

    def _note_alerts(self, alerts: list[Alert]) -> None:
        if alerts or self._kept.checkpoint["alerts"]["data_quality"]["condition"] != self._engine.condition:
            self._results.alerts += alerts
            self._kept.take(self._engine)
            self.changed = True

    def _note_trouble(self, trouble: str) -> None:
        self._faults[trouble] += 1
        self._trouble, self.changed = trouble, True

    def _fault_counts(self) -> dict[str, int]:
        return dict(self._faults + self._engine.faults) if self._faults or self._engine.faults else {}

    def _state(self) -> dict[str, Any]:
        engine, received = self._engine, self._received or self._started
        is_ahead = (engine.last_time or 0) > received + _FAST_CLOCK
        unanswered = "no_response" if engine.lacks_response else None
        return {
            **self._results.state(),
            "id": self.plan.id,
            "volcano": self.plan.volcano,
            "rise_db": None if math.isnan(engine.rise_db) else round(engine.rise_db, 1),
            "active_alerts": [alert.model_dump() for alert in engine.active_alerts],
            "events_last_hour": engine.event_counts(),
            "faults": self._written_faults,
            "condition": self._trouble or ("future_time" if is_ahead else engine.condition) or unanswered,
            "stale_at": received / SECOND + self.patience(self._timing.stale_seconds),
            "has_delivered": self._received is not None,
        }
