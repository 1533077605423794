"""`amplitude`: RSAM stays far above what goes with the present spectrum. The map itself is blind to size."""

import math
from typing import Any

import numpy as np

from tremorwatch._alarm.measure.outlier.floors import RSAM
from tremorwatch._alarm.measure.outlier.persistence import is_sustained, rise_began
from tremorwatch._alarm.measure.outlier.tuning import SPANS_MINUTES
from tremorwatch.model.model import Model
from tremorwatch.monitor.alerts import Finding, State, rounded
from tremorwatch.monitor.rules.rule import Minute, Streak
from tremorwatch.monitor.settings import AmplitudeSettings
from tremorwatch.spectra.measures import RSAM_BAND_HZ
from tremorwatch.times import describe_duration

_SPAN = 1  # the middle one of SPANS_MINUTES
_MARGIN_DB = 3.0
_CLEAR_SHARE = 0.6
_TOP_OCTAVES = 0.35  # the top of the spectrum is the highest band wider than this


class AmplitudeRule:
    def __init__(self, model: Model, settings: AmplitudeSettings, sensitivity: float) -> None:
        self._settings = settings
        self.threshold_db = max(settings.least_db, model.calibration.limits.rsam_rise_db + _MARGIN_DB) / sensitivity
        self._calm = Streak()
        edges_hz = model.bands.edges_hz
        self._top_band = int(np.where(model.bands.octaves > _TOP_OCTAVES, edges_hz[:, 0], 0).argmax())
        self._sees_top = edges_hz.item(self._top_band, 0) >= RSAM_BAND_HZ[1]
        self.onset: int | None = None
        self.rise_db = self.top_rise_db = 0.0  # of RSAM, and of the top of the spectrum, at the last minute

    def judge(self, minute: Minute) -> Finding | None:
        rise_db = minute.floors.item(_SPAN, RSAM)
        if math.isnan(rise_db):
            return None
        self.rise_db, self.top_rise_db = rise_db, minute.floors.item(_SPAN, self._top_band) if self._sees_top else 0.0
        if self.onset is None:
            return self._look(minute, rise_db)
        if self._calm.extend(minute.time, rise_db < _CLEAR_SHARE * self.threshold_db) < self._settings.clear_minutes:
            return None
        onset, self.onset = self.onset, None
        return self._finding(minute, "cleared", onset, "RSAM is back near its usual level.", rise_db)

    def checkpoint(self) -> dict[str, Any]:
        return {"onset": self.onset, "calm": {**vars(self._calm)}, "rises_db": [self.rise_db, self.top_rise_db]}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self.onset, self._calm = checkpoint["onset"], Streak(**checkpoint["calm"])
        self.rise_db, self.top_rise_db = checkpoint.get("rises_db", (0.0, 0.0))

    def _look(self, minute: Minute, rise_db: float) -> Finding | None:
        recent_db, span = minute.recent[:, RSAM], SPANS_MINUTES[_SPAN]
        if rise_db < self.threshold_db or not is_sustained(recent_db, rise_db, span):
            return None
        self.onset, self._calm = rise_began(minute, recent_db, rise_db), Streak()
        rise_db = max(rise_db, float(np.nanmedian(recent_db[-span:])))  # the floor may hold a minute from before
        message = (
            f"RSAM is {rise_db:.0f} dB ({10 ** (rise_db / 20):.1f} times) above its usual level, "
            f"for {describe_duration(minute.time - self.onset)}."
        )
        return self._finding(minute, "raised", self.onset, message, rise_db)

    def _finding(self, minute: Minute, state: State, onset: int, message: str, rise_db: float) -> Finding:
        measures = minute.track.measures
        evidence = {
            "change_db": rounded(rise_db),
            "threshold_db": rounded(self.threshold_db),
            "rsam": rounded(measures.rsam[minute.row]),
        }
        if math.isfinite(velocity := measures.rsam_metres_per_second[minute.row]):
            evidence["rsam_metres_per_second"] = rounded(velocity)
        return Finding("amplitude", state, self._settings.severity, onset, minute.time, message, evidence)
