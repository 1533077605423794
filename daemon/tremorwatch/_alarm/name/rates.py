"""What the number of events shows: a swarm, or a lull. The tests take events to come at random, at the usual rate."""

import math
from itertools import product

import numpy as np

from tremorwatch._alarm.name.signal import Signal
from tremorwatch._alarm.name.view import View
from tremorwatch.arrays import Floats
from tremorwatch.severity import rank
from tremorwatch.times import MINUTE

_LEAST_EVENTS = 10
_SURE = 12  # a log likelihood ratio. Chance reaches it about once in a million tries
_SURE_OF_GROWTH = 9.5  # chance reaches it in under one steady swarm in a hundred
_GROWTH = 1.7  # from one span to the next, in a swarm that accelerates
_GROWTH_SPANS_MINUTES = (15, 20, 30, 45, 60, 90, 120, 180, 240, 360)
_MODERATE_PER_HOUR, _STRONG_PER_HOUR = 40, 150
_LULL_SHARE = 0.2  # of the usual rate
_CLEAR_ALONE_DB = 20  # one station's smaller events come and go with the time of day


def swarm(view: View, merged: Signal | None) -> Signal | None:
    """Events that have been more frequent than in a busy hour, too much so for chance, and still are.

    Those that have `merged` into strong shaking are a strong swarm, however few of them can be told apart.
    """
    seismicity, catalogues = view.seismicity, [each.catalogue for each in view.rows if each.catalogue]
    alarms = [each.swarm for each in catalogues if each.swarm and (each.is_threshold or not view.usual.rates)]
    if not alarms and seismicity.events_within(view.minute, 120, with_aftershocks=True) < _LEAST_EVENTS / 2:
        return None
    minutes, counts, expected = seismicity.running_counts(view.minute)
    ratios = _log_likelihood_ratios(counts, expected) * (counts >= np.maximum(_LEAST_EVENTS, 1.5 * expected))
    length, hour = int(ratios.argmax()), min(60, len(minutes))
    is_sure = ratios[length] >= _SURE * _clustering(counts[: length + 1])
    is_swarm = is_sure and counts[hour] >= max(1.25 * expected[hour], 4)
    if not (is_swarm or alarms or merged) or not hour:
        return None

    length = length if is_swarm else min(5, hour) if merged else hour
    recent = min(max(int(np.searchsorted(counts, 3 * _LEAST_EVENTS)), 10), length, 120)
    classes = max((each.classes for each in catalogues), key=lambda each: sum(each.values()), default={})
    per_hour = max(60 * float(counts[recent]) / recent, 0 if is_swarm else sum(classes.values()))
    is_strong = per_hour >= max(_STRONG_PER_HOUR, 4 * seismicity.rates.busy_per_hour) and counts[length] >= 30
    facts = _rate_facts(view, per_hour) | {"events": int(counts[length]), "event_classes": classes}
    return Signal(
        name="swarm",
        size="strong" if is_strong or merged else "moderate" if per_hour >= _MODERATE_PER_HOUR else "weak",
        trend="accelerating" if _accelerates(counts, expected) else "steady",
        measure="rate",
        # Merged events can grow no more frequent, only louder.
        size_db=20 * math.log10(max(per_hour, 1)) + (max(merged.size_db - view.settings.strong_db, 0) if merged else 0),
        onset=(minutes[length - 1] - 1) * MINUTE,
        stations_db=dict.fromkeys(seismicity.stations_with_events(view.minute) or _stations(view), 0),
        asked=max(alarms, key=rank, default=None),
        facts=facts | ({"merged_db": merged.largest_db} if merged else {}),
    )


def lull(view: View) -> Signal | None:
    """The usual events, or the usual spells of tremor, have stayed away while they could have been seen."""
    seismicity, rates, pause = view.seismicity, view.seismicity.rates, view.usual.pause_minutes
    if rates.slow_per_hour and (rates.size_db >= _CLEAR_ALONE_DB or len(view.network.stations) > 1):
        minutes, counts = seismicity.clear_counts(view.minute)
        expected = np.arange(len(counts)) * (rates.per_hour + rates.slow_per_hour) / 2 / 60
        ratios = (_log_likelihood_ratios(counts, expected) * (counts <= _LULL_SHARE * expected))[60:]
        if ratios.max(initial=0) >= _SURE and counts[60] <= 3 * _LULL_SHARE * expected[60]:
            length = 60 + int(ratios.argmax())
            return _lull_since(view, minutes[length - 1], _rate_facts(view, 60 * float(counts[length]) / length))
    if pause and len(minutes := seismicity.minutes_without_tremor(view.minute)) >= max(3 * pause, 120):
        return _lull_since(view, minutes[-1], {"usual_pause_minutes": pause})
    return None


def _lull_since(view: View, first_minute: int, facts: dict[str, float | None]) -> Signal | None:
    if len(stations := _stations(view)) < view.quorum:
        return None
    return Signal(
        "lull", "weak", "steady", "fall", 0, (first_minute - 1) * MINUTE, dict.fromkeys(stations, 0), facts=facts
    )


def _stations(view: View) -> list[str]:
    return sorted({each.station for each in view.rows})


def _rate_facts(view: View, per_hour: float) -> dict[str, float | None]:
    return {"events_per_hour": round(per_hour, 1), "usual_per_hour": view.seismicity.usual_per_hour}


def _log_likelihood_ratios(counts: Floats, expected: Floats) -> Floats:
    """For Poisson counts: of the rate that was seen, against the one that was expected."""
    return counts * np.log(np.maximum(counts, 1e-9) / np.maximum(expected, 1e-9)) - (counts - expected)


def _clustering(counts: Floats) -> float:
    """How many times more these running counts scatter than independent events would. A slow trend adds nothing."""
    in_threes = np.diff(counts[::3])
    if len(in_threes) <= 3:
        return 1
    return max(1.0, float(np.mean(np.diff(in_threes) ** 2) / 2 / max(in_threes.mean(), 1e-9)))


def _accelerates(counts: Floats, expected: Floats) -> bool:
    """Whether the last minutes have far more events than those before, which must all have been of the swarm."""
    for span, before in product(_GROWTH_SPANS_MINUTES, (1, 2, 4)):
        if (start := (whole := span * (1 + before)) + max(span, 30)) < len(counts):
            last, earlier = counts[span], counts[whole] - counts[span]
            had_begun = counts[start] - counts[whole] >= max(3, 1.5 * (expected[start] - expected[whole]))
            was_swarm = had_begun and earlier >= max(_LEAST_EVENTS, 3 * (expected[whole] - expected[span]))
            if was_swarm and last >= _GROWTH * earlier / before:
                steady = np.array([1, before]) * counts[whole] / (1 + before)
                ratio = _log_likelihood_ratios(np.array([last, earlier]), steady).sum()
                if ratio >= _SURE_OF_GROWTH * _clustering(counts[: whole + 1]):
                    return True
    return False
