"""The part of a channel's engine that needs no map: its level, its events and the health of its data."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from tremorwatch._alarm.measure.levels import LevelMeter, MinuteLevels
from tremorwatch._alarm.measure.row import Change, Line, StationMinute
from tremorwatch.arrays import Integers
from tremorwatch.lockstep import Stages, at_once
from tremorwatch.model.analysis import Analysis, Cut, analyse
from tremorwatch.model.stream import Batch, SpectrumStream
from tremorwatch.monitor.alerts import Alert, Finding, in_time_order
from tremorwatch.monitor.episodes import Episodes
from tremorwatch.monitor.rules.data_quality import DataQualityRule
from tremorwatch.monitor.rules.threshold import ThresholdRule
from tremorwatch.monitor.settings import Rules
from tremorwatch.monitor.tracking import Readings
from tremorwatch.severity import rank
from tremorwatch.spectra.band_levels import BandLevels, unmeasured
from tremorwatch.spectra.measures import RSAM_BAND_HZ
from tremorwatch.spectra.settings import SpectrumSettings
from tremorwatch.times import MINUTE, parse_time
from tremorwatch.waveforms.packet import Packet
from tremorwatch.waveforms.response import Response

_WITHOUT_A_MODEL = SpectrumSettings(band_hz=(1, 2))  # the default windows, at any sampling rate from 4 Hz


class Update(NamedTuple):
    readings: Readings | None
    alerts: list[Alert]
    ballots: list[StationMinute]  # the rows of the minutes that ended


class LevelEngine:
    """By itself, it guards a channel that has no model yet."""

    def __init__(
        self,
        channel: str,
        volcano: str | None = None,
        rules: Rules | None = None,
        response: Response | None = None,
        *,
        on_its_own: bool = False,
    ) -> None:
        self.channel = channel
        self.volcano = volcano
        self.rules = rules or Rules()
        self._stream, self._meter = self._front_end(response)
        self._response = response
        self._threshold = ThresholdRule(
            channel, self.rules.threshold, response is not None, response.reduction if response else None
        )
        self._quality = DataQualityRule(self._stream.settings.step, self.rules.data_quality)
        self._on_its_own, self._episodes = on_its_own, Episodes(on_its_own)
        self.rise_db = math.nan  # of the last minute, above the recent background
        # Is given the end and the levels of every window, clipped ones too, and the minutes that they closed.
        self.on_levels: Callable[[Integers, BandLevels, list[MinuteLevels]], None] | None = None

    @property
    def lacks_response(self) -> bool:
        """A threshold cannot be computed, because no epoch of the StationXML covers the data."""
        return self._threshold.lacks_response

    @property
    def active_alerts(self) -> list[Alert]:
        return list(self._episodes.active.values())

    @property
    def condition(self) -> str | None:
        """Why the channel is blind, if it is."""
        return self._quality.condition

    @property
    def faults(self) -> Counter[str]:
        return self._stream.faults

    @property
    def last_time(self) -> int | None:
        """The end of the last window, usable or not."""
        return self._quality.last_time

    @property
    def last_minute(self) -> int:
        """Up to here, a minute that has had no row will get none."""
        settings = self._stream.settings
        return 0 if self.last_time is None else (self.last_time - settings.window + settings.step) // MINUTE

    @property
    def resume_time(self) -> int | None:
        """An engine restored from a checkpoint needs the samples from this time on."""
        return self._stream.resume_time

    def skip_to(self, time: int) -> None:
        self._stream.skip_to(time)

    def push(self, packet: Packet) -> list[Update]:
        """Take the next samples. Most packets complete one window or none."""
        return self.judge(packet, ((cut, analyse(cut)) for cut in self.cut(packet)))

    def cut(self, packet: Packet) -> Iterator[Cut]:
        """The first half of `push`, for a caller that analyses the windows itself: of many channels, or in threads."""
        return self._stream.cut(packet)

    def judge(self, packet: Packet, analysed: Iterable[tuple[Cut, Analysis | None]]) -> list[Update]:
        """The second half. It must come before the next packet is cut."""
        return at_once(self.judging(packet, analysed))

    def judging(self, packet: Packet, analysed: Iterable[tuple[Cut, Analysis | None]]) -> Stages[list[Update]]:
        """`judge`, for a caller that takes many channels through it in lockstep."""
        updates = []
        for cut, analysis in analysed:
            batch = self._stream.batch(cut, analysis)
            yield
            if update := (yield from self._update(batch)):
                updates.append(update)
        return updates

    def last_ballots(self) -> list[StationMinute]:
        """The row of the unfinished minute, for when the data has stopped. It changes nothing here."""
        return [self._row(each, None) for each in self._meter.unfinished()]

    def take_events(self) -> tuple[Any, ...]:
        """Those detected since the last call, by an engine that looks for them."""
        return ()

    def event_counts(self) -> dict[str, int] | None:
        return None

    def fall_silent(self, waiting_since: int) -> list[Alert]:
        """Be told that no window has come for too long, which no amount of data time can show."""
        return self._admit(self._quality.fall_silent(waiting_since))

    def fall_behind(self, lag: int) -> list[Alert]:
        return self._admit(self._quality.fall_behind(lag))

    def catch_up(self) -> list[Alert]:
        return self._admit(self._quality.catch_up())

    def checkpoint(self) -> dict[str, Any]:
        """Numbers, text, lists, dictionaries and arrays; no samples."""
        return {
            "resume_time": self.resume_time,
            "judged_until": 0,
            "map": None,
            "alerts": {name: part.checkpoint() for name, part in self._alert_parts().items()},
        }

    def restore(self, checkpoint: dict[str, Any]) -> None:
        """A part that the checkpoint's engine did not have starts afresh."""
        for name, part in self._alert_parts().items():
            if name in checkpoint["alerts"]:
                part.restore(checkpoint["alerts"][name])
        if checkpoint["resume_time"] is not None:
            self.skip_to(checkpoint["resume_time"])

    @property
    def _reduction(self) -> float | None:
        return self._reduction_at(self.last_time or 0)

    def _reduction_at(self, end: int) -> float | None:
        """For the window that ends then. A station may have been moved."""
        return self._response.reduction_at(end - self._stream.settings.window) if self._response else None

    def _front_end(self, response: Response | None) -> tuple[SpectrumStream, LevelMeter]:
        return SpectrumStream(_WITHOUT_A_MODEL, response), LevelMeter(_WITHOUT_A_MODEL.step)

    def _alert_parts(self) -> dict[str, Any]:
        """Those that mean the same to any map."""
        return {
            "loudness": self._meter,
            "threshold": self._threshold,
            "data_quality": self._quality,
            "episodes": self._episodes,
        }

    def _update(self, batch: Batch) -> Stages[Update | None]:
        alerts = self._judge_quality(batch)
        yield
        rows = [self._row(each, alerts) for each in self._measure(batch)]
        return Update(None, in_time_order(alerts), rows)

    def _judge_quality(self, batch: Batch) -> list[Alert]:
        settings = self._stream.settings
        times, faults = batch.slots * settings.step + settings.window, batch.faults
        if self.last_time is not None and times[0] <= self.last_time:  # a first model goes over the last hour again
            times, faults = times[times > self.last_time], faults[times > self.last_time]
        return self._admit(self._quality.judge(times, faults)) if len(times) else []

    def _measure(self, batch: Batch) -> list[MinuteLevels]:
        levels, settings = batch.levels or unmeasured(len(batch.slots)), self._stream.settings
        minutes = self._meter.push(batch.slots, levels, batch.transients)
        if self.on_levels:
            self.on_levels(batch.slots * settings.step + settings.window, levels, minutes)
        self.rise_db = minutes[-1].rise_db if minutes else self.rise_db
        return minutes

    def _row(self, levels: MinuteLevels, alerts: list[Alert] | None) -> StationMinute:
        """Close a minute, and add its alerts to `alerts`. With None, the row is provisional and leaves no trace."""
        settings = self._stream.settings
        time = levels.minute * MINUTE + settings.window - settings.step
        if alerts is not None and (finding := self._threshold.judge(time, levels.rsam_db, self._reduction_at(time))):
            alerts += self._admit([finding])
        change = self._change(levels, is_final=alerts is not None)
        if (alert := self._episodes.active.get("threshold")) and alert.is_alarm:
            change = _with_threshold(alert, change)
        shaking, onsets = (levels.shaking, levels.onsets) if self.rules.loud.enabled else (None, ())
        return StationMinute(levels.minute, self._episodes.alarmed, shaking, change, onsets, self._line())

    def _change(self, levels: MinuteLevels, *, is_final: bool) -> Change | None:
        return None

    def _line(self) -> Line | None:
        return None

    def _provenance(self) -> str | None:
        return None

    def _admit(self, findings: Iterable[Finding]) -> list[Alert]:
        """A rule that is switched off goes on measuring, and may still end an alert from when it was on."""
        alerts = []
        for finding in findings:
            enabled = getattr(self.rules, finding.kind).enabled
            if finding.kind in self._episodes.active or (enabled and finding.state == "raised"):
                finding.evidence["model"] = self._provenance()
                alerts.append(self._episodes.admit(finding.at(self.channel, self.volcano)))
        return alerts


def _with_threshold(alert: Alert, change: Change | None) -> Change:
    """A threshold that the observatory has set holds, whatever else may explain the signal."""
    if change and change.severity and rank(change.severity) > rank(alert.severity):
        return change._replace(is_threshold=True, follows=None)
    alarm = Change(1, 0, RSAM_BAND_HZ, parse_time(alert.onset), severity=alert.severity, alert=alert.id)
    return alarm._replace(remark=alert.message, is_threshold=True)
