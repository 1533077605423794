"""The engine of one channel. The daemon, `replay` and `evaluate` all run this."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from tremorwatch.model.floors import RSAM, FloorTracker, levels_of
from tremorwatch.model.model import Model
from tremorwatch.model.stream import Batch, Spectra, SpectrumStream
from tremorwatch.monitor.alerts import Alert, Finding, in_time_order
from tremorwatch.monitor.episodes import Episodes
from tremorwatch.monitor.rules.amplitude import AmplitudeRule
from tremorwatch.monitor.rules.data_quality import DataQualityRule
from tremorwatch.monitor.rules.inertia import InertiaRule
from tremorwatch.monitor.rules.outlier import OutlierRule
from tremorwatch.monitor.rules.regime_change import RegimeChangeRule
from tremorwatch.monitor.rules.rule import Minute
from tremorwatch.monitor.settings import Rules
from tremorwatch.monitor.tracking import Readings, Track, Tracker
from tremorwatch.times import MINUTE
from tremorwatch.waveforms.packet import Packet
from tremorwatch.waveforms.response import Response

_TOO_QUIET_DB = 20
WARM_UP = 75 * MINUTE  # the longest that the rules look back


class Ballot(NamedTuple):
    """A channel was watching at the end of this minute, and was or was not alarmed."""

    minute: int
    alarmed: bool


class Update(NamedTuple):
    readings: Readings | None
    alerts: list[Alert]
    ballots: list[Ballot]


class Engine:
    def __init__(
        self,
        model: Model,
        channel: str,
        *,
        volcano: str | None = None,
        rules: Rules | None = None,
        response: Response | None = None,
    ) -> None:
        self.model = model
        self.channel = channel
        self.volcano = volcano
        self.rules = rules = rules or Rules()
        settings = model.recipe.spectrum
        least_rsam = 10 ** ((float(model.calibration.node_floors_db[:, RSAM].min()) - _TOO_QUIET_DB) / 20)
        self._bands = model.bands
        self._stream = SpectrumStream(settings, response, least_rsam)
        self._tracker = Tracker(model)
        self._floors = FloorTracker(settings.step)
        self._outlier = OutlierRule(model, rules.outlier, rules.sensitivity)
        self._regime = RegimeChangeRule(model, rules.regime_change)
        self._inertia = InertiaRule(model, rules.inertia, rules.sensitivity)
        self._amplitude = AmplitudeRule(model, rules.amplitude, rules.sensitivity)
        self._quality = DataQualityRule(settings.step, rules.data_quality)
        self._episodes = Episodes()
        self._judged_until = 0  # by a predecessor; earlier windows only warm this engine up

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
        """The end of the last window, sound or not."""
        return self._quality.last_time

    @property
    def resume_time(self) -> int | None:
        """An engine restored from a checkpoint needs the samples from this time on."""
        return self._stream.resume_time

    def skip_to(self, time: int) -> None:
        self._stream.skip_to(time)

    def push(self, packet: Packet) -> list[Update]:
        """Take the next samples. Most packets complete one window or none."""
        return [update for batch in self._stream.push(packet) if (update := self._update(batch))]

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
            "judged_until": self._judged_until,
            "alerts": {name: part.checkpoint() for name, part in self._alert_parts().items()},
            "map": self.model.map_hash,
            "windows": {name: part.checkpoint() for name, part in self._window_parts().items()},
            "bands": self._outlier.band_checkpoint(),
        }

    def restore(self, checkpoint: dict[str, Any]) -> None:
        """From another map's checkpoint only the alerts carry over. The engine then asks for the last hour again."""
        resume_time, self._judged_until = checkpoint["resume_time"], checkpoint["judged_until"]
        for name, part in self._alert_parts().items():
            part.restore(checkpoint["alerts"][name])
        if checkpoint["map"] == self.model.map_hash:
            for name, part in self._window_parts().items():
                part.restore(checkpoint["windows"][name])
            self._outlier.restore_bands(checkpoint["bands"])
        elif resume_time is not None:
            self._judged_until = max(self._judged_until, resume_time)
            resume_time = self._judged_until - WARM_UP
        if resume_time is not None:
            self.skip_to(resume_time)

    def _alert_parts(self) -> dict[str, Any]:
        return {
            "outlier": self._outlier,
            "regime_change": self._regime,
            "inertia": self._inertia,
            "amplitude": self._amplitude,
            "data_quality": self._quality,
            "episodes": self._episodes,
        }

    def _window_parts(self) -> dict[str, Any]:
        return {"stream": self._stream, "tracker": self._tracker, "floors": self._floors}

    def _update(self, batch: Batch) -> Update | None:
        settings = self.model.recipe.spectrum
        if self._judged_until and batch.slots[0] * settings.step < self._judged_until:
            old, batch = batch.split(-(-self._judged_until // settings.step))
            for minute in self._follow(old.spectra)[1] if old.spectra else ():
                self._outlier.warm_up(minute)
            if not len(batch.slots):
                return None
        alerts = self._admit(self._quality.judge(batch.slots * settings.step + settings.window, batch.faults))
        if batch.spectra is None:
            return Update(None, alerts, [])
        track, minutes = self._follow(batch.spectra)
        verdicts = np.empty((len(track.times), 3))
        verdicts[:] = self._verdict()
        ballots = []
        for minute in minutes:
            alerts += self._admit(self._judge(minute))
            verdicts[minute.row :] = self._verdict()
            if not math.isnan(minute.floors[0, 0]):
                ballots.append(Ballot(minute.number, self._episodes.alarmed))
        return Update(Readings(self.model, track, batch.spectra, *verdicts.T), in_time_order(alerts), ballots)

    def _follow(self, spectra: Spectra) -> tuple[Track, list[Minute]]:
        track, calibration = self._tracker.push(spectra), self.model.calibration
        floors_db = calibration.node_floors_db.take(track.bmu, axis=0)
        levels_db = levels_of(spectra, self._bands, calibration.usual_db) - floors_db
        rows, numbers, *levels = self._floors.push(spectra.slots, levels_db)
        if not len(rows):
            return track, []
        ends = zip(rows.tolist(), numbers.tolist(), *levels, strict=True)
        return track, [Minute(number, int(track.times[row]), track, row, *rest) for row, number, *rest in ends]

    def _judge(self, minute: Minute) -> Iterable[Finding]:
        outlier = self._outlier.judge(minute, amplitude_raised=self._amplitude.onset is not None)
        unfamiliar = self._outlier.onset is not None
        regime, inertia = self._regime.judge(minute, unfamiliar), self._inertia.judge(minute, unfamiliar)
        return filter(None, (outlier, regime, self._amplitude.judge(minute), inertia))

    def _verdict(self) -> tuple[float, float, float]:
        regime = np.nan if self._regime.regime is None else self._regime.regime
        return regime, self._outlier.score, self._episodes.alarmed

    def _admit(self, findings: Iterable[Finding]) -> list[Alert]:
        """A rule that is switched off goes on measuring, and may still end an alert from when it was on."""
        alerts = []
        for finding in findings:
            enabled = getattr(self.rules, finding.kind).enabled
            if finding.kind in self._episodes.active or (enabled and finding.state == "raised"):
                finding.evidence["model"] = self.model.hash
                alerts.append(self._episodes.admit(finding.at(self.channel, self.volcano)))
        return alerts
