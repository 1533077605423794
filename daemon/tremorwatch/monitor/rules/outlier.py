"""`outlier`: runs the steps of `tremorwatch._alarm.measure.outlier` once a minute, and words the alert."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tremorwatch._alarm.measure.outlier import tuning
from tremorwatch._alarm.measure.outlier.change import FALL, Change, ChangeMeter
from tremorwatch._alarm.measure.outlier.daily import unusual_rise
from tremorwatch._alarm.measure.outlier.episode import Episode, clearest_rise
from tremorwatch._alarm.measure.outlier.floors import LONGEST
from tremorwatch._alarm.measure.outlier.outline import reach_of
from tremorwatch._alarm.measure.outlier.persistence import rise_began
from tremorwatch.model.model import Model
from tremorwatch.model.sources import KnownSource
from tremorwatch.monitor.alerts import Finding, State, rounded
from tremorwatch.monitor.rules.recognition import Recogniser
from tremorwatch.monitor.rules.rule import Minute, Streak
from tremorwatch.monitor.settings import OutlierSettings
from tremorwatch.times import MINUTE, describe_duration


class OutlierRule:
    def __init__(
        self, model: Model, settings: OutlierSettings, sensitivity: float, sources: Sequence[KnownSource] = ()
    ) -> None:
        self._model = model
        self._settings = settings
        self._meter = ChangeMeter(model, settings, sensitivity)
        self._episode = Episode(model.bands)
        self._calm = Streak()
        self.onset: int | None = None  # of the alert in force
        self.score = np.nan  # the largest change, as a share of its threshold
        self._rise: tuple[float, float, int] | None = None  # the clearest: its score, its size in dB and its band
        self._reach: Sequence[float] | None = None  # of the clearest change: its frequencies, and its size within them
        self.unusual_score = 0.0  # of the alert in force, beyond what is usual at this time of day
        self._recogniser = Recogniser(model, sources) if sources else None
        self.recognised: KnownSource | None = None  # at the last minute, as the whole of the change
        self.source: str | None = None  # its name, which a checkpoint keeps

    def strongest_rise(self) -> tuple[float, float, tuple[float, float]] | None:
        """At the last minute: its share of the threshold, its size in dB, and its band."""
        return self._rise and (*self._rise[:2], self._model.bands.rounded_edges_hz[self._rise[2]])

    def judge(self, minute: Minute, amplitude_raised: bool) -> Finding | None:
        held = np.ones_like(self._episode.held) if amplitude_raised else self._episode.held
        change = self._meter.measure(minute, held, self._episode.has_subsided)
        if change is None:
            self.score, self._rise, self.recognised, self.source = np.nan, None, None, None
            return None
        self.recognised = self._recogniser.recognise(minute, change) if self._recogniser else None
        self.source = self.recognised.name if self.recognised else None
        self._rise, self._reach = clearest_rise(change.sizes, change.thresholds), self._reach_of(change)
        return self._look(minute, change) if self.onset is None else self._watch(minute, change, self.onset)

    def warm_up(self, minute: Minute) -> None:
        self._meter.measure(minute, self._episode.held, self._episode.has_subsided)

    def checkpoint(self) -> dict[str, Any]:
        episode = [self._episode.peak_score, self._episode.has_subsided, self.unusual_score]
        return {"onset": self.onset, "calm": {**vars(self._calm)}, "score": self.score, "episode": episode}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self.onset, self._calm, self.score = checkpoint["onset"], Streak(**checkpoint["calm"]), checkpoint["score"]
        episode = self._episode
        episode.peak_score, episode.has_subsided, self.unusual_score = checkpoint.get("episode", (0.0, False, 0.0))

    def band_checkpoint(self) -> dict[str, Any]:
        """The part of the state that means nothing to another map."""
        return {
            "meter": self._meter.checkpoint(),
            "held": self._episode.held,
            "rise": self._rise,
            "reach": self._reach,
            "source": self.source,
        }

    def restore_bands(self, checkpoint: dict[str, Any]) -> None:
        self._meter.restore(checkpoint["meter"])
        self._episode.held = checkpoint["held"]
        self.source, self._reach = checkpoint.get("source"), checkpoint.get("reach")
        self._rise = (rise := checkpoint.get("rise")) and (rise[0], rise[1], rise[2])

    def _reach_of(self, change: Change) -> tuple[float, float, float] | None:
        """Only a change that can be reported needs one. The size of a fall is negative."""
        scores = change.sizes / change.thresholds
        if (score := scores.max()) < tuning.CLEAR_SCORE:
            return None
        sizes_db = np.where(scores >= min(score, 1), change.sizes, -np.inf)
        span, band = divmod(
            int((sizes_db[:FALL] if scores[:FALL].max() >= min(score, 1) else sizes_db).argmax()), scores.shape[1]
        )
        low_hz, high_hz, size_db = reach_of(self._model.bands, change.sizes[span], change.thresholds[span], band)
        return low_hz, high_hz, -size_db if span == FALL else size_db

    def _look(self, minute: Minute, change: Change) -> Finding | None:
        self.score, cause = self._episode.look(change, minute.recent)
        return self._raise(minute, change, *cause) if cause else None

    def _raise(self, minute: Minute, change: Change, band: int, change_db: float, threshold_db: float) -> Finding:
        self.onset = rise_began(minute, minute.recent[:, band] - change.background[band], change_db)
        self._calm, self.unusual_score = Streak(), self.score
        low_hz, high_hz = self._model.bands.rounded_edges_hz[band]
        message = (
            f"Energy at {low_hz:g}-{high_hz:g} Hz is {abs(change_db):.{0 if abs(change_db) >= 3 else 1}f} dB "
            f"{'above' if change_db > 0 else 'below'} the nearest known pattern, "
            f"for {describe_duration(minute.time - self.onset)}."
        )
        evidence = {
            "band_hz": [low_hz, high_hz],
            "change_db": rounded(change_db),
            "threshold_db": rounded(threshold_db),
            "drift_db": rounded(change.background[band]),
        }
        return self._finding(minute, "raised", self.onset, message, evidence)

    def _watch(self, minute: Minute, change: Change, onset: int) -> Finding | None:
        is_whole = not np.isnan(minute.floors[-1, 0])
        self.score, fall_score, is_calm = self._episode.watch(change, is_whole=is_whole)
        self.unusual_score = max(unusual_rise(self._model, minute, change), fall_score)
        if not is_whole or self._calm.extend(minute.time, is_calm) < self._settings.clear_minutes:
            return None
        self.onset, self._episode = None, Episode(self._model.bands)
        lasted = describe_duration(max(self._calm.first - onset - LONGEST // 2 * MINUTE, MINUTE))
        message = f"The spectrum is back within its usual range, after an episode of about {lasted}."
        return self._finding(minute, "cleared", onset, message, {"clear_score": tuning.CLEAR_SCORE})

    def _finding(self, minute: Minute, state: State, onset: int, message: str, evidence: dict[str, Any]) -> Finding:
        evidence |= {
            "score": rounded(self.score),
            "bmu_error": rounded(minute.track.bmu_error_median[minute.row]),
            "bmu_error_threshold": rounded(self._model.calibration.limits.bmu_error_threshold),
        }
        return Finding("outlier", state, self._settings.severity, onset, minute.time, message, evidence)
