"""One activity at one place: what people have been told of it, and what would be news to them."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from tremorwatch._alarm.measure.row import Band
from tremorwatch._alarm.name.signal import Measure, Name, Signal
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.settings import NetworkSettings
from tremorwatch.severity import Severity, rank
from tremorwatch.times import MINUTE

News: TypeAlias = Literal["new", "graver", "stronger", "longer", "different", "back"]

_MEMORY_MINUTES = 12 * 60  # what comes back after this long is new
_SETTLING_MINUTES = {"onset": 3, "burst": 5, "level": 8, "spectrum": 20, "rate": 20, "fall": 20}
_SPELL_GAP_MINUTES = 10
_LONGER_TIMES = 3
_ROUGH_MINUTES = 5
_BAND_SLACK = 1.2
_SHORT: tuple[Measure, ...] = "onset", "burst"


class Told(NamedTuple):
    """An activity as people know it, in one measure."""

    measure: Measure
    severity: Severity
    size_db: float
    names: tuple[Name, ...]  # empty if it had none
    band_hz: Band
    spell_minutes: int = 0  # the longest of its spells that have ended

    def news(self, signal: Signal, severity: Severity, spell_minutes: int, step_db: float) -> News | None:
        """How a signal of the same measure, `spell_minutes` into its spell, goes beyond this."""
        if rank(severity) > rank(self.severity):
            return "graver"
        if signal.size_db >= self.size_db + step_db:
            return "stronger"
        if signal.is_fading or signal.measure in _SHORT:
            return None
        if self.spell_minutes and spell_minutes > _LONGER_TIMES * self.spell_minutes + _SPELL_GAP_MINUTES:
            return "longer"
        is_new_name = self.names and signal.name not in (*self.names, "shaking")
        is_new_band = signal.measure == "spectrum" and not _overlap(signal.band_hz, self.band_hz)
        return "different" if (is_new_name or is_new_band) and severity == self.severity else None


@dataclass
class Course:
    """How an activity has gone since it was told, in one measure."""

    told: Told
    spell_start: int
    peaks: list[tuple[int, float]]  # the minutes that no later one has been as large as, and their sizes
    wait_minutes: int  # it is over, or smaller, only when it has been so for this long
    rough_minutes: int = 0  # of its first spell, that were not tremor

    @property
    def last_seen(self) -> int:
        return self.peaks[-1][0]

    def is_current(self, minute: int) -> bool:
        return minute - self.last_seen <= self.wait_minutes

    def is_remembered(self, minute: int) -> bool:
        return minute - self.last_seen <= _MEMORY_MINUTES

    def is_going_on(self, minute: int) -> bool:
        return minute - self.last_seen <= _SPELL_GAP_MINUTES

    def spell_minutes(self, minute: int) -> int:
        return minute - self.spell_start if self.is_going_on(minute) else 0

    def known(self, minute: int) -> Told:
        """Its size comes down a while after the ground has. Once it is over, its largest size is remembered."""
        recent = (size_db for then, size_db in self.peaks if minute - then <= self.wait_minutes)
        return self.told._replace(size_db=min(self.told.size_db, max(recent, default=self.peaks[0][1])))

    def see(self, minute: int, signal: Signal, settings: NetworkSettings) -> None:
        """What has paused once may pause as long again, so the wait grows to twice its longest pause."""
        self.told = self.known(minute)
        if as_large := [then for then, size_db in self.peaks if size_db > signal.size_db - settings.step_db]:
            most = settings.pause_minutes if signal.measure in _SHORT else _MEMORY_MINUTES
            self.wait_minutes = max(self.wait_minutes, min(2 * (minute - as_large[-1]), most))
        if not self.is_going_on(minute):
            ended = max(self.told.spell_minutes, self.last_seen - self.spell_start, 1)
            # Tremor after a crisis of earthquakes is news, even if part of the crisis looked like it.
            names = self.told.names
            if self.rough_minutes >= _ROUGH_MINUTES and not self.told.spell_minutes and names:
                names = (*(each for each in names if each not in ("tremor", "shaking")), "shaking")
            self.told = self.told._replace(spell_minutes=ended, names=names)
            self.spell_start = max(min(signal.onset // MINUTE, minute), self.last_seen + 1)
        self.rough_minutes += signal.name != "tremor" and minute > self.last_seen
        if _overlap(signal.band_hz, self.told.band_hz):  # a line may glide
            self.told = self.told._replace(band_hz=_union(self.told.band_hz, signal.band_hz))
        self._note_peak(minute, signal.size_db)

    def tell(self, minute: int, signal: Signal, severity: Severity, size_db: float) -> None:
        """People now know that it is like this signal, and this large."""
        told, has_outlasted = self.told, self.spell_minutes(minute) > _LONGER_TIMES * self.told.spell_minutes
        self.told = told._replace(
            severity=max(severity, told.severity, key=rank),
            size_db=max(told.size_db, size_db),
            names=told.names and tuple(dict.fromkeys((*told.names, signal.name))),
            band_hz=_union(told.band_hz, signal.band_hz),
            spell_minutes=0 if has_outlasted else told.spell_minutes,
        )
        self._note_peak(minute, size_db)

    def _note_peak(self, minute: int, size_db: float) -> None:
        """Whole decibels keep the list short. A late station's minute may come before others."""
        kept: list[tuple[int, float]] = []
        for then, peak_db in sorted([*self.peaks, (minute, round(size_db))], reverse=True):
            if not kept or (peak_db > kept[-1][1] and kept[0][0] - then < _MEMORY_MINUTES):
                kept.append((then, peak_db))
        self.peaks = kept[::-1]


