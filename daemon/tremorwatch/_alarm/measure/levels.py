"""A channel's level against its own recent and usual background, and the events in it. It needs no map."""

import copy
import math
import statistics
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tremorwatch._alarm.measure import rises, shape, transients
from tremorwatch._alarm.measure.habit import HABIT_HOURS, HABIT_MINUTES, habit_of
from tremorwatch._alarm.measure.rises import CLIPPED, VELOCITY, rises_above
from tremorwatch._alarm.measure.row import Burst, Onset, Shaking
from tremorwatch.arrays import Booleans, Floats, Integers
from tremorwatch.spectra import band_levels as bands
from tremorwatch.spectra.band_levels import BANDS_HZ, BandLevels
from tremorwatch.times import MINUTE, SECOND
from tremorwatch.trailing import Trailing, lined_up

_TOP, _QUIET, _SPIKINESS, _COLUMNS = range(VELOCITY + 1, VELOCITY + 5)  # of a window, after those of `rises`
_SHOWN = [bands.RSAM, bands.BELOW_RSAM, bands.ABOVE_RSAM]

_SPAN, _BURST_SPAN, _REPEAT_SPAN = 5 * MINUTE, 3 * MINUTE, 30 * MINUTE
_NEGLIGIBLE_DB = 4
_NEW_GAIN_DB = 10
_EVENT_DB = 7  # above the quiet seconds round it, which the beats of harmonic tremor seldom reach
_SWELL_SECONDS = 60
_NOISE_SPIKINESS_DB = 2
_CODA_SHARE = 0.55  # of the time spent falling
_FORERUNNER_DB = 30  # what is this far below the present level does not make a new shock a lasting one
_STRONG_DB = 12  # a burst that can repeat, and that leaves a coda for as long
_CLIPPED_SPAN = 70 * SECOND  # some stations clip for a moment at every earthquake
_DISTANT_DB, _DISTANT_HIGH_DB = 10, 8  # the least rise below 0.5 Hz, and the most above 2 Hz


class MinuteLevels(NamedTuple):
    """At the end of a minute."""

    minute: int
    rsam_db: Floats  # the windows of the last five minutes, in counts and in m/s
    bands_db: Floats  # the minute in each of BANDS_HZ, above the usual background
    is_clipped: bool
    shaking: Shaking | None = None
    rise_db: float = math.nan  # of the minute itself; NaN until there is a background
    surf_db: float = 0  # the level below 1 Hz, above its usual one
    is_distant: bool = False
    is_coda: bool = False  # a strong burst has faded within the last half hour
    onsets: tuple[Onset, ...] = ()


@dataclass
class _Memory:
    """What is kept from minute to minute, beside the levels. Its lists are replaced, never changed."""

    lasting_db: float = 0
    level_db: float = 0
    minutes_seen: int = 0
    shock_db: float = 0  # this and the next are of the last burst that was strong for 100 s
    shock_minute: int = 0
    bursts: list[tuple[int, int]] = field(default_factory=list)  # the onset and flat seconds of strong ones that ended
    triggers: list[tuple[int, float]] = field(default_factory=list)  # second and level, until their minute closes
    onsets: list[Onset] = field(default_factory=list)  # of the last five minutes


