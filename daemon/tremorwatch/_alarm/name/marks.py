"""The marks of a signal in its stations' rows. Rows come strongest first, and the first three show its shape best."""

import statistics
from collections.abc import Callable, Sequence
from typing import TypeVar

from tremorwatch._alarm.measure.row import SHOWN_BANDS_HZ, Band
from tremorwatch._alarm.measure.shape import SPIKY_SHARE
from tremorwatch._alarm.name.signal import Name, Signal, Size, Trend
from tremorwatch._alarm.rows import Row

HIGH_FREQUENCY_DB = 3  # of the energy above 5 Hz over that at 1-5 Hz
EQUAL_DB = 6  # the most by which stations differ, for a source that is far from them all
_PEAKS_DB = 8  # events stand this far above the level that lasts. The beats of harmonic tremor are lower
_RISEN_DB = 6

_Thing = TypeVar("_Thing")


def most(things: Sequence[_Thing], holds: Callable[[_Thing], object]) -> bool:
    return 2 * sum(bool(holds(each)) for each in things[:3]) > len(things[:3])


def level_db(row: Row) -> float:
    """What has lasted, above the usual level; or above the recent background, after a lull."""
    return max(row.shaking.level_db, row.shaking.lasting_db)


def peak_db(row: Row) -> float:
    """Of the last three minutes, above the usual level."""
    return row.shaking.peak_db + row.shaking.background_db


def high_db(rows: Sequence[Row]) -> float:
    return statistics.median(each.shaking.high_db for each in rows[:3])


def is_spiky(rows: Sequence[Row]) -> bool:
    """The level is often falling, as it is after each event."""
    return statistics.median(each.shaking.falling_share for each in rows[:3]) >= SPIKY_SHARE


def has_floor(rows: Sequence[Row]) -> bool:
    """There is steady shaking between the events."""
    return most(rows, lambda each: each.shaking.floor_db > each.shaking.lasting_db / 2)


def is_rough(rows: Sequence[Row]) -> bool:
    """It is made of events, with nothing steady between them."""
    has_peaks = most(rows, lambda each: each.shaking.peak_db - each.shaking.lasting_db >= _PEAKS_DB)
    return has_peaks and is_spiky(rows) and not has_floor(rows)


def is_broad(rows: Sequence[Row]) -> bool:
    """All frequencies have slowly risen alike, as they do in a storm, on most of the stations."""
    return 2 * sum(bool(each.change and each.change.is_broad) for each in rows) > len(rows)


def is_habit(row: Row, size_db: float) -> bool:
    """Beside a road or a quarry, a station alone has to be clearly louder than that. A small habit is only the day."""
    return 6 <= row.shaking.habit_db > size_db - 10


def counts(row: Row, quorum: int) -> bool:
    """What may be a faulty digitiser, or a known source, counts only beside other stations."""
    return quorum > 1 or not (row.shaking.is_railed or row.source)


def shown(rows: Sequence[Row], bands_db: Callable[[Row], Sequence[float]]) -> tuple[Band, dict[str, float]]:
    """The band to speak of, which is 1-5 Hz unless the signal lies outside it; and each station's level in it."""
    first_db = bands_db(rows[0])
    band = 0 if first_db[0] >= _RISEN_DB else max(range(len(SHOWN_BANDS_HZ)), key=first_db.__getitem__)
    levels_db = {each.station: bands_db(each)[band] for each in rows}
    return SHOWN_BANDS_HZ[band], dict(sorted(levels_db.items(), key=lambda pair: -pair[1]))


def signal_of_level(name: Name, size: Size, trend: Trend, rows: Sequence[Row], quorum: int) -> Signal:
    band_hz, stations_db = shown(rows, lambda each: each.shaking.bands_db)
    return Signal(
        *(name, size, trend, "level", level_db(rows[quorum - 1])),
        onset=statistics.median_low(each.shaking.onset for each in rows),
        stations_db=stations_db,
        band_hz=band_hz,
        channel=rows[0].channel,
        is_fading=most(rows, lambda each: each.shaking.trend == "fading"),
        present_db=sorted(each.shaking.bands_db[0] for each in rows)[-quorum],
    )
