"""Names for what is loud: shaking that lasts, bursts, stations lost in them, and the wind."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TypeVar

import numpy as np

from tremorwatch._alarm.measure.activity import LOW_FREQUENCY_DB, has_phases_and_coda
from tremorwatch._alarm.measure.row import SHOWN_BANDS_HZ, Band, Burst, station_of
from tremorwatch._alarm.measure.shape import SPIKY_SHARE
from tremorwatch._alarm.name.network import Network, count_stations, strongest_first
from tremorwatch._alarm.name.seismicity import Seismicity
from tremorwatch._alarm.name.signal import Name, Signal, Size, Trend
from tremorwatch._alarm.name.usual import Usual
from tremorwatch._alarm.rows import Row
from tremorwatch.times import MINUTE, SECOND

HIGH_FREQUENCY_DB = 3  # of the energy above 5 Hz over that at 1-5 Hz
_BURST_LAG, _LASTING_LAG = 90 * SECOND, 20 * MINUTE  # a minority of stations must have begun together, within this
_PAIR_DB = 10  # two stations have a burst, whatever the quorum, if they are this much louder than it takes
_SHAPE_SECONDS, _EARTHQUAKE_SECONDS = 55, 100  # until a burst has shown its shape; and one that may yet decay
_REPEATED_SECONDS = 180
_LOSS_MINUTES = 8  # for this long after its last row, the loss of a shaking station is news
_EQUAL_DB = 6  # the most by which stations differ, for a source that is far from them all
_SHARED = 0.6  # the rank correlation of gusts between stations that have one source
_APART_DB = 15  # one station this much louder than its windy neighbours has more than wind
_RISEN_DB = 6
_MERGED_EVENTS = 8  # in five minutes
_PEAKS_DB = 8  # above the level that lasts. The beats of harmonic tremor are lower
_USUAL_MARGIN_DB = 3
_LARGE_DB = 45  # an earthquake this large has aftershocks, wherever it is

_Thing = TypeVar("_Thing")


def windy(present: Sequence[Row]) -> list[Row]:
    """The rows that show only wind: high frequencies in gusts, which each of several stations has to itself."""
    gusty = strongest_first((each for each in present if each.shaking.follows_gusts), _level_db)
    pairs = [(a.shaking.gusts_db, b.shaking.gusts_db) for a, b in combinations(gusty[:6], 2) if a.minute == b.minute]
    correlations = [np.corrcoef(np.argsort(np.argsort([a, b])))[0, 1] for a, b in pairs if len(a) == len(b)]
    if len(gusty) < 2 or (correlations and statistics.median(correlations) >= _SHARED):
        return []
    most_db = _level_db(gusty[1]) + _APART_DB
    return [each for each in present if each.shaking.follows_gusts and _level_db(each) <= max(most_db, _APART_DB)]


def weather(network: Network, wind: Sequence[Row], quorum: int) -> Signal | None:
    settings = network.settings
    rows = strongest_first((each for each in wind if _level_db(each) >= settings.lasting_db), _level_db)
    if len(rows) < quorum:
        return None
    size_db = _level_db(rows[quorum - 1])
    return _of_level("weather", "strong" if size_db >= settings.strong_db else "weak", "steady", rows, quorum)


def lasting(
    network: Network, seismicity: Seismicity, usual: Usual, minute: int, present: Sequence[Row], quorum: int
) -> Signal | None:
    """A level that has held for minutes. Storms rise over hours, so a slow rise has to be larger to be strong."""
    settings, near = network.settings, [each for each in present if _counts(each, quorum)]
    near = [each for each in near if not each.shaking.is_distant]
    least_db = settings.lasting_db if quorum > 1 else settings.strong_db  # with no neighbour to confirm it
    sudden = [each for each in near if each.shaking.lasting_db >= least_db]
    strong = [each for each in near if each.shaking.level_db >= settings.strong_db]
    strong += network.together(sudden, lambda each: each.shaking.onset, _LASTING_LAG)
    raised = [each for each in near if each.shaking.level_db >= 0.7 * settings.strong_db and quorum > 1]
    is_strong = count_stations(strong) >= quorum
    if len(rows := strongest_first([*strong, *raised], _level_db)) < quorum:
        return None
    rise_db = sorted(each.shaking.lasting_db for each in rows)[-quorum]
    is_rising = _most(rows[:3], lambda each: each.shaking.trend == "rising")
    if not is_strong:  # over the last hour, and not at all frequencies alike, as a storm does
        is_rising = rise_db >= settings.lasting_db / 2 and not _is_broad(rows)
    trend: Trend = "rising" if is_rising else "steady"
    events = seismicity.events_within(minute, 5)
    if events >= 3 and _is_rough(rows) and _level_db(rows[quorum - 1]) < 1.5 * least_db:
        return None  # a few events that overlap
    name = _lasting_name(rows, events, is_sudden=rise_db >= settings.lasting_db / 2)
    signal = _of_level(name, "strong" if is_strong else "moderate", trend, rows, quorum)
    is_codas = not _has_floor(rows) and (_is_spiky(rows) or _median(rows, _high_db) > LOW_FREQUENCY_DB)
    if is_codas and seismicity.is_aftershock(minute, {x.station: _peak_db(x) for x in rows}, signal.size_db):
        return replace(signal, name="earthquake", where="region")
    is_as_long = minute - signal.onset // MINUTE <= 2 * usual.spell_minutes + 10
    return replace(signal, is_usual=_is_usual_tremor(usual, signal.size_db, rise_db) and is_as_long)


def _is_usual_tremor(usual: Usual, level_db: float, rise_db: float) -> bool:
    return usual.pause_minutes > 0 and max(level_db - usual.level_db, rise_db - usual.lasting_db) <= _USUAL_MARGIN_DB


def lasting_at_one_station(components: Sequence[Row], least_db: float) -> Signal | None:
    """A lahar may shake only the station beside it."""
    rows = [
        each
        for each in components
        if _level_db(each) >= least_db and _counts(each, 1) and not (each.shaking.is_distant or is_habit(each))
    ]
    if not (rows := strongest_first(rows, _level_db)) or rows[0].shaking.trend == "fading":
        return None
    name = _lasting_name(rows, 0, is_sudden=rows[0].shaking.lasting_db >= least_db / 2)
    trend: Trend = "rising" if rows[0].shaking.trend == "rising" else "steady"
    return replace(_of_level(name, "strong", trend, rows, 1), where="few stations")


def is_habit(row: Row, size_db: float = 0) -> bool:
    """Beside a road or a quarry, a station alone has to be clearly louder than that. A small habit is only the day."""
    return 6 <= row.shaking.habit_db > (size_db or row.shaking.level_db) - 10


def burst(
    network: Network, seismicity: Seismicity, usual: Usual, minute: int, present: Sequence[Row], quorum: int
) -> Signal | None:
    """A short, strong signal; or the first minutes of a longer one."""
    settings, (rows, quorum) = network.settings, _bursting(network, present, quorum)
    if not rows:
        return None
    bursts = [_burst(each) for each in rows[:3]]  # the nearest stations show its shape best
    onset = statistics.median_low(each.onset for each in bursts)
    age_seconds = (minute * MINUTE + 10 * SECOND - onset) // SECOND
    is_over, is_fading = _most(bursts, lambda each: each.is_over), _most(bursts, lambda each: each.coda_seconds > 0)
    may_decay = _most(bursts, lambda each: each.second_phase_seconds > 0) or is_fading
    if not is_over and age_seconds < (_EARTHQUAKE_SECONDS if may_decay else _SHAPE_SECONDS):
        return None
    band_hz, stations_db = _shown(rows, lambda each: _burst(each).bands_db)
    size_db, strength_db = sorted(_burst(x).peak_db for x in rows)[-quorum], _burst(rows[quorum - 1]).strength_db
    signal = Signal(
        name="shaking",
        size="strong" if strength_db >= settings.shock_db else "weak",
        trend="short" if is_over or is_fading else "starting",
        measure="burst" if is_over or is_fading else "onset",
        size_db=size_db,
        onset=onset,
        stations_db=stations_db,
        band_hz=band_hz,
        channel=rows[0].channel,
        is_fading=is_fading and not is_over,
        present_db=size_db,
        facts={"seconds": max(bursts[0].seconds - 10, 10) if is_over else age_seconds},
    )
    peaks_db = [_peak_db(each) for each in strongest_first(present, _peak_db)]
    is_equal, has_phases = peaks_db[0] - peaks_db[-1] <= _EQUAL_DB, _most(bursts, has_phases_and_coda)
    is_sharp = _most(bursts, lambda each: each.high_db > LOW_FREQUENCY_DB or each.second_phase_seconds >= 30)
    is_held = _most(bursts, lambda each: each.flat_seconds >= 90) and not _is_spiky(rows)
    is_aftershock = is_sharp and not is_held and seismicity.is_aftershock(minute, stations_db, size_db)
    has_coda = _most(bursts, lambda each: each.coda_seconds >= max(60, each.flat_seconds))
    if is_sharp and (has_phases or has_coda) and (is_equal or size_db >= _LARGE_DB):
        seismicity.note_earthquake(minute, onset, stations_db, is_clipped=any(x.shaking.is_clipped for x in rows))
    if has_phases and (is_equal or size_db >= _LARGE_DB) and not is_aftershock:
        return replace(signal, name="earthquake", where="region" if is_equal else "volcano")
    if is_aftershock or _most(rows, lambda each: each.shaking.is_distant):
        return replace(signal, name="earthquake", where="region")
    least_seconds = max(30, bursts[0].coda_seconds + 1) if is_over else _EARTHQUAKE_SECONDS
    if quorum == 1 and (bursts[0].flat_seconds < least_seconds or (may_decay and not is_over)):
        return None  # one station cannot tell of every earthquake, and an earthquake soon leaves its peak
    name = _burst_name(
        bursts, seismicity.events_within(minute, 3), may_be_explosion=signal.trend == "short" and not is_equal
    )
    is_usual = usual.burst_db >= 2 / 3 * settings.shock_db and strength_db < usual.burst_db + settings.step_db
    is_usual |= signal.trend == "starting" and _is_usual_tremor(usual, size_db - _USUAL_MARGIN_DB, strength_db)
    signal = replace(signal, name=name, is_usual=is_usual)
    if sum(each.shaking.is_clipped for each in rows) >= min(2, quorum):  # some stations clip at every earthquake
        return replace(signal, size="off scale", is_usual=False)
    has_repeated = sum(_burst(each).repeated_seconds >= _REPEATED_SECONDS for each in rows) >= quorum > 1
    if has_repeated and not (is_fading or seismicity.had_tremor(minute, 3)):
        is_tremor = _most(bursts, lambda each: each.flat_seconds >= 70) and not _is_spiky(rows)
        return replace(signal, name="tremor" if is_tremor else name, trend="repeated", measure="level")
    return signal if signal.size == "strong" else None


def loss(network: Network, minute: int, quorum: int) -> Signal | None:
    """Stations that fell silent in strong shaking. One may be cut off by chance in an earthquake; several are not."""
    able, least_db = network.able(minute), network.settings.shock_db
    last = (network.rows.latest(each, minute) for each in network.channels if station_of(each) not in able)
    lost = [each for each in last if each and minute - each.minute <= _LOSS_MINUTES]
    if not (lost := [each for each in lost if max(_strength_db(each), each.shaking.last_db) >= least_db]):
        return None
    stations, then = sorted({each.station for each in lost}), max(each.minute for each in lost)
    around = (row for each in network.channels for row in network.within(each, then + 2, 4))
    shaken = [each for each in around if max(_strength_db(each), each.shaking.lasting_db) >= least_db]
    rows = [each for each in (*shaken, *(lost if len(stations) > 1 else ())) if _counts(each, quorum)]
    if len(rows := strongest_first(rows, lambda each: each.shaking.peak_db)) < quorum:
        return None
    stations_db = {each.station: round(_peak_db(each), 1) for each in rows}
    size_db, first = stations_db[rows[quorum - 1].station], rows[0].shaking
    onset, facts = first.burst.onset if first.burst else first.onset, {"stations_lost": stations}
    return Signal(
        "shaking", "off scale", "short", "onset", size_db, onset, stations_db, channel=rows[0].channel, facts=facts
    )


def _bursting(network: Network, present: Sequence[Row], quorum: int) -> tuple[list[Row], int]:
    """The stations that have one burst, strongest first, and how many of them are needed."""
    settings, bursting = network.settings, [each for each in present if each.shaking.burst and _counts(each, quorum)]
    tries = [(settings.shock_db, quorum, _BURST_LAG), (settings.lasting_db, quorum, _BURST_LAG)]
    if not settings.stations:
        tries.insert(1, (settings.shock_db + _PAIR_DB, 2, _BURST_LAG // 3))
    for least_db, needed, lag in tries:
        strong = [each for each in bursting if _strength_db(each) >= least_db]
        if count_stations(strong := network.together(strong, lambda each: _burst(each).onset, lag)) >= needed:
            onset = _burst(strongest_first(strong, _strength_db)[0]).onset
            weaker = [each for each in bursting if abs(_burst(each).onset - onset) <= _BURST_LAG // 3]
            return strongest_first([*strong, *weaker], _strength_db), needed
    return [], quorum


def _lasting_name(rows: Sequence[Row], recent_events: int, *, is_sudden: bool) -> Name:
    is_high = _median(rows, _high_db) >= HIGH_FREQUENCY_DB
    if recent_events >= _MERGED_EVENTS and (is_high or _is_rough(rows)):
        return "swarm"
    if is_high and not _most(rows, lambda each: bool(each.shaking.gusts_db)):
        return "flow" if is_sudden else "shaking"
    is_vague = _is_rough(rows) or (_is_broad(rows) and not is_sudden)
    return "shaking" if is_vague or _most(rows, lambda each: each.shaking.follows_gusts) else "tremor"


def _is_rough(rows: Sequence[Row]) -> bool:
    """Whether it is made of events, with nothing steady between them."""
    has_peaks = _median(rows, lambda each: each.shaking.peak_db - each.shaking.lasting_db) >= _PEAKS_DB
    return has_peaks and _is_spiky(rows) and not _has_floor(rows)


def _has_floor(rows: Sequence[Row]) -> bool:
    """Whether there is steady shaking between the events."""
    return _most(rows[:3], lambda each: each.shaking.floor_db > each.shaking.lasting_db / 2)


def _is_spiky(rows: Sequence[Row]) -> bool:
    return _median(rows, lambda each: each.shaking.falling_share) >= SPIKY_SHARE


def _is_broad(rows: Sequence[Row]) -> bool:
    return _most(rows, lambda each: bool(each.change and each.change.is_broad))


def _burst_name(bursts: Sequence[Burst], recent_events: int, *, may_be_explosion: bool) -> Name:
    """An earthquake's onset is sharp, and it is rich in high frequencies."""
    if recent_events <= 1 and _most(bursts, lambda each: each.high_db >= 0 and each.rise_seconds >= 30):
        return "flow"
    is_low = _most(bursts, lambda each: each.high_db <= LOW_FREQUENCY_DB and each.rise_seconds <= 20)
    return "explosion" if is_low and may_be_explosion else "shaking"


