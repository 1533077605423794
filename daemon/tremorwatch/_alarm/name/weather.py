"""Weather: high frequencies in gusts, which each of several stations has to itself."""

import statistics
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tremorwatch._alarm.name.marks import level_db, signal_of_level
from tremorwatch._alarm.name.network import strongest_first
from tremorwatch._alarm.name.signal import Signal
from tremorwatch._alarm.name.view import View
from tremorwatch._alarm.rows import Row

_SHARED = 0.6  # the rank correlation of gusts between stations that have one source
_APART_DB = 15  # one station this much louder than its windy neighbours has more than wind
_MOST_COMPARED = 6


def windy(rows: Sequence[Row]) -> list[Row]:
    """The rows that show nothing but wind. A swarm is gusty too, but all stations have its gusts at once."""
    gusty = strongest_first((each for each in rows if each.shaking.follows_gusts), level_db)
    pairs = [(a, b) for a, b in combinations(gusty[:_MOST_COMPARED], 2) if a.minute == b.minute]
    steps = [(a.shaking.gusts_db, b.shaking.gusts_db) for a, b in pairs]
    correlations = [
        statistics.correlation(*np.argsort(np.argsort([a, b])).tolist()) for a, b in steps if len(a) == len(b)
    ]
    if len(gusty) < 2 or (correlations and statistics.median(correlations) >= _SHARED):
        return []
    return [each for each in rows if each.shaking.follows_gusts and level_db(each) <= level_db(gusty[1]) + _APART_DB]


def weather(view: View, wind: Sequence[Row]) -> Signal | None:
    rows = strongest_first((each for each in wind if level_db(each) >= view.settings.lasting_db), level_db)
    if len(rows) < view.quorum:
        return None
    is_strong = level_db(rows[view.quorum - 1]) >= view.settings.strong_db
    return signal_of_level("weather", "strong" if is_strong else "weak", "steady", rows, view.quorum)
