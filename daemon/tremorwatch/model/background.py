"""The slow drift of a station's background away from its model: microseism, weather, day and night."""

import math
from typing import Any

import numpy as np

from tremorwatch.arrays import Booleans, Floats
from tremorwatch.model.bands import Bands
from tremorwatch.model.floors import LONGEST

MEMORY_MINUTES = 60
_FORGOTTEN_AFTER_MINUTES = 60
_HELD_DB_PER_MINUTE = 0.25 / 60
_HELD_DB_IN_ALL = 3.0


class Background:
    """A running mean of each band's floor, which changes are measured from.

    It follows a slope or a tilt any distance, but a hump in the spectrum only as far as `hump_limit_db`. Tremor that
    grows over hours is therefore not taken for drift.
    """

    def __init__(self, bands: Bands, hump_limit_db: Floats) -> None:
        self._bands = bands
        self._hump_limit_db = hump_limit_db
        self.level_db: Floats = np.zeros(len(bands))
        self._minutes_followed = 0
        self._last_minute: int | None = None
        self._crept_db: Floats = np.zeros(len(bands))

    @property
    def is_known(self) -> bool:
        return self._minutes_followed > 0

    @property
    def doubt(self) -> float:
        """How much less surely a change is known while the background rests on few minutes."""
        minutes = LONGEST + min(self._minutes_followed, MEMORY_MINUTES)
        return math.sqrt((1 + LONGEST / minutes) / (1 + LONGEST / (LONGEST + MEMORY_MINUTES)))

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
            self._move((earlier_floor_db - self.level_db) / min(self._minutes_followed, MEMORY_MINUTES), held)
        elif self._minutes_followed == 0 and not np.isnan(floor_db[0]):
            self._move(floor_db - self.level_db, held)

    def checkpoint(self) -> dict[str, Any]:
        return {
            "level_db": self.level_db,
            "crept_db": self._crept_db,
            "minutes_followed": self._minutes_followed,
            "last_minute": self._last_minute,
        }

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self.level_db, self._crept_db = checkpoint["level_db"], checkpoint["crept_db"]
        self._minutes_followed, self._last_minute = checkpoint["minutes_followed"], checkpoint["last_minute"]

    def _move(self, step_db: Floats, held: Booleans) -> None:
        if held.any():
            creep_db = np.minimum(_HELD_DB_PER_MINUTE, _HELD_DB_IN_ALL - self._crept_db)
            step_db = np.where(held, np.minimum(step_db, creep_db), step_db)
        self._crept_db = np.where(held, self._crept_db + step_db, 0)
        level_db = self.level_db + step_db
        self.level_db = np.minimum(level_db, self._bands.surroundings(level_db) + self._hump_limit_db)
