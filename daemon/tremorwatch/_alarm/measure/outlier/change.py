"""How far each band has moved from what the map expects, once drift and weather are allowed for."""

import math
from typing import Any, NamedTuple

import numpy as np

from tremorwatch._alarm.measure.outlier import tuning
from tremorwatch._alarm.measure.outlier.background import Background
from tremorwatch._alarm.measure.outlier.bands import Weather, weather_taken_out
from tremorwatch._alarm.measure.outlier.floors import LONGEST, RSAM
from tremorwatch._alarm.measure.outlier.inputs import Minute, Model, OutlierSettings
from tremorwatch.arrays import Booleans, Floats
from tremorwatch.kernels import kernel

FALL = len(tuning.SPANS_MINUTES)


class Change(NamedTuple):
    """In dB, with a column for each band."""

    sizes: Floats  # a row for the rise over each span, and then FALL
    thresholds: Floats
    calm_thresholds: Floats  # the same, without the aftermath of earthquakes
    background: Floats


class ChangeMeter:
    def __init__(self, model: Model, settings: OutlierSettings, sensitivity: float) -> None:
        self._bands = model.bands
        self._node_floors_db = model.node_floors_db
        self.thresholds_db = _thresholds_db(model, settings) / sensitivity
        self._background = Background(model.bands, model.calibration.scatter_db[-1], _hump_limits_db(model, settings))
        self._pace = math.exp(-1 / tuning.AFTERMATH_MINUTES), float(tuning.LATELY_MINUTES), float(tuning.SLOW_MINUTES)
        self._memory_db: Floats | None = None

    def measure(self, minute: Minute, held: Booleans, may_creep: bool = True) -> Change | None:
        """None until there has been enough data. The background of `held` bands stays where it is."""
        background = self._background
        background.follow(minute.number, minute.floors[-1, :RSAM], minute.earlier_floor[:RSAM], held, may_creep)
        expected_db = self._node_floors_db.row(minute.bmu)
        if self._memory_db is None:
            self._memory_db = np.array([np.zeros(len(held)), expected_db[:RSAM], expected_db[:RSAM]])
        level_db, aftermath = background.level_db, (tuning.AFTERMATH_FROM_DB, tuning.AFTERMATH_SHARE_BY_SPAN)
        self._memory_db = _remembered(self._memory_db, minute.recent[-1], level_db, expected_db, held, self._pace)
        if not background.is_known and math.isnan(minute.floors[-1, 0]):
            return None
        sizes_db = _sizes(minute.floors, minute.recent[-LONGEST:], level_db, self._bands.weather)
        allowed = _allowing_for_memory(sizes_db, self.thresholds_db, background.doubt, self._memory_db, *aftermath)
        return Change(*allowed, level_db)

    def checkpoint(self) -> dict[str, Any]:
        return {"background": self._background.checkpoint(), "memory_db": self._memory_db}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._background.restore(checkpoint["background"])
        self._memory_db = checkpoint["memory_db"]


def _thresholds_db(model: Model, settings: OutlierSettings) -> Floats:
    wind = _wind_factors(model, settings)
    breadth = np.where(model.bands.octaves > tuning.WIDE_OCTAVES, tuning.WIDE_BAND_FACTOR, 1)
    deviations = settings.deviations * np.array(tuning.DEVIATIONS_FACTOR_BY_SPAN)[:, None]
    least_db = settings.least_db * np.array(tuning.LEAST_DB_FACTOR_BY_SPAN)[:, None]
    rises_db = np.maximum(deviations * breadth * model.calibration.scatter_db, least_db * wind)
    falls_db = np.maximum(rises_db[-1], tuning.LEAST_FALL_DB * wind)
    return np.vstack([rises_db, falls_db])


def _hump_limits_db(model: Model, settings: OutlierSettings) -> Floats:
    microseism = np.where(_centres_hz(model) < tuning.MICROSEISM_BELOW_HZ, tuning.MICROSEISM_FACTOR, 1)
    least_db = settings.drift_db * _wind_factors(model, settings) * microseism
    return np.maximum(least_db, tuning.DRIFT_DEVIATIONS * model.calibration.drift_db)


def _wind_factors(model: Model, settings: OutlierSettings) -> Floats:
    return np.clip(np.square(_centres_hz(model) / settings.wind_above_hz), 1, tuning.WIND_FACTOR)


def _centres_hz(model: Model) -> Floats:
    return np.sqrt(model.bands.edges_hz.prod(axis=1))


@kernel
def _remembered(
    memory_db: Floats,
    latest_db: Floats,
    background_db: Floats,
    expected_db: Floats,
    held: Booleans,
    pace: tuple[float, ...],
) -> Floats:
    """Each band's recent peak, and what the map has expected of it lately and over the last hour."""
    fading, lately_minutes, slow_minutes = pace
    new_db = np.empty_like(memory_db)
    for band in range(len(held)):
        peak, lately, before = memory_db[0, band], memory_db[1, band], memory_db[2, band]
        new_db[0, band] = max(peak * fading, latest_db[band] - background_db[band])
        new_db[1, band] = lately + (expected_db[band] - lately) / lately_minutes
        new_db[2, band] = before if held[band] else before + (expected_db[band] - before) / slow_minutes
    return new_db


@kernel
def _sizes(floors_db: Floats, recent_db: Floats, background_db: Floats, weather: Weather) -> Floats:
    """Less weather: each floor above the background, and the loudest recent minute below it; 0 without data."""
    departures_db = np.zeros((len(floors_db) + 1, len(background_db)))
    for span in range(len(floors_db)):
        for band in range(0 if np.isnan(floors_db[span, 0]) else len(background_db)):
            departures_db[span, band] = floors_db[span, band] - background_db[band]
    if not np.isnan(recent_db[:, 0].sum()):
        loudest_db = recent_db[0].copy()
        for minute in range(1, len(recent_db)):
            for band in range(len(background_db)):
                loudest_db[band] = np.fmax(loudest_db[band], recent_db[minute, band])
        for band in range(len(background_db)):
            # A fall counts from the model too, so that the end of something loud is not news.
            departures_db[-1, band] = min(background_db[band], 0.0) - loudest_db[band]
    return weather_taken_out(departures_db, weather)


@kernel
def _allowing_for_memory(
    sizes_db: Floats, base_db: Floats, doubt: float, memory_db: Floats, from_db: float, shares: tuple[float, ...]
) -> tuple[Floats, Floats, Floats]:
    thresholds_db, calm_db = base_db.copy(), base_db.copy()
    peak_db, lately_db, before_db = memory_db[0], memory_db[1], memory_db[2]
    for span, share in enumerate(shares):
        for band in range(sizes_db.shape[1]):
            # A move to nodes that expect less in some band looks like a rise there, though nothing has risen.
            sizes_db[span, band] -= max(before_db[band] - lately_db[band], 0.0)
            calm_db[span, band] *= doubt
            thresholds_db[span, band] = max(calm_db[span, band], share * (peak_db[band] - from_db))
    return sizes_db, thresholds_db, calm_db
