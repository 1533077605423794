"""A station's habit: how loud it gets on and off, as one beside a road or a quarry does."""

import math
from collections.abc import Collection

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.times import HOUR, MINUTE

HABIT_MINUTES, HABIT_HOURS = 5, 48  # so many minutes of an hour, in some of so many hours
_TIMES = 4  # one lahar, or one earthquake, does not make a habit


def habit_of(hours_db: Collection[float]) -> float:
    """From the level of each hour's loud minutes."""
    times = max(_TIMES, _TIMES * len(hours_db) // HABIT_HOURS)
    return sorted(hours_db)[-times] if len(hours_db) >= times else -math.inf


def training_habit_db(times: Integers, rsam: Floats) -> float:
    """Above the median."""
    levels_db = 20 * np.log10(np.maximum(rsam, 1e-30))
    minutes, starts = np.unique(times // MINUTE, return_index=True)
    minutes_db = np.array([sorted(each.tolist())[(len(each) - 1) // 2] for each in np.split(levels_db, starts[1:])])
    hours = np.split(minutes_db, np.unique(minutes * MINUTE // HOUR, return_index=True)[1][1:])
    hours_db = [float(np.sort(each)[-HABIT_MINUTES]) for each in hours if len(each) >= HABIT_MINUTES]
    return round(max(habit_of(hours_db) - float(np.median(levels_db)), 0), 1)
