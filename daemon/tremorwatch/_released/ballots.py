"""What a channel reports to its volcano once a minute: graded evidence from both paths."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from tremorwatch._alarm.measure import row
from tremorwatch._alarm.measure.row import station_of as station_of
from tremorwatch.severity import Severity

Trend: TypeAlias = Literal["rising", "steady", "fading"]
Doubt: TypeAlias = Literal["distant", "coda", "weather", "habit"]  # a harmless cause that would explain it
Run: TypeAlias = list[Any]  # [first minute, last minute, alarmed], and then the Shaking and Departure, if there is any

_HABITUAL_DB, _BEYOND_HABIT_DB = 6, 10  # a smaller habit is only day and night


class Shaking(NamedTuple):
    """From the loud path. Sizes are in dB above the recent background, unless they say otherwise."""

    shock_db: float = 0  # what has held for 100 s of the last three minutes
    lasting_db: float = 0  # what has held for four minutes without fading
    level_db: float = 0  # the same, above the usual background
    peak_db: float = 0  # of the last three minutes
    last_db: float = 0  # at the end of the minute, or of the data
    background_db: float = 0  # the recent background, above the usual one
    onset: int = 0
    band_hz: tuple[float, float] = (1, 5)
    trend: Trend = "steady"
    is_new: bool = False  # a burst out of calm was first seen in this minute
    is_flat: bool = False  # the shock has stayed near its peak, as an earthquake does not
    is_clipped: bool = False
    is_railed: bool = False  # it may be the digitiser, so it counts only beside another station
    is_distant: bool = False
    habit_db: float = 0  # a level that the station has reached on and off in the last two days, above the usual one

    def is_habit(self, size_db: float) -> bool:
        """Beside a road or a quarry, one station alone has to be clearly louder than the road or the quarry."""
        return _HABITUAL_DB <= self.habit_db > size_db - _BEYOND_HABIT_DB


class Departure(NamedTuple):
    """From the sensitive path: how far the channel is from what its map expects."""

    share: float  # of a threshold. It is 1 for an alarm, and less for what has stayed a little short of one
    size_db: float = 0
    band_hz: tuple[float, float] = (1, 5)
    onset: int = 0
    doubt: Doubt | None = None
    severity: Severity | None = None  # this and the rest are of the gravest alarm in force
    alert: str | None = None
    message: str = ""  # its own words, where a size and a band would not say it: a regime, or a fall
    minutes: int = 0  # since it was raised
    growth_db: float = 0
    is_present: bool = True  # its cause has been of late, and not only the alarm
    is_insistent: bool = False  # the observatory has set this threshold itself
    source: str | None = None  # a known one that explains it, so that there is no alarm


@dataclass(frozen=True, slots=True)
class Ballot:
    """A channel was watching in the minute that ends at `minute`. With no evidence, it was calm."""

    minute: int
    alarmed: bool
    shaking: Shaking | None = None
    departure: Departure | None = None

    def __iter__(self) -> Iterator[Any]:
        """It unpacks as `minute, alarmed`."""
        return iter((self.minute, self.alarmed))


def add_ballots(runs: list[Run], ballots: Iterable[Ballot]) -> None:
    """Extend a channel's runs of equal ballots. A ballot cast twice counts once; the last may be put right."""
    for ballot in ballots:
        if isinstance(ballot, row.StationMinute):
            row.add_rows(runs, [ballot])
            continue
        minute, graded = ballot.minute, ballot.shaking or ballot.departure
        content = [ballot.alarmed, *((ballot.shaking, ballot.departure) if graded else ())]
        if runs and runs[-1][1] == minute and runs[-1][2:] != content:
            runs[-1:] = [[runs[-1][0], minute - 1, *runs[-1][2:]]] if runs[-1][0] < minute else []
        if runs and runs[-1][1:] == [minute - 1, *content]:
            runs[-1][1] = minute
        elif not runs or minute > runs[-1][1]:
            runs.append([minute, minute, *content])


def restored_run(run: Run) -> Run:
    """With the types that JSON has lost."""
    if len(run) < 5:
        return list(run)
    shaking, departure = (values and [tuple(x) if isinstance(x, list) else x for x in values] for values in run[3:])
    return [*run[:3], shaking and Shaking(*shaking), departure and Departure(*departure)]


def _row_of(ballot: Ballot | row.StationMinute) -> row.StationMinute:
    if isinstance(ballot, row.StationMinute):
        return ballot
    old, departure = ballot.shaking, ballot.departure
    return row.StationMinute(
        ballot.minute, ballot.alarmed, old and _shaking_of(old), departure and _change_of(departure)
    )


def _shaking_of(old: Shaking) -> row.Shaking:
    shared = {name: getattr(old, name) for name in row.Shaking._fields if name in Shaking._fields}
    peak_db = max(old.peak_db, old.shock_db) + old.background_db
    burst = row.Burst(old.onset, 100, old.shock_db, peak_db, (peak_db, 0, 0), flat_seconds=100 * old.is_flat)
    return row.Shaking(**shared, bands_db=(old.level_db, 0, 0), burst=burst if old.shock_db else None)


def _change_of(old: Departure) -> row.Change:
    return row.Change(
        **{name: getattr(old, name) for name in row.Change._fields if name in Departure._fields},
        remark=old.message,
        is_broad=old.doubt == "weather",
        follows=old.doubt if old.doubt in ("distant", "coda") else None,
        is_threshold=old.is_insistent,
    )


def _departure_of(change: row.Change) -> Departure:
    return Departure(
        **{name: getattr(change, name) for name in Departure._fields if name in row.Change._fields},
        message=change.remark,
        doubt="weather" if change.is_broad else change.follows,
        is_insistent=change.is_threshold,
    )
