"""The row that a channel gives its volcano each minute. Levels are in dB, and times in nanoseconds since 1970."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from tremorwatch.severity import Severity

Band: TypeAlias = tuple[float, float]
Run: TypeAlias = list[Any]  # [first minute, last minute, alarmed], and then the row, if it shows anything

SHOWN_BANDS_HZ: tuple[Band, ...] = (1.0, 5.0), (0.5, 1.0), (5.0, 10.0)


class Onset(NamedTuple):
    """The start of a discrete event."""

    second: int
    size_db: float  # above the usual level
    is_sharp: bool = True  # or else it swelled over tens of seconds, and is timed as roughly


class Burst(NamedTuple):
    """The loudest rise of the last three minutes that stood out from what came just before it."""

    onset: int
    seconds: int
    strength_db: float  # above the recent background: what it held for 100 s, or the equal of that if shorter
    peak_db: float  # above the usual level
    bands_db: tuple[float, ...]  # the same, in each of SHOWN_BANDS_HZ
    rise_seconds: int = 0  # to within 3 dB of its peak
    flat_seconds: int = 0  # within 6 dB of its peak
    coda_seconds: int = 0  # of unbroken decay after that
    second_phase_seconds: int = 0  # from a weaker first arrival to the main one; 0 if there was only one
    high_db: float = 0  # its energy above 5 Hz, over that at 1-5 Hz
    is_over: bool = False
    repeated_seconds: int = 0  # `flat_seconds`, summed over half an hour's bursts; 0 if it is the only one


class Shaking(NamedTuple):
    """The level at 1-5 Hz, and its shape over the last five minutes."""

    level_db: float = 0  # held for four of those minutes, above the usual level. A coda does not count
    lasting_db: float = 0  # the same, above the recent background
    floor_db: float = 0  # what the level keeps coming back to between events, above the recent background
    background_db: float = 0  # the recent background, above the usual level
    peak_db: float = 0  # of the last three minutes, above the recent background
    last_db: float = 0  # at the end of the minute, or of the data, above the recent background
    bands_db: tuple[float, ...] = (0, 0, 0)  # this minute, above usual, in each of SHOWN_BANDS_HZ
    onset: int = 0  # of the lasting rise
    trend: Literal["rising", "steady", "fading"] = "steady"
    falling_share: float = 0  # of the time, that the level was dropping: high in a train of codas, low in tremor
    high_db: float = 0  # the added energy above 5 Hz, over that at 1-5 Hz
    gusts_db: tuple[float, ...] = ()  # its steps from window to window, if it is the larger and comes in gusts
    follows_gusts: bool = False  # so does 1-5 Hz. Tremor as strong as the wind stops that
    burst: Burst | None = None
    habit_db: float = 0  # a level that this station reaches on and off, as beside a road, above the usual one
    is_distant: bool = False  # it is strongest below 0.5 Hz, and has no high frequencies
    is_clipped: bool = False
    is_railed: bool = False  # clipped, with the spectrum of a faulty digitiser


class Change(NamedTuple):
    """How far the spectrum is from what the map expects."""

    share: float  # of a threshold: 1 for an alarm, and less for what has stayed a little short of one
    size_db: float = 0  # where it is largest; negative for a fall
    band_hz: Band = (1, 5)  # as far as it reaches
    onset: int = 0
    band_db: float = 0  # the median change within that band
    regime: int | None = None
    bmu_error: float | None = None
    source: str | None = None  # the known source that it matches
    severity: Severity | None = None  # this and the rest are of the channel's gravest alarm in force
    alert: str | None = None
    remark: str = ""  # the alarm's own words, where a size and a band would not say it: a regime, or a threshold
    minutes: int = 0  # since it was raised
    growth_db: float = 0
    is_present: bool = True  # an alarm outlasts its cause
    is_only_louder: bool = False  # the spectrum has kept its shape
    is_broad: bool = False  # and all frequencies have risen alike, slowly
    follows: Literal["distant", "coda"] | None = None  # it has only been seen with these waves of an earthquake
    is_threshold: bool = False  # the observatory has set this level itself


class Line(NamedTuple):
    """A narrow peak of the spectrum that training did not have. It shows even when everything is louder."""

    band_hz: Band
    size_db: float  # above the frequencies on both sides of it


class Catalogue(NamedTuple):
    """From a channel whose `events` are enabled."""

    classes: dict[str, int]  # the last hour's events, by label
    swarm: Severity | None = None  # of its `swarm` alarm in force
    is_threshold: bool = False  # the observatory has set that alarm's rate itself


@dataclass(frozen=True, slots=True)
class StationMinute:
    """A channel was watching in the minute that ends at `minute`. A part is left out when it shows nothing."""

    minute: int
    alarmed: bool = False
    shaking: Shaking | None = None
    change: Change | None = None
    onsets: tuple[Onset, ...] = ()
    line: Line | None = None
    catalogue: Catalogue | None = None

    @property
    def is_empty(self) -> bool:
        return not (self.shaking or self.change or self.onsets or self.line or self.catalogue)


def add_rows(runs: list[Run], rows: Iterable[StationMinute]) -> None:
    """Extend a channel's record, in which empty minutes run together. Only its last minute may be put right."""
    for row in rows:
        minute, content = row.minute, [row.alarmed, *(() if row.is_empty else (row,))]
        if runs and runs[-1][1] == minute and runs[-1][2:] != content:
            runs[-1:] = [[runs[-1][0], minute - 1, *runs[-1][2:]]] if runs[-1][0] < minute else []
        if runs and runs[-1][1:] == [minute - 1, *content]:
            runs[-1][1] = minute
        elif not runs or minute > runs[-1][1]:
            runs.append([minute, minute, *content])


def station_of(channel: str) -> str:
    """NET.STA: the components of one station count as one."""
    return ".".join(channel.split(".")[:2])
