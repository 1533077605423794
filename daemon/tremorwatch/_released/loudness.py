"""The loud path: a channel's level against its own recent and usual background. It needs no map.

It only measures. `verdict/cases.py` says how much is enough, and docs/alerts.md gives the reasons.
"""

import copy
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tremorwatch._alarm.measure.habit import HABIT_HOURS, HABIT_MINUTES, habit_of
from tremorwatch._alarm.measure.rises import (
    CLIPPED,
    RECENT_DELAY_MINUTES,
    RECENT_MINUTES,
    VELOCITY,
    _last_present,
    as_rows,
    backgrounds,
    band_rises,
    closed_minutes,
    floor_of,
    followed,
    loudest_first,
    recent_levels,
    rises_above,
)
from tremorwatch._released.ballots import Shaking, Trend
from tremorwatch.arrays import Floats, Integers
from tremorwatch.kernels import kernel
from tremorwatch.monitor.rules import threshold
from tremorwatch.spectra import band_levels as bands
from tremorwatch.spectra.band_levels import BANDS_HZ, BandLevels
from tremorwatch.times import MINUTE, SECOND
from tremorwatch.trailing import Trailing, lined_up

_NEW_GAIN_DB = 10
_NOTHING_DB = -300.0

# The course of a rise.
_SHOCK_SPAN = 3 * MINUTE
_SHOCK, _SHORT_SHOCK, _SHORT_SHOCK_DB = 100 * SECOND, 70 * SECOND, 15  # a short shock has to be this much louder
_PEAK, _FLAT_DB = 30 * SECOND, 6
_BURST, _BURST_DB = 40 * SECOND, 12  # a burst ends at half that level
_COURSE_MINUTES = 7
_FADING_DB = 3  # below the top of those minutes. Codas lose 2 to 20 dB a minute
_FORERUNNER_DB = 30  # what is this far below the top does not make a later shock a lasting one
_DISTANT_DB, _DISTANT_HIGH_DB = 10, 8  # the least rise below 0.5 Hz, and the most above 2 Hz
_CODA_DB, _CODA_MINUTES = 15, 30
_NEGLIGIBLE_DB = 4


class Loudness(NamedTuple):
    """At the end of a minute."""

    minute: int
    rsam_db: Floats  # the windows of the last five minutes, in counts and in m/s
    bands_db: Floats  # the minute in each of BANDS_HZ, above the usual background
    is_clipped: bool
    shaking: Shaking | None = None
    rise_db: float = math.nan  # of the minute itself; NaN until there is a background
    surf_db: float = 0  # the level below 1 Hz, above its usual one
    is_distant: bool = False
    is_coda: bool = False  # a strong shock has faded within the last half hour


@dataclass
class _Course:
    """What is remembered from minute to minute."""

    lasting_db: float = 0
    level_db: float = 0
    burst_windows: int = 0
    burst_began: int = 0
    burst_db: float = 0  # its loudest window
    shock_db: float = 0  # this and the next are of the last strong shock
    shock_minute: int = 0
    minutes_seen: int = 0


