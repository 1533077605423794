"""Short, strong signals: explosions, earthquakes, the first minutes of anything longer, and stations lost in them."""

import statistics
from collections.abc import Sequence
from dataclasses import replace

from tremorwatch._alarm.measure.activity import LOW_FREQUENCY_DB, has_phases_and_coda
from tremorwatch._alarm.measure.row import Burst, station_of
from tremorwatch._alarm.name import marks
from tremorwatch._alarm.name.marks import most, peak_db
from tremorwatch._alarm.name.network import count_stations, strongest_first
from tremorwatch._alarm.name.signal import Name, Signal
from tremorwatch._alarm.name.view import View
from tremorwatch._alarm.rows import Row
from tremorwatch.times import MINUTE, SECOND

_LAG = 90 * SECOND  # a minority of stations must have begun together, within this
_PAIR_DB = 10  # two stations have a burst, whatever the quorum, if they are this much louder than it takes
_SHAPE_SECONDS, _DECAY_SECONDS = 55, 100  # until a burst has shown its shape; and one that may yet decay
_FAR_SECONDS = 8  # between the phases: 60 km, which is outside the network whatever its stations' levels
_REPEATED_SECONDS = 180
_LOSS_MINUTES = 8  # for this long after its last row, the loss of a shaking station is news


def burst(view: View) -> Signal | None:
    """One that a quorum has, once it has ended or shown its shape."""
    rows, quorum = _bursting(view)
    if not rows or (signal := _measured(view, rows, quorum)) is None:
        return None
    bursts, is_clipped = [_burst(each) for each in rows], any(each.shaking.is_clipped for each in rows)
    peaks_db = [peak_db(each) for each in strongest_first(view.rows, peak_db)]
    is_equal = peaks_db[0] - peaks_db[-1] <= marks.EQUAL_DB and not is_clipped  # clipping makes any source look equal
    if earthquake := _as_earthquake(view, rows, signal, is_equal=is_equal):
        return earthquake
    if quorum == 1 and not _stays_at_its_peak(bursts[0]):
        return None  # one station cannot tell of every earthquake

    name = _name(view, bursts, may_be_explosion=signal.trend == "short" and not is_equal)
    if sum(each.shaking.is_clipped for each in rows) >= min(2, quorum):  # some stations clip at every earthquake
        return replace(signal, name=name, size="off scale")
    signal = replace(signal, name=name, is_usual=_is_usual(view, signal, bursts[quorum - 1].strength_db))
    has_repeated = sum(each.repeated_seconds >= _REPEATED_SECONDS for each in bursts) >= quorum > 1
    if has_repeated and not (signal.is_fading or view.seismicity.had_tremor(view.minute, 3)):
        is_tremor = most(bursts, lambda each: each.flat_seconds >= 70) and not marks.is_spiky(rows)
        return replace(signal, name="tremor" if is_tremor else name, trend="repeated", measure="level")
    return signal if signal.size == "strong" else None


def loss(view: View) -> Signal | None:
    """Stations that fell silent in strong shaking. One may be cut off by chance in an earthquake; several are not."""
    network, minute, least_db = view.network, view.minute, view.settings.shock_db
    able = network.able(minute)
    last = (network.rows.latest(each, minute) for each in network.channels if station_of(each) not in able)
    lost = [each for each in last if each and minute - each.minute <= _LOSS_MINUTES]
    if not (lost := [each for each in lost if max(_strength_db(each), each.shaking.last_db) >= least_db]):
        return None
    stations, then = sorted({each.station for each in lost}), max(each.minute for each in lost)
    around = (row for each in network.channels for row in network.within(each, then + 2, 4))
    shaken = [each for each in around if max(_strength_db(each), each.shaking.lasting_db) >= least_db]
    rows = [each for each in (*shaken, *(lost if len(stations) > 1 else ())) if marks.counts(each, view.quorum)]
    if len(rows := strongest_first(rows, peak_db)) < view.quorum:
        return None
    first = rows[0].shaking
    return Signal(
        *("shaking", "off scale", "short", "onset", peak_db(rows[view.quorum - 1])),
        onset=first.burst.onset if first.burst else first.onset,
        stations_db={each.station: round(peak_db(each), 1) for each in rows},
        channel=rows[0].channel,
        facts={"stations_lost": stations},
    )


