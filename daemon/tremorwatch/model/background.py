"""The slow drift of a station's background away from its model: microseism, weather, day and night."""

import math
from typing import Any

import numpy as np

from tremorwatch.arrays import Booleans, Floats
from tremorwatch.model.bands import Bands
from tremorwatch.model.floors import LONGEST

SLOW_MINUTES, QUICK_MINUTES = 60, 20
_FORGOTTEN_AFTER_MINUTES = 60
_CREEP_DB_PER_MINUTE = 0.25 / 60
_CREEP_DB_IN_ALL = 3.0
# On a steady slope each mean lags by its memory plus the age of its input, so their difference tells the whole lag.
_LAG_PER_DIFFERENCE = (SLOW_MINUTES + LONGEST) / (SLOW_MINUTES - QUICK_MINUTES)


class Background:
    """Each band's usual floor of late, which changes are measured from.

    It is an hour's running mean, corrected by a quicker one where they differ by more than `noise_db`. It follows a
    slope or a tilt any distance, but a hump in the spectrum only as far as `hump_limit_db`, so tremor that grows over
    hours is not taken for drift.
    """

    def __init__(self, bands: Bands, noise_db: Floats | float = np.inf, hump_limit_db: Floats | float = np.inf) -> None:
        self._bands = bands
        self._noise_db = noise_db
        self._hump_limit_db = hump_limit_db
        self.level_db: Floats = np.zeros(len(bands))
        self._slow_db = self._quick_db = self._crept_db = self.level_db
        self._minutes_followed = 0
        self._last_minute: int | None = None

    @property
    def is_known(self) -> bool:
        return self._minutes_followed > 0

    @property
    def doubt(self) -> float:
        """How much less surely a change is known while the background rests on few minutes."""
        minutes = LONGEST + min(self._minutes_followed, SLOW_MINUTES)
        return math.sqrt((1 + LONGEST / minutes) / (1 + LONGEST / (LONGEST + SLOW_MINUTES)))

    def follow(self, minute: int, floor_db: Floats, earlier_floor_db: Floats, held: Booleans) -> None:
        """Follow the earlier floor, so that a change does not measure itself.

        Bands `held` by an alert only creep: enough that drift cannot keep the alert up, too little to swallow tremor.
        """
        away = self._last_minute is not None and minute - self._last_minute > _FORGOTTEN_AFTER_MINUTES
        if away and not held.any():
            self._minutes_followed = 0
        self._last_minute = minute
        if not np.isnan(earlier_floor_db[0]):
            self._minutes_followed += 1
            self._move(earlier_floor_db, held)
        elif not self.is_known and not np.isnan(floor_db[0]):
            self._move(floor_db, held)

    def checkpoint(self) -> dict[str, Any]:
        return {
            "decibels": np.array([self.level_db, self._slow_db, self._quick_db, self._crept_db]),
            "minutes_followed": self._minutes_followed,
            "last_minute": self._last_minute,
        }

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self.level_db, self._slow_db, self._quick_db, self._crept_db = checkpoint["decibels"]
        self._minutes_followed, self._last_minute = checkpoint["minutes_followed"], checkpoint["last_minute"]

    def _move(self, floor_db: Floats, held: Booleans) -> None:
        minutes = max(self._minutes_followed, 1)
        slow_db = self._slow_db + (floor_db - self._slow_db) / min(minutes, SLOW_MINUTES)
        quick_db = self._quick_db + (floor_db - self._quick_db) / min(minutes, QUICK_MINUTES)
        lead_db = quick_db - slow_db
        rising_db = np.maximum(_LAG_PER_DIFFERENCE * lead_db - self._noise_db, 0)
        sinking_db = np.minimum(lead_db + self._noise_db, 0)  # not extrapolated: an overshoot would look like tremor
        level_db = slow_db + rising_db + sinking_db
        if held.any() and minutes > 1:
            room_db = np.minimum(_CREEP_DB_PER_MINUTE, _CREEP_DB_IN_ALL - self._crept_db)
            step_db = np.clip(floor_db - self.level_db, -_CREEP_DB_PER_MINUTE, room_db)
            slow_db, quick_db, level_db = np.where(held, self.level_db + step_db, [slow_db, quick_db, level_db])
            self._crept_db = np.where(held, self._crept_db + step_db, 0)
        else:
            self._crept_db = np.zeros_like(level_db)
        highest_db = self._bands.surroundings(level_db) + self._hump_limit_db
        self._slow_db, self._quick_db, self.level_db = np.minimum([slow_db, quick_db, level_db], highest_db)