@dataclass
class Episode:
    """It outlives its end by twelve hours, to know the activity if it comes back."""

    alert: Alert | None = None  # in force
    is_told: bool = False  # people have heard of it, and so will hear of its end
    is_taken_over: bool = False  # a station's, by its volcano's, whose end they will hear of instead
    courses: dict[Measure, Course] = field(default_factory=dict)  # of what they have heard
    last_notice: tuple[int, Told] | None = None  # its minute, and what it said
    last_seen: int = 0
    last_time: int = 0  # of its last alert
    ended: int = 0
    quorum: int = 1
    before_db: dict[str, float] = field(default_factory=dict)  # by station: its background before the episode

    def severity(self, minute: int, *, with_paused: bool) -> Severity:
        """Of what people know to be going on."""
        courses = (x for x in self.courses.values() if (x.is_current if with_paused else x.is_going_on)(minute))
        return max((each.told.severity for each in courses if self.is_told), key=rank, default="info")

    def is_over(self, minute: int, span_minutes: int) -> bool:
        is_awaited = self.is_told and any(each.is_current(minute) for each in self.courses.values())
        return not is_awaited and minute - self.last_seen > span_minutes

    def missed(self, minute: int, signal: Signal, severity: Severity, step_db: float) -> bool:
        """Whether a late station shows that a minute before its end was graver or stronger than was told."""
        courses = [each for each in self.courses.values() if each.is_current(minute)]
        told: Severity = max((each.told.severity for each in courses), key=rank, default="info")
        if severity != told or told == "info" or signal.measure == "spectrum":
            return rank(severity) > rank(told)
        return signal.size_db >= max(max(each.told.size_db, each.peaks[0][1]) for each in courses) + step_db

    def is_forgotten(self, minute: int) -> bool:
        return not self.alert and minute - self.ended > _MEMORY_MINUTES

    def news(self, minute: int, signal: Signal, severity: Severity, step_db: float) -> News | None:
        """Why people should hear of this signal, if they should."""
        course, in_force = self.courses.get(signal.measure), self.severity(minute, with_paused=True)
        is_short = signal.measure in _SHORT
        if self._belongs_to_tremor(minute, signal, step_db):
            return None
        if in_force != "info" and rank(severity) > rank(in_force):
            return "graver"
        if in_force != "info" and self._is_settling(minute, signal, severity, step_db):
            return None
        is_milder = rank(severity) < rank(in_force) and not is_short
        if course and course.is_current(minute) and in_force != "info" and (signal.measure == "level" or not is_milder):
            return course.known(minute).news(signal, severity, course.spell_minutes(minute), step_db)
        if is_milder or (course is None and self._was_told_by_the_map(minute, signal, step_db)):
            return None
        if (
            course
            and course.is_remembered(minute)
            and not is_short
            and signal.size_db < course.known(minute).size_db + step_db
        ):
            return "back"
        return "new" if in_force == "info" else "stronger" if signal.measure == "onset" else "different"

    def see(
        self, minute: int, signal: Signal, severity: Severity, settings: NetworkSettings, told_as: Severity | None
    ) -> None:
        """Follow a signal. People know its size if they are told now, or were told of its start a moment ago."""
        course, size_db = self.courses.get(signal.measure), max(signal.size_db, signal.present_db)
        if course is None or not course.is_remembered(minute):
            is_brief = signal.measure in (*_SHORT, "spectrum")  # the map's alarms have their own wait
            wait_minutes = settings.span_minutes if is_brief else settings.pause_minutes
            told = Told(signal.measure, severity, size_db, (signal.name,), signal.band_hz)
            start = min(signal.onset // MINUTE, minute)
            course = self.courses[signal.measure] = Course(told, start, [(minute, round(size_db))], wait_minutes)
        elif not course.is_current(minute):
            course.told = course.told._replace(severity=severity, size_db=size_db)
        course.see(minute, signal, settings)
        if told_as:
            course.tell(minute, signal, severity, size_db)
            said = Told(signal.measure, told_as, size_db, (signal.name,), signal.band_hz)
            self.last_notice = max(minute, self.last_notice[0] if self.last_notice else 0), said
        elif self._is_settling(minute, signal, severity, settings.step_db):
            course.tell(minute, signal, severity, signal.size_db)

    def _is_settling(self, minute: int, signal: Signal, severity: Severity, step_db: float) -> bool:
        """What was told a moment ago shows later in the slower measures, and a line's size takes minutes to fill in."""
        if self.last_notice is None or minute - self.last_notice[0] > _SETTLING_MINUTES[signal.measure]:
            return False
        said = self.last_notice[1]
        if signal.measure in ("spectrum", "fall"):
            is_as_said = said.measure != "burst" and _overlap(signal.band_hz, said.band_hz)
        else:
            is_as_said = signal.size_db < said.size_db + step_db and said.measure != "spectrum"
        return is_as_said and rank(severity) <= rank(said.severity)

    def _was_told_by_the_map(self, minute: int, signal: Signal, step_db: float) -> bool:
        """Whether a level is that of a change that was told, and that took in its whole band."""
        course = self.courses.get("spectrum")
        if not (course and self.is_told and course.is_going_on(minute) and signal.measure == "level"):
            return False
        told = course.known(minute)
        return _union(told.band_hz, signal.band_hz) == told.band_hz and signal.size_db < told.size_db + step_db

    def _belongs_to_tremor(self, minute: int, signal: Signal, step_db: float) -> bool:
        """Whether a burst is the start of its next spell, or an event that does not stand out of it."""
        level = self.courses.get("level")
        if not (level and level.is_remembered(minute) and signal.measure in _SHORT) or signal.size == "off scale":
            return False
        louder_db = signal.size_db - level.known(minute).size_db
        if signal.measure == "onset":
            return louder_db < step_db and (level.is_current(minute) or level.told.severity == "critical")
        return self.is_told and level.is_going_on(minute) and louder_db < 1.5 * step_db


def _overlap(one: Band, other: Band) -> bool:
    return one[0] <= other[1] * _BAND_SLACK and other[0] <= one[1] * _BAND_SLACK


def _union(one: Band, other: Band) -> Band:
    return min(one[0], other[0]), max(one[1], other[1])