def _bursting(view: View) -> tuple[list[Row], int]:
    """The stations that have one burst, strongest first, and how many of them are needed."""
    settings, quorum = view.settings, view.quorum
    bursting = [each for each in view.rows if each.shaking.burst and marks.counts(each, quorum)]
    tries = [(settings.shock_db, quorum, _LAG), (settings.lasting_db, quorum, _LAG)]
    if not settings.stations:
        tries.insert(1, (settings.shock_db + _PAIR_DB, 2, _LAG // 3))
    for least_db, needed, lag in tries:
        strong = [each for each in bursting if _strength_db(each) >= least_db]
        if count_stations(strong := view.network.together(strong, lambda each: _burst(each).onset, lag)) >= needed:
            onset = _burst(max(strong, key=_strength_db)).onset
            weaker = [each for each in bursting if abs(_burst(each).onset - onset) <= _LAG // 3]
            return strongest_first([*strong, *weaker], _strength_db), needed
    return [], quorum


def _measured(view: View, rows: Sequence[Row], quorum: int) -> Signal | None:
    """Its size and trend, with no name yet. None while it is too young."""
    bursts = [_burst(each) for each in rows]
    onset = statistics.median_low(each.onset for each in bursts[:3])
    age_seconds = (view.minute * MINUTE + 10 * SECOND - onset) // SECOND
    is_over, is_fading = most(bursts, lambda each: each.is_over), most(bursts, lambda each: each.coda_seconds)
    may_decay = is_fading or most(bursts, lambda each: each.second_phase_seconds)
    if not is_over and age_seconds < (_DECAY_SECONDS if may_decay else _SHAPE_SECONDS):
        return None
    band_hz, stations_db = marks.shown(rows, lambda each: _burst(each).bands_db)
    return Signal(
        name="shaking",
        size="strong" if bursts[quorum - 1].strength_db >= view.settings.shock_db else "weak",
        trend="short" if is_over or is_fading else "starting",
        measure="burst" if is_over or is_fading else "onset",
        size_db=sorted(each.peak_db for each in bursts)[-quorum],
        onset=onset,
        stations_db=stations_db,
        band_hz=band_hz,
        channel=rows[0].channel,
        is_fading=is_fading and not is_over,
        facts={"seconds": max(bursts[0].seconds - 10, 10) if is_over else age_seconds},
    )


def _as_earthquake(view: View, rows: Sequence[Row], signal: Signal, *, is_equal: bool) -> Signal | None:
    """A distant one, an aftershock, or one with two phases and a coda. One from outside is noted as a main shock."""
    bursts, seismicity = [_burst(each) for each in rows], view.seismicity
    is_sharp = most(bursts, lambda each: each.high_db > LOW_FREQUENCY_DB or each.second_phase_seconds >= 30)
    is_held = most(bursts, lambda each: each.flat_seconds >= max(50, 2 * each.coda_seconds))
    is_aftershock = is_sharp and seismicity.is_aftershock(view.minute, signal.stations_db, signal.size_db)
    if (is_aftershock and (marks.is_spiky(rows) or not is_held)) or most(rows, lambda each: each.shaking.is_distant):
        return replace(signal, name="earthquake", where="region")
    has_phases = most(bursts, has_phases_and_coda)
    has_coda = most(bursts, lambda each: each.coda_seconds >= max(60, each.flat_seconds))
    is_far = has_phases and has_coda and most(bursts, lambda each: each.second_phase_seconds >= _FAR_SECONDS)
    if is_sharp and (is_far or (is_equal and (has_phases or has_coda))):
        is_clipped = any(each.shaking.is_clipped for each in rows)
        seismicity.note_earthquake(view.minute, signal.onset, signal.stations_db, is_clipped=is_clipped)
    if has_phases and is_equal:
        return replace(signal, name="earthquake", where="region")
    return replace(signal, name="earthquake") if is_far and is_sharp and signal.size == "strong" else None


def _name(view: View, bursts: Sequence[Burst], *, may_be_explosion: bool) -> Name:
    is_one = view.seismicity.events_within(view.minute, 3) <= 1
    if is_one and most(bursts, lambda each: each.high_db >= 0 and each.rise_seconds >= 30):
        return "flow"
    if may_be_explosion and most(bursts, lambda each: each.high_db <= LOW_FREQUENCY_DB and each.rise_seconds <= 20):
        return "explosion"
    return "shaking"


def _is_usual(view: View, signal: Signal, strength_db: float) -> bool:
    """It is within a step of the bursts that training had; or it may be the start of a spell like training's."""
    usual, settings = view.usual, view.settings
    if usual.burst_db >= 2 / 3 * settings.shock_db and strength_db < usual.burst_db + settings.step_db:
        return True
    return signal.trend == "starting" and usual.has_tremor(signal.size_db - 3, strength_db)


def _stays_at_its_peak(burst: Burst) -> bool:
    """An earthquake soon leaves it."""
    if burst.is_over:
        return burst.flat_seconds >= max(30, burst.coda_seconds + 1)
    return burst.flat_seconds >= _DECAY_SECONDS and not (burst.coda_seconds or burst.second_phase_seconds)


def _strength_db(row: Row) -> float:
    return row.shaking.burst.strength_db if row.shaking.burst else 0


def _burst(row: Row) -> Burst:
    assert row.shaking.burst
    return row.shaking.burst
