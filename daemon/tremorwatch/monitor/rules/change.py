"""How far each band has moved from what the map expects, once drift and weather are allowed for.

docs/alerts.md gives the reason for each allowance.
"""

from typing import Any, NamedTuple

import numpy as np

from tremorwatch.arrays import Booleans, Floats
from tremorwatch.model.background import SLOW_MINUTES, Background
from tremorwatch.model.floors import LONGEST, RSAM, SPANS_MINUTES
from tremorwatch.model.model import Model
from tremorwatch.monitor.rules.rule import Minute
from tremorwatch.monitor.settings import OutlierSettings

# The shorter the span, the more it takes: earthquakes and gusts are short.
_DEVIATIONS_BY_SPAN = np.array([[1.5], [1.2], [1.0]])
_LEAST_DB_BY_SPAN = np.array([[3.0], [2.0], [1.0]])
_WIDE_OCTAVES, _WIDE_BAND_DISCOUNT = 0.75, 0.88  # there are few wide bands, so chance has fewer tries at them
_WIND_FACTOR = 4
_MICROSEISM_BELOW_HZ, _MICROSEISM_FACTOR = 1.6, 3
_DRIFT_DEVIATIONS = 4
_FALL_FACTOR, _LEAST_FALL_DB = 1.5, 6.0
# After a large earthquake come its coda and aftershocks, so a band's recent peak lifts its threshold for a while.
_AFTERMATH_FROM_DB = 8.0
_AFTERMATH_SHARE_BY_SPAN = np.array([[1.0], [0.6], [0.4]])
_AFTERMATH_FADING = np.exp(-1 / 20)


class Change(NamedTuple):
    """In dB. Rises have a row for each span; all have a column for each band."""

    rises: Floats
    rise_thresholds: Floats
    aftermath_thresholds: Floats
    falls: Floats
    fall_thresholds: Floats
    background: Floats


class ChangeMeter:
    def __init__(self, model: Model, settings: OutlierSettings, sensitivity: float) -> None:
        calibration = model.calibration
        self._bands = bands = model.bands
        self._node_floors_db = calibration.node_floors_db[:, :RSAM]
        centres_hz = np.sqrt(bands.edges_hz.prod(axis=1))
        wind = np.clip(np.square(centres_hz / settings.wind_above_hz), 1, _WIND_FACTOR)
        microseism = np.where(centres_hz < _MICROSEISM_BELOW_HZ, _MICROSEISM_FACTOR, 1)
        breadth = np.where(bands.octaves > _WIDE_OCTAVES, _WIDE_BAND_DISCOUNT, 1)

        by_scatter_db = settings.deviations * _DEVIATIONS_BY_SPAN * breadth * calibration.scatter_db
        self.rise_thresholds = np.maximum(by_scatter_db, settings.least_db * _LEAST_DB_BY_SPAN * wind) / sensitivity
        self._fall_thresholds = np.maximum(_FALL_FACTOR * self.rise_thresholds[-1], _LEAST_FALL_DB * wind / sensitivity)
        hump_limit_db = np.maximum(settings.drift_db * wind * microseism, _DRIFT_DEVIATIONS * calibration.drift_db)
        self._background = Background(bands, calibration.scatter_db[-1], hump_limit_db)
        self._peak_db: Floats = np.zeros(len(bands))
        self._expected_db: Floats | None = None  # of late, and over the last hour

    def measure(self, minute: Minute, held: Booleans) -> Change | None:
        """None until there has been enough data. The background of `held` bands stays where it is."""
        floors_db, recent_db = minute.floors[:, :RSAM], minute.recent[:, :RSAM]
        self._background.follow(minute.number, floors_db[-1], minute.earlier_floor[:RSAM], held)
        background_db = self._background.level_db
        self._peak_db = np.fmax(self._peak_db * _AFTERMATH_FADING, recent_db[-1] - background_db)
        lowered_db = self._lowering_of_expectation(minute, held)
        if np.isnan(floors_db[-1, 0]) and not self._background.is_known:
            return None
        # A fall counts from the model too, so that the end of something loud is not news.
        falls_db = np.minimum(background_db, 0) - recent_db[-LONGEST:].max(axis=0)
        changes_db = np.nan_to_num(self._bands.without_weather(np.vstack([floors_db - background_db, falls_db])))
        return Change(
            rises=changes_db[:-1] - lowered_db,
            rise_thresholds=self.rise_thresholds * self._background.doubt,
            aftermath_thresholds=_AFTERMATH_SHARE_BY_SPAN * (self._peak_db - _AFTERMATH_FROM_DB),
            falls=changes_db[-1],
            fall_thresholds=self._fall_thresholds,
            background=background_db,
        )

    def checkpoint(self) -> dict[str, Any]:
        return {"background": self._background.checkpoint(), "peak_db": self._peak_db, "expected_db": self._expected_db}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._background.restore(checkpoint["background"])
        self._peak_db, self._expected_db = checkpoint["peak_db"], checkpoint["expected_db"]

    def _lowering_of_expectation(self, minute: Minute, held: Booleans) -> Floats:
        """A move to nodes that expect less in some band looks like a rise there, though nothing has risen."""
        expected_db = self._node_floors_db[minute.track.bmu[minute.row]]
        lately_db, before_db = (expected_db, expected_db) if self._expected_db is None else self._expected_db
        lately_db = lately_db + (expected_db - lately_db) / SPANS_MINUTES[0]
        before_db = np.where(held, before_db, before_db + (expected_db - before_db) / SLOW_MINUTES)
        self._expected_db = np.array([lately_db, before_db])
        return np.maximum(before_db - lately_db, 0)