def _of_level(name: Name, size: Size, trend: Trend, rows: Sequence[Row], quorum: int) -> Signal:
    band_hz, stations_db = _shown(rows, lambda each: each.shaking.bands_db)
    size_db = _level_db(rows[quorum - 1])
    return Signal(
        *(name, size, trend, "level", size_db),
        onset=statistics.median_low(each.shaking.onset for each in rows),
        stations_db=stations_db,
        band_hz=band_hz,
        channel=rows[0].channel,
        is_fading=_most(rows, lambda each: each.shaking.trend == "fading"),
        present_db=sorted(each.shaking.bands_db[0] for each in rows)[-quorum],
    )


def _shown(rows: Sequence[Row], bands_db: Callable[[Row], Sequence[float]]) -> tuple[Band, dict[str, float]]:
    """The band to speak of, which is 1-5 Hz unless the signal lies outside it; and each station's level in it."""
    first_db = bands_db(rows[0])
    band = 0 if first_db[0] >= _RISEN_DB else max(range(len(SHOWN_BANDS_HZ)), key=first_db.__getitem__)
    levels_db = {each.station: bands_db(each)[band] for each in rows}
    return SHOWN_BANDS_HZ[band], dict(sorted(levels_db.items(), key=lambda pair: -pair[1]))


def _counts(row: Row, quorum: int) -> bool:
    """What may be a faulty digitiser, or a known source, counts only beside other stations."""
    return quorum > 1 or not (row.shaking.is_railed or row.source)


def _level_db(row: Row) -> float:
    return max(row.shaking.level_db, row.shaking.lasting_db)


def _high_db(row: Row) -> float:
    return row.shaking.high_db


def _peak_db(row: Row) -> float:
    return row.shaking.peak_db + row.shaking.background_db


def _strength_db(row: Row) -> float:
    return row.shaking.burst.strength_db if row.shaking.burst else 0


def _burst(row: Row) -> Burst:
    assert row.shaking.burst
    return row.shaking.burst


def _median(rows: Sequence[Row], value_of: Callable[[Row], float]) -> float:
    """Of the three strongest."""
    return statistics.median(map(value_of, rows[:3]))


def _most(things: Sequence[_Thing], holds: Callable[[_Thing], bool]) -> bool:
    return 2 * sum(map(holds, things)) > len(things)
