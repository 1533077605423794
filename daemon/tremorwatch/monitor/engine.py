"""The engine of one channel. The daemon, `replay` and `evaluate` all run this."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tremorwatch._alarm.measure.levels import LevelMeter, MinuteLevels
from tremorwatch._alarm.measure.outlier.floors import RSAM, FloorTracker, levels_above
from tremorwatch._alarm.measure.row import Change, Line
from tremorwatch.lockstep import Stages
from tremorwatch.model.model import Model
from tremorwatch.model.sources import KnownSource
from tremorwatch.model.stream import Batch, Spectra, SpectrumStream
from tremorwatch.monitor._change import ChangeTracker
from tremorwatch.monitor.alerts import Finding, in_time_order
from tremorwatch.monitor.level_engine import LevelEngine, Update
from tremorwatch.monitor.rules.amplitude import AmplitudeRule
from tremorwatch.monitor.rules.excuse import Excuser
from tremorwatch.monitor.rules.inertia import InertiaRule
from tremorwatch.monitor.rules.outlier import OutlierRule
from tremorwatch.monitor.rules.regime_change import RegimeChangeRule
from tremorwatch.monitor.rules.rule import Minute
from tremorwatch.monitor.settings import Rules
from tremorwatch.monitor.tracking import Readings, Track, Tracker
from tremorwatch.times import MINUTE
from tremorwatch.waveforms.response import Response

__all__ = ["WARM_UP", "Engine", "Update"]

_TOO_QUIET_DB = 20
WARM_UP = 75 * MINUTE  # the longest that the rules look back


class Engine(LevelEngine):
    """Adds the map and its rules."""

    def __init__(
        self,
        model: Model,
        channel: str,
        *,
        volcano: str | None = None,
        rules: Rules | None = None,
        response: Response | None = None,
        on_its_own: bool = True,
        sources: Sequence[KnownSource] = (),
    ) -> None:
        """An engine `on_its_own` has no volcano to decide whom to tell, and so marks its own notices."""
        self.model = model
        super().__init__(channel, volcano, rules, response, on_its_own=on_its_own)
        settings, rules = model.recipe.spectrum, self.rules
        self._bands = model.bands
        self._tracker = Tracker(model)
        self._floors = FloorTracker(settings.step)
        self._outlier = OutlierRule(model, rules.outlier, rules.sensitivity, sources)
        self._excuser = Excuser(sources, rules)
        self._regime = RegimeChangeRule(model, rules.regime_change)
        self._inertia = InertiaRule(model, rules.inertia, rules.sensitivity)
        self._amplitude = AmplitudeRule(model, rules.amplitude, rules.sensitivity)
        self._changes = ChangeTracker(model, rules, self._outlier, self._amplitude)
        self._judged_until = 0  # by a predecessor; earlier windows only warm this engine up

    def checkpoint(self) -> dict[str, Any]:
        return super().checkpoint() | {
            "judged_until": self._judged_until,
            "map": self.model.map_hash,
            "windows": {name: part.checkpoint() for name, part in self._window_parts().items()},
            "bands": self._outlier.band_checkpoint(),
        }

    def restore(self, checkpoint: dict[str, Any]) -> None:
        """From another map's checkpoint only the alerts carry over. The engine then asks for the last hour again."""
        resume_time, self._judged_until = checkpoint["resume_time"], checkpoint["judged_until"]
        if checkpoint["map"] == self.model.map_hash:
            for name, part in self._window_parts().items():
                part.restore(checkpoint["windows"][name])
            self._outlier.restore_bands(checkpoint["bands"])
        elif resume_time is not None:
            self._judged_until = max(self._judged_until, resume_time) if checkpoint["map"] else 0
            resume_time = max(self._judged_until, resume_time) - WARM_UP
        super().restore(checkpoint | {"resume_time": resume_time})

    def _front_end(self, response: Response | None) -> tuple[SpectrumStream, LevelMeter]:
        settings, calibration = self.model.recipe.spectrum, self.model.calibration
        least_rsam = 10 ** ((float(self.model.node_floors_db.rows()[:, RSAM].min()) - _TOO_QUIET_DB) / 20)
        meter = LevelMeter(settings.step, calibration.limits.rsam_median, calibration.habit_db)
        return SpectrumStream(settings, response, least_rsam, calibration.usual_db), meter

    def _alert_parts(self) -> dict[str, Any]:
        return super()._alert_parts() | {
            "outlier": self._outlier,
            "regime_change": self._regime,
            "inertia": self._inertia,
            "amplitude": self._amplitude,
            "excuser": self._excuser,
            "grader": self._changes,
        }

    def _window_parts(self) -> dict[str, Any]:
        return {"stream": self._stream, "tracker": self._tracker, "floors": self._floors}

    def _update(self, batch: Batch) -> Stages[Update | None]:
        settings = self.model.recipe.spectrum
        if self._judged_until and batch.slots[0] * settings.step < self._judged_until:
            old, batch = batch.split(-(-self._judged_until // settings.step))
            for minute in self._minutes(old.spectra, self._tracker.push(old.spectra)) if old.spectra else ():
                self._outlier.warm_up(minute)
            if not len(batch.slots):
                return None
        if batch.spectra is None:
            return (yield from super()._update(batch))
        alerts = self._judge_quality(batch)
        yield
        unreported = deque(self._measure(batch))
        yield
        track = self._tracker.push(batch.spectra)
        yield
        minutes = self._minutes(batch.spectra, track)
        yield
        verdicts, reported = [self._verdict()], []
        for minute in minutes:
            # Each row has the rules as they stood at the end of its minute, however the packets were cut.
            while unreported and unreported[0].minute * MINUTE + settings.window <= minute.time:
                reported.append(self._row(unreported.popleft(), alerts))
            alerts += self._admit(self._judge(minute))
            verdicts.append(self._verdict())
        yield
        reported += [self._row(each, alerts) for each in unreported]
        # A reading has the verdict of the last minute that had ended by then.
        rows = [minute.row for minute in minutes]
        ended = [bisect_right(rows, row) for row in range(len(track.times))]
        regimes, scores, alarmed = np.array(verdicts, dtype=np.float64).take(ended, axis=0).T
        readings = Readings(self.model, track, batch.spectra, regimes, scores, alarmed, self._reduction)
        return Update(readings, in_time_order(alerts), reported)

    def _change(self, levels: MinuteLevels, *, is_final: bool) -> Change | None:
        return self._changes.follow(levels, self._episodes.active, self._regime.regime, is_final=is_final)

    def _line(self) -> Line | None:
        return self._changes.line

    def _minutes(self, spectra: Spectra, track: Track) -> list[Minute]:
        """Those that these spectra end."""
        model = self.model
        levels_db = levels_above(spectra, self._bands, model.calibration.usual_db, model.node_floors_db, track.bmu)
        rows, numbers, *levels = self._floors.push(spectra.slots, levels_db)
        if not len(rows):
            return []
        ends = zip(rows.tolist(), numbers.tolist(), *levels, strict=True)
        return [Minute(number, track.times.item(row), track, row, *rest) for row, number, *rest in ends]

    def _judge(self, minute: Minute) -> Iterable[Finding]:
        outlier = self._outlier.judge(minute, amplitude_raised=self._amplitude.onset is not None)
        self._changes.note(minute)
        unfamiliar, active = self._outlier.onset is not None, self._episodes.active
        regime = self._regime.judge(minute, unfamiliar) or self._regime.relabel(minute, active.get("regime_change"))
        inertia = self._inertia.judge(minute, unfamiliar)
        if math.isnan(minute.floors.item(0, 0)):
            self._outlier.score = math.nan  # too few whole minutes to judge by, so the channel must not read as ok
        findings = filter(None, (outlier, regime, self._amplitude.judge(minute), inertia))
        is_risen = self._outlier.score >= 1 or self._amplitude.rise_db >= self._amplitude.threshold_db
        return list(self._excuser.review(minute, findings, active, self._outlier.recognised, is_risen))

    def _verdict(self) -> tuple[float, float, float]:
        regime = np.nan if self._regime.regime is None else self._regime.regime
        return regime, self._outlier.score, self._episodes.alarmed

    def _provenance(self) -> str | None:
        return self.model.hash
