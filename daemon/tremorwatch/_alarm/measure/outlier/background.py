"""The slow drift of a station's background away from its model: microseism, weather, day and night."""

import math
from typing import Any

import numpy as np

from tremorwatch._alarm.measure.outlier import tuning
from tremorwatch._alarm.measure.outlier.bands import Bands, Sides, surroundings_of
from tremorwatch._alarm.measure.outlier.floors import LONGEST
from tremorwatch.arrays import Booleans, Floats
from tremorwatch.kernels import kernel

_LEVEL, _SLOW, _QUICK, _CREPT = range(4)  # the rows of the state


class Background:
    """Each band's usual floor of late, which changes are measured from.

    It is an hour's running mean, corrected by a quicker one where they differ by more than `noise_db`. It follows a
    slope or a tilt any distance, but a hump in the spectrum only as far as `hump_limit_db`, so tremor that grows over
    hours is not taken for drift.
    """

    def __init__(self, bands: Bands, noise_db: Floats | float = np.inf, hump_limit_db: Floats | float = np.inf) -> None:
        self._bands = bands
        self._noise_db = np.full(len(bands), noise_db, dtype=np.float64)
        self._hump_limit_db = np.full(len(bands), hump_limit_db, dtype=np.float64)
        slow, quick = float(tuning.SLOW_MINUTES), float(tuning.QUICK_MINUTES)
        # On a steady slope each mean lags by its memory plus the age of its input, so their difference tells the lag.
        self._pace = slow, quick, (slow + LONGEST) / (slow - quick), tuning.CREEP_DB_PER_MINUTE, tuning.CREEP_DB_IN_ALL
        self._decibels: Floats = np.zeros((4, len(bands)))
        self._minutes_followed = 0
        self._last_minute: int | None = None

    @property
    def level_db(self) -> Floats:
        return self._decibels[_LEVEL]

    @property
    def is_known(self) -> bool:
        return self._minutes_followed > 0

    @property
    def doubt(self) -> float:
        """How much less surely a change is known while the background rests on few minutes."""
        minutes = LONGEST + min(self._minutes_followed, tuning.SLOW_MINUTES)
        return math.sqrt((1 + LONGEST / minutes) / (1 + LONGEST / (LONGEST + tuning.SLOW_MINUTES)))

    def follow(
        self, minute: int, floor_db: Floats, earlier_floor_db: Floats, held: Booleans, may_creep: bool = True
    ) -> None:
        """Follow the earlier floor, so that a change does not measure itself.

        Bands `held` by an alert only creep, so that drift cannot keep it up; and upwards only if they `may_creep`.
        """
        away = self._last_minute is not None and minute - self._last_minute > tuning.SLOW_MINUTES
        if away and not held.any():
            self._minutes_followed = 0
        self._last_minute = minute
        if not math.isnan(earlier_floor_db[0]):
            self._minutes_followed += 1
            if not may_creep and np.count_nonzero(held):
                ceiling_db = np.where(held, self.level_db, np.inf)
                earlier_floor_db = np.minimum(earlier_floor_db, ceiling_db, dtype=earlier_floor_db.dtype)
            self._move(earlier_floor_db, held)
        elif not self.is_known and not math.isnan(floor_db[0]):
            self._move(floor_db, held)

    def checkpoint(self) -> dict[str, Any]:
        return {
            "decibels": self._decibels,
            "minutes_followed": self._minutes_followed,
            "last_minute": self._last_minute,
        }

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._decibels = checkpoint["decibels"]
        self._minutes_followed, self._last_minute = checkpoint["minutes_followed"], checkpoint["last_minute"]

    def _move(self, floor_db: Floats, held: Booleans) -> None:
        minutes, limits = max(self._minutes_followed, 1), (self._hump_limit_db, self._bands.sides)
        self._decibels = _moved(self._decibels, floor_db, held, self._noise_db, minutes, self._pace, *limits)


@kernel
def _moved(
    decibels: Floats,
    floor_db: Floats,
    held: Booleans,
    noise_db: Floats,
    minutes: int,
    pace: tuple[float, ...],
    hump_limits_db: Floats,
    sides: Sides,
) -> Floats:
    slow_minutes, quick_minutes, lag_per_difference, creep_db, creep_db_in_all = pace
    moved = np.zeros_like(decibels)
    for band, floor in enumerate(floor_db):
        level, slow, quick, crept = decibels[:, band]
        if held[band] and minutes > 1:
            step = min(max(floor - level, -creep_db), creep_db, creep_db_in_all - crept)
            level = slow = quick = level + step
            moved[_CREPT, band] = crept + step
        else:
            slow += (floor - slow) / min(minutes, slow_minutes)
            quick += (floor - quick) / min(minutes, quick_minutes)
            rising = max(lag_per_difference * (quick - slow) - noise_db[band], 0.0)
            sinking = min(quick - slow + noise_db[band], 0.0)  # not extrapolated: an overshoot would look like tremor
            level = slow + rising + sinking
        moved[_LEVEL, band], moved[_SLOW, band], moved[_QUICK, band] = level, slow, quick
    surroundings_db = surroundings_of(moved[_LEVEL], sides)
    for row in range(_CREPT):
        for band in range(len(hump_limits_db)):
            moved[row, band] = np.fmin(moved[row, band], surroundings_db[band] + hump_limits_db[band])
    return moved