class LevelMeter:
    """Turns a channel's windows into `MinuteLevels`."""

    def __init__(self, step: int, usual_rsam: float | None = None, habit_db: float = 0) -> None:
        """`usual_rsam` and `habit_db` come from a model. Without one, the channel's first day says what is usual."""
        self._step, self._step_seconds = step, step / SECOND
        self._trained_db = 20 * math.log10(usual_rsam) if usual_rsam else None
        self._trained_habit_db = habit_db
        self._per_minute = self._count(MINUTE)
        self._windows = Trailing(max(self._count(_SPAN), 5 * self._per_minute))
        self._minutes = Trailing(rises.RECENT_MINUTES + rises.RECENT_DELAY_MINUTES)
        self._until = 0  # where the next window should begin
        self._usual_db: Floats = np.full(len(BANDS_HZ), np.nan)
        self._memory = _Memory()
        self._hours_db: dict[int, float] = {}  # by hour since the epoch: the level of its loud minutes

    def push(self, slots: Integers, levels: BandLevels, table: Floats | None = None) -> list[MinuteLevels]:
        """Take consecutive windows, with their `transients_of`. The last to begin in a minute closes it."""
        rows = _widened(rises.as_rows(levels), _COLUMNS)
        if table is not None:
            rows[:, _TOP:] = table[:, : transients.ONSETS]
        if slots.item(0) * self._step < self._until:
            fresh = slots * self._step >= self._until
            slots, rows, table = slots[fresh], rows[fresh], None if table is None else table[fresh]
            if not len(slots):
                return []
        closed = self._close_before(slots.item(0))
        if table is not None and (found := np.isfinite(table[:, transients.ONSETS :])).any():
            self._note_triggers(slots, table, found & np.isfinite(rows[:, :1]))
        return closed + self._take(slots, rows)

    def unfinished(self) -> list[MinuteLevels]:
        """What the present minute would be if no more data came. A station's last seconds may be its most telling."""
        twin = copy.copy(self)
        twin._windows, twin._minutes, twin._memory = map(copy.copy, (self._windows, self._minutes, self._memory))  # type: ignore[assignment]
        return twin._close_before(math.inf)

    def checkpoint(self) -> dict[str, Any]:
        return {
            "step": self._step,
            "until": self._until,
            "trained_db": self._trained_db,
            "windows": self._windows.checkpoint(),
            "minutes": self._minutes.checkpoint(),
            "usual_db": self._usual_db,
            "course": vars(self._memory).copy(),
            "hours_db": list(self._hours_db.items()),
        }

    def restore(self, checkpoint: dict[str, Any]) -> None:
        """A checkpoint of format 1 lacks the last columns, and has a few fields that are no longer kept."""
        self._until, before_db = checkpoint["until"], checkpoint["trained_db"]
        if None not in (before_db, self._trained_db) and abs(before_db - self._trained_db) > _NEW_GAIN_DB:
            return  # the model is of a new sensor or gain, so the old backgrounds mean nothing
        for name, trailing, columns in ("windows", self._windows, _COLUMNS), ("minutes", self._minutes, _TOP + 1):
            if len(checkpoint[name]["numbers"]) and (name == "minutes" or checkpoint["step"] == self._step):
                trailing.restore(checkpoint[name] | {"rows": _widened(checkpoint[name]["rows"], columns)})
        self._usual_db, self._hours_db = checkpoint["usual_db"], dict(checkpoint["hours_db"])
        self._memory = _Memory(**{key: value for key, value in checkpoint["course"].items() if key in vars(_Memory())})
        self._memory.onsets = [Onset(*each) for each in self._memory.onsets]

    def _count(self, duration: int) -> int:
        return max(1, round(duration / self._step))

    def _note_triggers(self, slots: Integers, table: Floats, found: Booleans) -> None:
        windows, places = found.nonzero()
        seconds = slots[windows] * self._step // SECOND + transients.FIRST_ONSET_SECOND + places
        levels_db = table[windows, transients.ONSETS + places]
        self._memory.triggers = [*self._memory.triggers, *zip(seconds.tolist(), levels_db.tolist(), strict=True)]

    def _close_before(self, slot: float) -> list[MinuteLevels]:
        """Close the minute that a gap has cut short, with an empty window in place of its last one."""
        minute = (self._until - self._step) // MINUTE + 1
        closing = -(-minute * MINUTE // self._step) - 1
        if not self._until or self._until >= minute * MINUTE or slot <= closing:
            return []
        return self._take(np.array([closing]), _widened(rises.as_rows(bands.unmeasured(1)), _COLUMNS))

    def _take(self, slots: Integers, rows: Floats) -> list[MinuteLevels]:
        self._until = (slots.item(-1) + 1) * self._step
        windows = self._windows.trail(_COLUMNS, rows.dtype)
        if self._until // MINUTE == slots.item(0) * self._step // MINUTE:
            lined_up(windows, slots, rows)
            return []
        minutes = self._minutes.trail(_TOP + 1, rows.dtype)
        numbers, *arrays = rises.closed_minutes(windows, minutes, slots, rows, self._step, self._per_minute)
        closed = zip(numbers.tolist(), *arrays, strict=True)
        return [self._measure(*each) for each in closed if not math.isnan(each[2].item(-1, 0))]

    def _measure(self, minute: int, windows: Floats, minutes: Floats) -> MinuteLevels:
        memory, rsam_db = self._memory, windows[:, bands.RSAM : VELOCITY + 1 : VELOCITY - bands.RSAM]
        usual_db, recent_db, calm_db = self._backgrounds(minute, minutes)
        bands_db, is_clipped = minutes[-1, :CLIPPED] - usual_db, bool(minutes.item(-1, CLIPPED))
        rises_db = rises_above(windows, recent_db, usual_db).tolist()
        background_db = recent_db.item(bands.RSAM) - usual_db.item(bands.RSAM)
        onsets = self._onsets(minute, windows, rises_db, usual_db.item(bands.RSAM), background_db)
        if math.isnan(background_db):
            return MinuteLevels(minute, rsam_db, bands_db, is_clipped, onsets=onsets)
        _, deep_db, whole_db, high_db, surf_db = rises.band_rises(minutes, calm_db, usual_db)
        is_distant = deep_db >= max(_DISTANT_DB, whole_db + 3) and high_db < _DISTANT_HIGH_DB
        rise_db, shaking = rises_above(minutes[-1:], recent_db, usual_db).item(), None
        peak_db = max((each for each in rises_db[-self._count(_BURST_SPAN) :] if each == each), default=0.0)
        if max(peak_db / 2, rise_db, rise_db + background_db, memory.level_db) >= _NEGLIGIBLE_DB:
            shaking = self._shaking(minute, windows, minutes, rises_db, recent_db, usual_db)._replace(
                peak_db=round(peak_db, 1), is_distant=is_distant
            )
        memory.lasting_db, memory.level_db = (shaking.lasting_db, shaking.level_db) if shaking else (0, 0)
        is_coda = (minute - memory.shock_minute) * MINUTE <= _REPEAT_SPAN and rise_db < memory.shock_db - 6
        return MinuteLevels(
            minute, rsam_db, bands_db, is_clipped, shaking, rise_db, surf_db, is_distant, is_coda, onsets
        )

    def _backgrounds(self, minute: int, minutes: Floats) -> tuple[Floats, Floats, Floats]:
        """Take the newest minute into them. They are the usual one, the recent one, and that of the recent calm."""
        self._memory.minutes_seen += 1
        self._usual_db = rises.followed(self._usual_db, minutes[-1], self._memory.minutes_seen)
        if minute % 60 == 0:
            kept = {hour: level_db for hour, level_db in self._hours_db.items() if hour > minute // 60 - HABIT_HOURS}
            loud_db = float(rises.loudest_first(minutes[-60:, bands.RSAM].astype(np.float64))[HABIT_MINUTES - 1])
            self._hours_db = kept | {minute // 60: round(max(loud_db, -300.0), 1)}
        ordered = rises.recent_levels(minutes)
        ordered.sort()  # NumPy sorts several times as fast as numba
        return rises.backgrounds(ordered, self._usual_db, self._trained_db or math.nan)

    def _onsets(
        self, minute: int, windows: Floats, rises_db: list[float], usual_db: float, background_db: float
    ) -> tuple[Onset, ...]:
        """The minute's triggers that stand out, and the peaks of rises too slow to trigger."""
        memory, found = self._memory, []
        last_start = (-(-minute * MINUTE // self._step) - 1) * self._step
        until = (last_start + self._step) // SECOND + transients.FIRST_ONSET_SECOND
        if memory.triggers and memory.triggers[0][0] < until:
            quiet_db = shape.minute_medians(windows[-2 * self._per_minute :, _QUIET].tolist(), self._per_minute)
            due = (each for each in memory.triggers if until - 120 < each[0] < until)
            least_db = min(quiet_db, default=math.inf) + _EVENT_DB
            found = [Onset(second, round(level_db - usual_db, 1)) for second, level_db in due if level_db >= least_db]
            memory.triggers = [each for each in memory.triggers if each[0] >= until]
        known = [each for each in memory.onsets if each.second > until - _SPAN // SECOND] + found
        reach = self._count(_SWELL_SECONDS * SECOND)
        for index in range(len(rises_db) - 1 - self._per_minute, len(rises_db) - 1):
            rise_db = rises_db[index]
            if rise_db >= _EVENT_DB and rise_db > rises_db[index + 1]:
                before_db = rises_db[index - reach : index]
                second = (last_start - (len(rises_db) - 2 - index) * self._step) // SECOND
                is_alone = all(not -10 < second - each.second < _SWELL_SECONDS for each in known)
                if is_alone and rise_db >= max(*before_db, min(before_db) + _EVENT_DB):
                    found.append(Onset(second, round(rise_db + background_db, 1), is_sharp=False))
                    known.append(found[-1])
        memory.onsets = known
        return tuple(sorted(found))

    def _shaking(
        self, minute: int, windows: Floats, minutes: Floats, rises_db: list[float], recent_db: Floats, usual_db: Floats
    ) -> Shaking:
        memory = self._memory
        # What discrete events add to a window is no part of a lasting level.
        spikes_db = np.fmax(windows[:, _SPIKINESS] - _NOISE_SPIKINESS_DB, 0)
        above_recent, above_usual = (
            shape.minute_medians((each - spikes_db).tolist(), self._per_minute)
            for each in (np.array(rises_db), rises_above(windows, usual_db, usual_db))
        )
        lasting_db, level_db = shape.held_for_four(above_recent), shape.held_for_four(above_usual)
        trend, falling = shape.trend_of(above_recent), shape.falling_share(rises_db, self._step_seconds)
        lows, highs = _added_powers(windows, minutes, recent_db if lasting_db >= level_db / 2 else usual_db)
        burst = self._burst(minute, windows, rises_db, usual_db, lows, highs)
        if (
            burst
            and burst.second_phase_seconds
            and burst.coda_seconds
            and burst.rise_seconds + burst.coda_seconds >= burst.seconds - 30
        ):
            trend = "fading"  # ever since its second phase, however slowly
        floor_db = shape.floor_of(rises_db[-4 * self._per_minute :], self._per_minute)
        background_db = recent_db.item(bands.RSAM) - usual_db.item(bands.RSAM)
        if trend == "fading" or falling >= _CODA_SHARE or lasting_db < above_recent[-1] - _FORERUNNER_DB:
            lasting_db = min(lasting_db, max(memory.lasting_db, floor_db))
            level_db = min(level_db, max(memory.level_db, floor_db + background_db))
        elif falling >= shape.SPIKY_SHARE:  # events that leave calm between them do not last
            lowest_db = sorted(each for each in rises_db[-4 * self._per_minute :] if each == each)[:3][-1] + 3
            lasting_db, level_db = (
                max(min(x, lowest_db + over), 0) for x, over in ((lasting_db, 0), (level_db, background_db))
            )
        high_db = _ratio_db(*(statistics.median(each[-4 * self._per_minute :].tolist()) for each in (highs, lows)))
        gusts_db, follows_gusts = _gusts(windows) if high_db >= 0 else ((), False)
        clipped, railed = np.nansum(windows[-self._count(_BURST_SPAN) :, CLIPPED:VELOCITY], axis=0).tolist()
        habit_db = habit_of(self._hours_db.values()) - usual_db.item(bands.RSAM)
        reference_db = usual_db if level_db > 2 * lasting_db else recent_db
        return Shaking(
            level_db=round(level_db, 1),
            lasting_db=round(lasting_db, 1),
            floor_db=round(floor_db, 1),
            background_db=round(background_db, 1),
            last_db=round(max([each for each in rises_db if each == each][-2:]), 1),
            bands_db=_shown(minutes[-1], usual_db),
            onset=_rise_began(minute, rises_above(minutes, reference_db, usual_db)),
            trend=trend,
            falling_share=round(falling, 2),
            high_db=high_db,
            gusts_db=gusts_db,
            follows_gusts=follows_gusts,
            burst=burst,
            habit_db=round(max(habit_db, self._trained_habit_db), 1),
            is_clipped=clipped >= self._count(_CLIPPED_SPAN),
            is_railed=2 * railed > max(clipped, 1),
        )

    def _burst(
        self, minute: int, windows: Floats, rises_db: list[float], usual_db: Floats, lows: Floats, highs: Floats
    ) -> Burst | None:
        if (extent := shape.burst_extent(rises_db, self._count(_BURST_SPAN))) is None:
            return None
        memory, (first, peak, stop), seconds = self._memory, extent, self._step_seconds
        own_db, peak_db = rises_db[first:stop], rises_db[peak]
        # A window first shows an onset that lies in its second half.
        onset = (-(-minute * MINUTE // self._step) - len(rises_db) + first) * self._step + 15 * SECOND
        began, peaked = onset // SECOND - 20, onset // SECOND + (peak - first + 1) * seconds
        strength_db = shape.strength_db(own_db, seconds)
        flat_seconds = round(seconds * sum(each >= peak_db - 6 for each in own_db))
        coda_seconds = round(seconds * shape.coda_windows(rises_db[peak:stop]))
        held_seconds = flat_seconds if flat_seconds > coda_seconds else 0  # a decaying event is no burst of tremor
        earlier = [each for each in memory.bursts if onset - _REPEAT_SPAN <= each[0] < onset - MINUTE]
        before_seconds = sum(each[1] for each in earlier)
        if strength_db >= _STRONG_DB:
            memory.bursts = [*earlier, (onset, held_seconds * (stop < len(rises_db)))]
            is_old = (minute - memory.shock_minute) * MINUTE > _REPEAT_SPAN
            if len(own_db) * seconds >= 100 and (strength_db > memory.shock_db or is_old):
                memory.shock_db, memory.shock_minute = strength_db, minute
        return Burst(
            onset=onset,
            seconds=round(seconds * len(own_db)),
            strength_db=round(strength_db, 1),
            peak_db=round(rises_above(windows[peak : peak + 1], usual_db, usual_db).item(), 1),
            bands_db=_shown(windows[peak], usual_db),
            rise_seconds=round(seconds * next(index for index, each in enumerate(own_db) if each >= peak_db - 3)),
            flat_seconds=flat_seconds,
            coda_seconds=coda_seconds,
            second_phase_seconds=shape.second_phase_seconds([x for x in memory.onsets if began <= x.second <= peaked]),
            high_db=_ratio_db(float(np.nansum(highs[first:stop])), float(np.nansum(lows[first:stop]))),
            is_over=stop < len(rises_db),
            repeated_seconds=held_seconds + before_seconds if held_seconds and before_seconds else 0,
        )


def _widened(rows: Floats, columns: int) -> Floats:
    wide = np.full((len(rows), columns), np.nan, dtype=rows.dtype)
    wide[:, : rows.shape[1]] = rows
    return wide


def _shown(row_db: Floats, usual_db: Floats) -> tuple[float, ...]:
    return tuple(round(max(row_db.item(band) - usual_db.item(band), -99.0), 1) for band in _SHOWN)


def _added_powers(windows: Floats, minutes: Floats, background_db: Floats) -> tuple[Floats, Floats]:
    """Each window's power above the background: at 1-5 Hz, and above 5 Hz."""
    tops_db = np.sort(minutes[np.isfinite(minutes[:, _TOP]), _TOP])
    backgrounds_db = np.array(
        [*background_db[[bands.RSAM, bands.ABOVE_RSAM]], *tops_db[len(tops_db) // 4 :], np.nan][:3]
    )
    powers = 10 ** (windows[:, [bands.RSAM, bands.ABOVE_RSAM, _TOP]].astype(np.float64) / 10)
    low, above, top = np.fmax(powers - 10 ** (backgrounds_db / 10), 0).T
    return low, above + top


def _gusts(windows: Floats) -> tuple[tuple[float, ...], bool]:
    powers = 10 ** (windows[:, bands.ABOVE_RSAM] / 10) + np.nan_to_num(10 ** (windows[:, _TOP] / 10))
    return shape.gusts_of((10 * np.log10(powers + 1e-36)).tolist(), windows[:, bands.RSAM].tolist())


def _ratio_db(high: float, low: float) -> float:
    return round(10 * math.log10(min(max((high + 1e-40) / (low + 1e-40), 1e-4), 1e4)), 1)


def _rise_began(minute: int, rises_db: Floats) -> int:
    """The start of the step that best explains the minutes so far."""
    held_db = max(rises.floor_of(rises_db), 1)
    half_db = max(held_db / 2, held_db - _STRONG_DB)
    evidence = np.nan_to_num(np.sign(rises_db[::-1] - half_db)).cumsum()
    return (minute - int(evidence.argmax()) - 1) * MINUTE
