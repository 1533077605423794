"""The shape in time of the last five minutes' levels. Each list has a level in dB for each window, NaN if missing."""

import math
import statistics
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from tremorwatch._alarm.measure.row import Onset

SPIKY_SHARE = 0.3  # of the time spent falling. Tremor has less
_FADED_DB, _STILL_FADING_DB = 5, 2  # below the top, and below two minutes ago. Codas lose 2 to 20 dB a minute
_DROP_DB_A_SECOND = 0.1  # less than this is the scatter of a steady signal
_FLOOR_DB = 2.5
_STANDS_OUT_DB, _EDGE_DB = 10, 6  # a burst's peak, and its edges, above what came before
_FULL_SECONDS, _SHORTER_DB = 100, 30  # a burst a tenth as long must be this much louder to be as strong
_GUST_DB, _GUST_SHARE = 0.5, 0.5  # the median step of the high frequencies, and the share of it that 1-5 Hz follows


class Extent(NamedTuple):
    """Of a burst, as indices of windows."""

    first: int
    peak: int
    stop: int


def minute_medians(levels_db: Sequence[float], per_minute: int) -> list[float]:
    """Of the minutes that have data, oldest first. One loud half does not move a minute's."""
    stops = range(len(levels_db), per_minute - 1, -per_minute)
    minutes = ([each for each in levels_db[stop - per_minute : stop] if each == each] for stop in reversed(stops))
    return [statistics.median_low(each) for each in minutes if each]


def held_for_four(minutes_db: Sequence[float]) -> float:
    """What four of the last five minutes have reached."""
    return max(sorted(minutes_db[-5:])[-4], 0.0) if len(minutes_db) >= 4 else 0.0


def trend_of(minutes_db: Sequence[float]) -> Literal["rising", "steady", "fading"]:
    if len(minutes_db) < 3:
        return "steady"
    *earlier_db, last_db = minutes_db
    if last_db <= min(max(earlier_db) - _FADED_DB, earlier_db[-2] - _STILL_FADING_DB):
        return "fading"
    return "rising" if last_db > max(earlier_db[:-1]) + _STILL_FADING_DB else "steady"


def falling_share(levels_db: Sequence[float], step_seconds: float) -> float:
    """Events rise quickly and decay slowly, so in a train of them the level is mostly falling."""
    steps_db = [after - before for before, after in pairwise(levels_db) if before + after == before + after]
    return sum(each < -_DROP_DB_A_SECOND * step_seconds for each in steps_db) / max(len(steps_db), 1)


def floor_of(levels_db: Sequence[float], per_minute: int) -> float:
    """The lowest level, if it was held a third of the time, at times two minutes apart. Codas only pass through it."""
    present = sorted((each, index) for index, each in enumerate(levels_db) if each == each)[1:]
    at_floor = [(each, index) for each, index in present if each <= present[0][0] + _FLOOR_DB]
    indices = [index for _, index in at_floor]
    is_held = 3 * len(at_floor) >= len(levels_db) and max(indices) - min(indices) >= 2 * per_minute
    return max(at_floor[len(at_floor) // 2][0], 0.0) if is_held else 0.0


def gusts_of(high_db: Sequence[float], low_db: Sequence[float]) -> tuple[tuple[float, ...], bool]:
    """The steps of `high_db`, if it comes in gusts; and whether `low_db` follows them."""
    steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(zip(high_db, low_db, strict=True))]
    known = [each for each in steps if math.isfinite(sum(each))]
    if 2 * len(known) <= len(steps):
        return (), False
    trend_db = statistics.median(high for high, _ in known)
    if statistics.median(abs(high - trend_db) for high, _ in known) < _GUST_DB:
        return (), False
    follows = sum(high * low for high, low in known) >= _GUST_SHARE * sum(high * high for high, _ in known)
    return tuple(round(high, 1) if math.isfinite(high) else 0.0 for high, _ in steps), follows


def burst_extent(rises_db: Sequence[float], searched: int) -> Extent | None:
    """Round the loudest of the last `searched` windows. A missing window does not end it."""
    present = [index for index, each in enumerate(rises_db) if each == each]
    peak = max((index for index in present if index >= len(rises_db) - searched), key=rises_db.__getitem__, default=0)
    before_db = max(min((rises_db[index] for index in present if index < peak), default=math.inf), 0)
    if not rises_db[peak] >= before_db + _STANDS_OUT_DB:
        return None
    below = [index for index in present if rises_db[index] < before_db + _EDGE_DB]
    last_below = max((index for index in below if index < peak), default=-1)
    first = min(index for index in present if index > last_below)
    if max(rises_db[index] for index in present if first <= index <= peak) > rises_db[peak]:
        return None  # it is the coda of an earlier peak
    return Extent(first, peak, min((index for index in below if index > peak), default=len(rises_db)))


def strength_db(rises_db: Sequence[float], step_seconds: float) -> float:
    """The level held for 100 s, or the equal of it in a shorter time. One window alone may be a glitch."""
    loudest_first = sorted((each for each in rises_db if each == each), reverse=True)
    held = ((each, (count + 1) * step_seconds) for count, each in enumerate(loudest_first) if count)
    return max([0.0, *(each - _SHORTER_DB * math.log10(max(_FULL_SECONDS / seconds, 1)) for each, seconds in held)])


def coda_windows(levels_db: Sequence[float]) -> int:
    """After the peak, which comes first: for how many windows the level goes on falling. It may falter for one."""
    count, lowest_db = 0, levels_db[0]
    for index, level_db in enumerate(levels_db):
        if level_db < lowest_db:
            count, lowest_db = index, level_db
        elif index > count + 2:
            break
    return count if levels_db[0] - lowest_db >= _EDGE_DB else 0


def second_phase_seconds(onsets: Sequence[Onset]) -> int:
    """From the first sharp onset to a clearly stronger one, as from P to S."""
    sharp = [each for each in onsets if each.is_sharp]
    main = max(sharp, key=lambda each: each.size_db, default=None)
    return main.second - sharp[0].second if main and main.size_db >= sharp[0].size_db + _EDGE_DB else 0
