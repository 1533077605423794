"""What people have been told about one place, a volcano or a station: what would be news to them, and what is calm."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Self, TypeAlias

from tremorwatch._released.verdict.ballot_box import Witness
from tremorwatch._released.verdict.cases import Case
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.settings import NetworkSettings
from tremorwatch.severity import Severity, rank

Sizes: TypeAlias = Mapping[str, float]  # in dB above the usual background, by measure: "shock", "level" and "band"

# What was told shows later in the slower measures. For so many minutes, this much above it is the same news.
_SETTLING = {"shock": (3, math.inf), "level": (8, 5.0), "band": (15, math.inf)}
_CALM_SHARE, _BURST_SHARE = 0.6, 0.8  # of `lasting_db` and of `shock_db`, above the level from before the episode


def sizes_of(present: Sequence[Witness], quorum: int, shock: Case | None = None) -> Sizes:
    """What `quorum` stations have reached, in each measure that can step up."""

    def reached(sizes_db: Iterable[tuple[str, float]], count: int) -> float:
        by_station = dict(sorted(sizes_db, key=lambda pair: pair[1]))
        return [*sorted(by_station.values(), reverse=True), *[0.0] * count][count - 1]

    near = [each for each in present if not each.shaking.is_distant]
    bands_db = ((each.station, each.departure.size_db) for each in near if each.departure and not each.departure.doubt)
    shaken = shock.witnesses if shock else ()
    peaks_db = ((each.station, each.shaking.peak_db + each.shaking.background_db) for each in shaken)
    return {
        "shock": reached(peaks_db, shock.quorum if shock else 1),
        "level": reached(((each.station, each.shaking.level_db) for each in near), quorum),
        "band": reached(bands_db, quorum),
    }


@dataclass
class Mark:
    """The size that people know of, in one measure. It comes down a while after the ground has."""

    known_db: float = 0
    peaks: list[tuple[int, float]] = field(default_factory=list)  # minutes that no later one has been as large as

    def follow(self, minute: int, size_db: float, lull_minutes: float) -> None:
        if not self.peaks or minute >= self.peaks[-1][0]:
            earlier = [each for each in self.peaks if each[1] > size_db and minute - each[0] < lull_minutes]
            self.peaks = [*earlier, (minute, size_db)]
            self.known_db = min(self.known_db, self.peaks[0][1])


@dataclass
class Standing:
    severity: Severity | None = None  # None when there is no episode
    alert: Alert | None = None  # in force. A station that only joined its volcano's episode has none
    is_covered: bool = False  # a station's story is being told as part of its volcano's
    quorum: int = 0  # the episode lasts while this many stations are uneasy
    told_minute: int = 0
    told_db: float = 0
    last_case: int = 0  # the last minute with a case as grave as the severity
    ended: int = 0
    marks: dict[str, Mark] = field(default_factory=lambda: {measure: Mark() for measure in _SETTLING})
    before_db: dict[str, float] = field(default_factory=dict)  # by station: its background before the episode

    def follow(self, minute: int, sizes_db: Sizes, lull_minutes: int) -> None:
        """A size that has been gone for `lull_minutes` is a step up when it returns."""
        for measure, mark in self.marks.items():
            mark.follow(minute, sizes_db[measure], lull_minutes)

    def hear(self, minute: int, case: Case, sizes_db: Sizes, settings: NetworkSettings, lull_minutes: int) -> bool:
        """Take a case, and say if it is news: the first, graver than the last, a step larger, or back after long."""
        for witness in case.witnesses if case.is_loud else ():
            # The recent background soon rises to meet a crisis, so calm is measured from what it was before.
            before_db = min(max(witness.shaking.background_db, 0), settings.strong_db / 2)
            self.before_db.setdefault(witness.station, before_db)
        if self.severity is None or rank(case.severity) > rank(self.severity):
            return True
        if case.severity == self.severity:
            absent, self.last_case = minute - self.last_case, max(self.last_case, minute)
            if absent > 2 * lull_minutes:
                return True
        for measure, (minutes, allowance_db) in _SETTLING.items():
            if minute - self.told_minute <= minutes and sizes_db[measure] < self.told_db + allowance_db:
                self.marks[measure].known_db = max(self.marks[measure].known_db, sizes_db[measure])
        shock_db, level_db, band_db = (self.marks[measure].known_db for measure in _SETTLING)
        steps_db = (
            sizes_db["level"] - level_db,
            # Earthquakes go on during an episode, so a shock has to stand well above the level too.
            sizes_db["shock"] - max(shock_db, max(level_db, sizes_db["level"]) + settings.step_db / 2),
            # A line can grow a long way before it shows in the level.
            sizes_db["band"] - max(band_db, level_db) if sizes_db["level"] < settings.strong_db else 0,
        )
        return max(steps_db) >= settings.step_db

    def note(self, minute: int, severity: Severity, sizes_db: Sizes, quorum: int = 1, peak_db: float = 0) -> None:
        """People now know of these sizes."""
        is_graver = self.severity is None or rank(severity) > rank(self.severity)
        self.severity, self.quorum = (severity, quorum) if is_graver else (self.severity, min(quorum, self.quorum))
        self.told_minute, self.last_case = max(self.told_minute, minute), max(self.last_case, minute)
        self.told_db = max(sizes_db["shock"], sizes_db["level"], peak_db)
        for measure, mark in self.marks.items():
            mark.known_db = max(mark.known_db, sizes_db[measure])
            mark.follow(self.told_minute, mark.known_db, math.inf)

    def is_still_loud(self, witness: Witness, settings: NetworkSettings, *, bursts_count: bool) -> bool:
        if witness.station not in self.before_db or witness.source:
            return False
        shaking, before_db = witness.shaking, self.before_db[witness.station]
        peak_db = max(shaking.peak_db, shaking.last_db) + shaking.background_db
        bursts = peak_db - before_db >= _BURST_SHARE * settings.shock_db
        return shaking.level_db - before_db >= _CALM_SHARE * settings.lasting_db or (bursts and bursts_count)

    def checkpoint(self) -> dict[str, Any]:
        return asdict(self) | {"alert": self.alert and self.alert.model_dump()}

    @classmethod
    def restored(cls, checkpoint: dict[str, Any]) -> Self:
        parts: dict[str, Any] = {
            "alert": checkpoint["alert"] and Alert(**checkpoint["alert"]),
            "marks": {measure: Mark(**mark) for measure, mark in checkpoint["marks"].items()},
            "before_db": dict(checkpoint["before_db"]),
        }
        return cls(**checkpoint | parts)