class LoudnessMeter:
    def __init__(self, step: int, usual_rsam: float | None = None, habit_db: float = 0) -> None:
        """`usual_rsam` and `habit_db` come from a model. Without one, the channel's first day says what is usual."""
        self._step = step
        self._trained_db = 20 * math.log10(usual_rsam) if usual_rsam else None
        self._trained_habit_db = habit_db
        self._per_minute, self._per_shock_span = self._count(MINUTE), self._count(_SHOCK_SPAN)
        self._held_counts = self._count(_SHOCK), self._count(_SHORT_SHOCK), self._count(_PEAK)
        self._windows = Trailing(self._count(threshold.SPAN))
        self._minutes = Trailing(RECENT_MINUTES + RECENT_DELAY_MINUTES)
        self._until = 0  # where the next window should begin
        self._usual_db: Floats = np.full(len(BANDS_HZ), np.nan)
        self._course = _Course()
        self._hours_db: dict[int, float] = {}  # by hour since the epoch: the level of its loud minutes

    def push(self, slots: Integers, levels: BandLevels) -> list[Loudness]:
        """Take consecutive windows. The last to begin in a minute closes it; old ones are passed over."""
        rows = as_rows(levels)
        if (first := slots.item(0)) * self._step < self._until:
            fresh = slots * self._step >= self._until
            return self._take(slots[fresh], rows[fresh]) if fresh.any() else []
        return [*self._close_before(first), *self._take(slots, rows)]

    def unfinished(self) -> list[Loudness]:
        """What the present minute would be if no more data came. A station's last seconds may be its most telling."""
        twin = copy.copy(self)
        twin._windows, twin._minutes = copy.copy(self._windows), copy.copy(self._minutes)
        twin._course = replace(self._course)
        return twin._close_before(math.inf)

    def checkpoint(self) -> dict[str, Any]:
        return {
            "step": self._step,
            "until": self._until,
            "trained_db": self._trained_db,
            "windows": self._windows.checkpoint(),
            "minutes": self._minutes.checkpoint(),
            "usual_db": self._usual_db,
            "course": vars(self._course).copy(),
            "hours_db": list(self._hours_db.items()),
        }

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._until, before_db = checkpoint["until"], checkpoint["trained_db"]
        if None not in (before_db, self._trained_db) and abs(before_db - self._trained_db) > _NEW_GAIN_DB:
            return  # the model is of a new sensor or gain, so the old backgrounds mean nothing
        if checkpoint["step"] == self._step:
            self._windows.restore(checkpoint["windows"])
        self._minutes.restore(checkpoint["minutes"])
        self._usual_db = checkpoint["usual_db"]
        self._course, self._hours_db = _Course(**checkpoint["course"]), dict(checkpoint["hours_db"])

    def _count(self, duration: int) -> int:
        return max(1, round(duration / self._step))

    def _close_before(self, slot: float) -> list[Loudness]:
        """Close the minute that a gap has cut short, with an empty window in place of its last one."""
        minute = (self._until - self._step) // MINUTE + 1
        closing = -(-minute * MINUTE // self._step) - 1
        if not self._until or self._until >= minute * MINUTE or slot <= closing:
            return []
        return self._take(np.array([closing]), as_rows(bands.unmeasured(1)))

    def _take(self, slots: Integers, rows: Floats) -> list[Loudness]:
        self._until = (slots.item(-1) + 1) * self._step
        windows = self._windows.trail(VELOCITY + 1, rows.dtype)
        if self._until // MINUTE == slots.item(0) * self._step // MINUTE:
            lined_up(windows, slots, rows)
            return []
        minutes = self._minutes.trail(VELOCITY, rows.dtype)
        numbers, *arrays = closed_minutes(windows, minutes, slots, rows, self._step, self._per_minute)
        closed = zip(numbers.tolist(), *arrays, strict=True)
        return [self._measure(*each) for each in closed if not math.isnan(each[2].item(-1, 0))]

    def _measure(self, minute: int, windows: Floats, minutes: Floats) -> Loudness:
        course, rsam_db = self._course, windows[:, bands.RSAM :: VELOCITY - bands.RSAM]
        windows = windows[-self._per_shock_span :]
        course.minutes_seen += 1
        self._usual_db = followed(self._usual_db, minutes[-1], course.minutes_seen)
        if minute % 60 == 0:
            kept = {hour: level_db for hour, level_db in self._hours_db.items() if hour > minute // 60 - HABIT_HOURS}
            loud_db = float(loudest_first(minutes[-60:, bands.RSAM].astype(np.float64))[HABIT_MINUTES - 1])
            self._hours_db = kept | {minute // 60: round(max(loud_db, _NOTHING_DB), 1)}
        ordered = recent_levels(minutes)
        ordered.sort()  # NumPy sorts several times as fast as numba
        usual_db, recent_db, calm_db = backgrounds(ordered, self._usual_db, self._trained_db or math.nan)
        bands_db, is_clipped = minutes[-1, :CLIPPED] - usual_db, bool(minutes.item(-1, CLIPPED))
        if math.isnan(background_db := recent_db.item(bands.RSAM) - usual_db.item(bands.RSAM)):
            return Loudness(minute, rsam_db, bands_db, is_clipped)
        rise_db, top_db, *floors_db = course_of(minutes[-_COURSE_MINUTES:], recent_db, usual_db)
        trend = _trend(rise_db, top_db)
        if trend == "fading" or floors_db[0] < rise_db - _FORERUNNER_DB:
            floors_db = [min(floors_db[0], course.lasting_db), min(floors_db[1], course.level_db)]
        course.lasting_db, course.level_db = floors_db

        by_band_db, deep_db, whole_db, high_db, surf_db = band_rises(minutes, calm_db, usual_db)
        is_distant = _is_distant(deep_db, whole_db, high_db)
        window_rises_db = rises_above(windows, recent_db, usual_db)
        is_new = self._follow_bursts(minute, window_rises_db[-self._per_minute :].tolist())
        long_db, short_db, peak_db, last_db = held_levels(window_rises_db, self._held_counts)
        shock_db, peak_db = max(long_db, short_db - _SHORT_SHOCK_DB, 0.0), max(peak_db, _NOTHING_DB)
        if shock_db >= _CODA_DB and (shock_db > course.shock_db or minute - course.shock_minute > _CODA_MINUTES):
            course.shock_db, course.shock_minute = shock_db, minute
        is_coda = minute - course.shock_minute <= _CODA_MINUTES and rise_db < course.shock_db - 2 * _FADING_DB
        loudness = Loudness(minute, rsam_db, bands_db, is_clipped, None, rise_db, surf_db, is_distant, is_coda)
        if max(*floors_db, (peak_db + max(background_db, 0)) / 2, last_db / 3) < _NEGLIGIBLE_DB and not is_new:
            return loudness
        clipped, railed = np.count_nonzero(windows[:, CLIPPED:VELOCITY], axis=0).tolist()
        sizes_db = [round(float(each), 1) for each in (shock_db, *floors_db, peak_db, last_db, background_db)]
        shock_db, lasting_db, level_db, peak_db, last_db, background_db = sizes_db
        is_lasting = max(lasting_db, level_db) > peak_db / 2
        reference_db = usual_db if is_lasting and level_db > 2 * lasting_db else recent_db
        loudest_db = by_band_db if is_lasting else windows[np.nanargmax(window_rises_db), :CLIPPED]
        shaking = Shaking(
            *(shock_db, lasting_db, level_db, peak_db, last_db, background_db),
            onset=_rise_began(minute, rises_above(minutes, reference_db, usual_db))
            if is_lasting
            else course.burst_began,
            band_hz=_band(loudest_db - reference_db),
            trend=trend,
            is_new=is_new,
            is_flat=shock_db > max(peak_db, course.burst_db) - _FLAT_DB,
            is_clipped=clipped >= self._count(_SHORT_SHOCK),
            is_railed=2 * railed > max(clipped, 1),
            is_distant=is_distant,
            habit_db=round(
                max(habit_of(self._hours_db.values()) - float(usual_db[bands.RSAM]), self._trained_habit_db), 1
            ),
        )
        return loudness._replace(shaking=shaking)

    def _follow_bursts(self, minute: int, rises_db: list[float]) -> bool:
        """Whether a burst came of age in these windows."""
        course, is_new = self._course, False
        for place, rise_db in enumerate(rises_db, start=1 - len(rises_db)):
            if rise_db < _BURST_DB / 2:
                course.burst_windows = 0
            elif rise_db >= _BURST_DB:
                if not course.burst_windows:
                    course.burst_began, course.burst_db = minute * MINUTE + place * self._step, 0
                course.burst_db = max(course.burst_db, rise_db)
                course.burst_windows += 1
                is_new |= course.burst_windows == self._count(_BURST)
        return is_new


def _is_distant(deep_db: float, rsam_db: float, high_db: float) -> bool:
    """A distant earthquake is strongest at long periods, and has lost its high frequencies on the way."""
    return deep_db >= max(_DISTANT_DB, rsam_db + _FADING_DB) and high_db < _DISTANT_HIGH_DB


def _trend(rise_db: float, top_db: float) -> Trend:
    return "fading" if rise_db < top_db - _FADING_DB else "rising" if rise_db > top_db + 1 else "steady"


def _band(rises_db: Floats) -> tuple[float, float]:
    """From the lowest to the highest band that has risen about as much as any."""
    rises_db = rises_db[bands.BELOW_RSAM : bands.RSAM]
    risen = np.flatnonzero(rises_db >= rises_db.max() - _FLAT_DB) + bands.BELOW_RSAM
    return BANDS_HZ[risen[0]][0], BANDS_HZ[risen[-1]][1]


def _rise_began(minute: int, rises_db: Floats) -> int:
    """The start of the step that best explains the minutes so far."""
    half_db = min(max(floor_of(rises_db), 1) / 2, _BURST_DB / 2)
    evidence = np.nan_to_num(np.sign(rises_db[::-1] - half_db)).cumsum()
    return (minute - int(evidence.argmax()) - 1) * MINUTE


@kernel
def course_of(minutes: Floats, recent_db: Floats, usual_db: Floats) -> tuple[float, float, float, float]:
    """The last minute's rise, the top of those before it, and the floors above the recent and the usual background."""
    rises_db = rises_above(minutes, recent_db, usual_db)
    floors_db = floor_of(rises_db), floor_of(rises_above(minutes, usual_db, usual_db))
    return rises_db[-1], loudest_first(rises_db[:-1])[0], floors_db[0], floors_db[1]


@kernel
def held_levels(rises_db: Floats, counts: tuple[int, int, int]) -> tuple[float, float, float, float]:
    """The levels that so many windows have reached; and the louder of the last two that are present."""
    ordered_db, last_db = loudest_first(rises_db), loudest_first(_last_present(rises_db, 2))[0]
    return ordered_db[counts[0] - 1], ordered_db[counts[1] - 1], ordered_db[counts[2] - 1], last_db
