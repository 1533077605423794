"""Each station's level in words: the same in a notice's text and on its picture."""

from collections.abc import Mapping
from typing import Any

from tremorwatch._alarm.measure.row import SHOWN_BANDS_HZ


def station_levels(evidence: Mapping[str, Any]) -> dict[str, str]:
    """By station, those that have the signal first. Empty for a signal that has no size in dB."""
    band_hz, clipped = evidence.get("band_hz"), evidence.get("stations_clipped", ())
    band = " at {:g}-{:g} Hz".format(*band_hz) if band_hz else ""
    levels = {station: _decibels(level_db) for station, level_db in evidence.get("stations_db", {}).items()}
    # The other stations are measured only in the wide bands.
    is_measured = "signal" in evidence and tuple(band_hz or ()) in SHOWN_BANDS_HZ
    for station, level_db in evidence.get("others_db", {}).items():
        levels[station] = _decibels(level_db) if is_measured or level_db >= 1 else "not seen"
    return {station: f"{level}{band}{', clipped' * (station in clipped)}" for station, level in levels.items()}


def _decibels(level_db: float) -> str:
    return f"{round(level_db):+d} dB"
