"""`outlier`: for minutes on end, some band holds energy that the nearest known pattern does not explain."""

from dataclasses import asdict
from typing import Any

import numpy as np

from tremorwatch.arrays import Booleans, Floats
from tremorwatch.model.background import Background
from tremorwatch.model.floors import LONGEST, RSAM, SPANS_MINUTES
from tremorwatch.model.model import Model
from tremorwatch.monitor.alerts import Finding, State, rounded
from tremorwatch.monitor.rules.rule import Minute, Streak, is_dying_away, rise_began
from tremorwatch.monitor.settings import OutlierSettings
from tremorwatch.times import MINUTE, describe_duration

# The shorter the span, the more it takes: earthquakes and gusts are short.
_DEVIATIONS_BY_SPAN = np.array([1.5, 1.2, 1.0])[:, None]
_LEAST_DB_BY_SPAN = np.array([3.0, 2.0, 1.0])[:, None]
_WIND_FACTOR = 4
_DRIFT_DEVIATIONS = 4
_LEAST_FALL_DB = 6.0
_CLEAR_SHARE = 0.5
# After a large earthquake come its coda and aftershocks, so a band's recent peak lifts its threshold for a while.
_AFTERMATH_FROM_DB = 8.0
_AFTERMATH_SHARE = 0.4
_AFTERMATH_FADING = np.exp(-1 / 20)


class OutlierRule:
    def __init__(self, model: Model, settings: OutlierSettings, sensitivity: float) -> None:
        self._model = model
        self._settings = settings
        self._bands = model.bands
        calibration = model.calibration
        wind = np.where(self._bands.edges_hz.prod(axis=1) > settings.tremor_below_hz**2, _WIND_FACTOR, 1)
        self._thresholds_db = (
            np.maximum(
                settings.deviations * _DEVIATIONS_BY_SPAN * calibration.scatter_db,
                settings.least_db * _LEAST_DB_BY_SPAN * wind,
            )
            / sensitivity
        )
        self._fall_thresholds_db = np.maximum(1.5 * self._thresholds_db[-1], _LEAST_FALL_DB * wind / sensitivity)
        hump_limit_db = np.maximum(settings.drift_db * wind, _DRIFT_DEVIATIONS * calibration.drift_db)
        self._background = Background(self._bands, hump_limit_db)
        self._peak_db: Floats = np.zeros(len(self._bands))
        self._held: Booleans = np.zeros(len(self._bands), dtype=bool)
        self._calm = Streak()
        self.onset: int | None = None  # of the alert in force
        self.score = np.nan  # the largest change, as a share of its threshold

    def judge(self, minute: Minute) -> Finding | None:
        floors_db, recent_db = minute.floors[:, :RSAM], minute.recent[:, :RSAM]
        self._background.follow(minute.number, floors_db[-1], minute.earlier_floor[:RSAM], self._held)
        background_db = self._background.level_db
        self._peak_db = np.fmax(self._peak_db * _AFTERMATH_FADING, recent_db[-1] - background_db)
        if np.isnan(floors_db[-1, 0]) and not self._background.is_known:
            self.score = np.nan
            return None
        rises_db = np.nan_to_num(self._bands.without_weather(floors_db - background_db))
        falls_db = np.nan_to_num(self._bands.without_weather(background_db - recent_db[-LONGEST:].max(axis=0)))
        thresholds_db = self._thresholds_db * self._background.doubt
        if self.onset is not None:
            return self._watch(minute, rises_db / thresholds_db, falls_db / self._fall_thresholds_db)
        thresholds_db = np.maximum(thresholds_db, _AFTERMATH_SHARE * (self._peak_db - _AFTERMATH_FROM_DB))
        return self._look(minute, rises_db, thresholds_db, falls_db)

    def checkpoint(self) -> dict[str, Any]:
        return {"onset": self.onset, "calm": asdict(self._calm), "score": self.score}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self.onset, self._calm, self.score = checkpoint["onset"], Streak(**checkpoint["calm"]), checkpoint["score"]

    def band_checkpoint(self) -> dict[str, Any]:
        """The part of the state that means nothing to another model."""
        return {"background": self._background.checkpoint(), "peak_db": self._peak_db, "held": self._held}

    def restore_bands(self, checkpoint: dict[str, Any]) -> None:
        self._background.restore(checkpoint["background"])
        self._peak_db, self._held = checkpoint["peak_db"], checkpoint["held"]

    def _look(self, minute: Minute, rises_db: Floats, thresholds_db: Floats, falls_db: Floats) -> Finding | None:
        scores, fall_scores = rises_db / thresholds_db, falls_db / self._fall_thresholds_db
        self.score = max(0.0, float(scores.max()), float(fall_scores.max()))
        if self.score < 1:
            return None
        span, band = (int(index) for index in np.unravel_index(scores.argmax(), scores.shape))
        if scores[span, band] < 1:
            band = int(fall_scores.argmax())
            return self._raise(minute, band, -falls_db[band], -self._fall_thresholds_db[band])
        if is_dying_away(minute.recent[:, band], rises_db[span, band], SPANS_MINUTES[span]):
            return None
        self._held = scores.max(axis=0) >= _CLEAR_SHARE
        return self._raise(minute, band, rises_db[span, band], thresholds_db[span, band])

    def _raise(self, minute: Minute, band: int, change_db: float, threshold_db: float) -> Finding:
        drift_db = self._background.level_db[band]
        self.onset = rise_began(minute, minute.recent[:, band] - drift_db, change_db)
        self._calm = Streak()
        low_hz, high_hz = (round(float(edge), 1 if edge >= 1 else 2) for edge in self._bands.edges_hz[band])
        message = (
            f"Energy at {low_hz:g}-{high_hz:g} Hz is {abs(change_db):.{0 if abs(change_db) >= 3 else 1}f} dB "
            f"{'above' if change_db > 0 else 'below'} the nearest known pattern, "
            f"for {describe_duration(minute.time - self.onset)}."
        )
        evidence = {
            "band_hz": [low_hz, high_hz],
            "change_db": rounded(change_db),
            "threshold_db": rounded(threshold_db),
            "drift_db": rounded(drift_db),
        }
        return self._finding(minute, "raised", self.onset, message, evidence)

    def _watch(self, minute: Minute, scores: Floats, fall_scores: Floats) -> Finding | None:
        """While raised: hold the bands that the episode spreads to, and clear when they have all been calm a while."""
        assert self.onset is not None
        self._held = self._held | (scores[-1] >= 1)
        self.score = max(0.0, float(scores[-1].max()), float(fall_scores.max()))
        if np.isnan(minute.floors[-1, 0]):
            return None
        calm = max(scores[-1, self._held].max(initial=0), fall_scores.max()) < _CLEAR_SHARE
        if self._calm.extend(minute.time, calm) < self._settings.clear_minutes:
            return None
        onset, self.onset, self._held = self.onset, None, np.zeros_like(self._held)
        lasted = describe_duration(max(self._calm.first - onset - LONGEST // 2 * MINUTE, MINUTE))
        message = f"The spectrum is back within its usual range, after an episode of about {lasted}."
        return self._finding(minute, "cleared", onset, message, {"clear_score": _CLEAR_SHARE})

    def _finding(self, minute: Minute, state: State, onset: int, message: str, evidence: dict[str, Any]) -> Finding:
        evidence |= {
            "score": rounded(self.score),
            "bmu_error": rounded(minute.track.bmu_error_median[minute.row]),
            "bmu_error_threshold": rounded(self._model.calibration.limits.bmu_error_threshold),
        }
        return Finding("outlier", state, self._settings.severity, onset, minute.time, message, evidence)
