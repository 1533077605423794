"""Shaking that has held for minutes: tremor, a flow, events that merge, or the codas of aftershocks."""

from collections.abc import Sequence
from dataclasses import replace

from tremorwatch._alarm.measure.activity import LOW_FREQUENCY_DB
from tremorwatch._alarm.name import marks
from tremorwatch._alarm.name.marks import level_db, most
from tremorwatch._alarm.name.network import count_stations, strongest_first
from tremorwatch._alarm.name.signal import Name, Signal
from tremorwatch._alarm.name.view import View
from tremorwatch._alarm.rows import Row
from tremorwatch.times import MINUTE

_LAG = 20 * MINUTE  # a minority of stations must have begun together, within this
_MODERATE_SHARE = 0.7  # of `strong_db`
_OVERLAPPING_EVENTS, _MERGED_EVENTS = 3, 8  # in five minutes


def lasting(view: View) -> Signal | None:
    """On a quorum. Storms rise over hours, so a slow rise has to be larger than a sudden one to be strong."""
    settings, quorum = view.settings, view.quorum
    near = [each for each in view.rows if marks.counts(each, quorum) and not each.shaking.is_distant]
    sudden_db = settings.lasting_db if quorum > 1 else settings.strong_db  # with no neighbour to confirm it
    sudden = [each for each in near if each.shaking.lasting_db >= sudden_db]
    strong = [each for each in near if each.shaking.level_db >= settings.strong_db]
    strong += view.network.together(sudden, lambda each: each.shaking.onset, _LAG)
    moderate = [each for each in near if each.shaking.level_db >= _MODERATE_SHARE * settings.strong_db and quorum > 1]
    if len(rows := strongest_first([*strong, *moderate], level_db)) < quorum:
        return None
    events = view.seismicity.events_within(view.minute, 5)
    if events >= _OVERLAPPING_EVENTS and marks.is_rough(rows) and level_db(rows[quorum - 1]) < 1.5 * sudden_db:
        return None

    rise_db = sorted(each.shaking.lasting_db for each in rows)[-quorum]
    has_grown = rise_db >= settings.lasting_db / 2
    name = _name(rows, events, has_grown=has_grown)
    if count_stations(strong) >= quorum:
        is_rising = most(rows, lambda each: each.shaking.trend == "rising")
        signal = marks.signal_of_level(name, "strong", "rising" if is_rising else "steady", rows, quorum)
    else:
        is_rising = has_grown and not marks.is_broad(rows)
        signal = marks.signal_of_level(name, "moderate", "rising" if is_rising else "steady", rows, quorum)

    if _are_codas(view, rows, signal.size_db):
        return replace(signal, name="earthquake", where="region")
    is_as_long = view.minute - signal.onset // MINUTE <= 2 * view.usual.spell_minutes + 10
    return replace(signal, is_usual=is_as_long and view.usual.has_tremor(signal.size_db, rise_db))


def lasting_at_one_station(components: Sequence[Row], least_db: float) -> Signal | None:
    """A lahar may shake only the station beside it."""
    loud = (each for each in components if level_db(each) >= least_db and marks.counts(each, 1))
    rows = [each for each in loud if not (each.shaking.is_distant or marks.is_habit(each, each.shaking.level_db))]
    if not (rows := strongest_first(rows, level_db)) or (trend := rows[0].shaking.trend) == "fading":
        return None
    name = _name(rows, 0, has_grown=rows[0].shaking.lasting_db >= least_db / 2)
    return replace(marks.signal_of_level(name, "strong", trend, rows, 1), where="few stations")


def _name(rows: Sequence[Row], recent_events: int, *, has_grown: bool) -> Name:
    is_high = marks.high_db(rows) >= marks.HIGH_FREQUENCY_DB
    if recent_events >= _MERGED_EVENTS and (is_high or marks.is_rough(rows)):
        return "swarm"
    if is_high and not most(rows, lambda each: each.shaking.gusts_db):
        return "flow" if has_grown else "shaking"
    if marks.is_rough(rows) or most(rows, lambda each: each.shaking.follows_gusts):
        return "shaking"
    return "shaking" if marks.is_broad(rows) and not has_grown else "tremor"


def _are_codas(view: View, rows: Sequence[Row], size_db: float) -> bool:
    """Aftershocks have the main shock's ratios between the stations, and leave no steady floor as tremor does."""
    is_like_earthquakes = marks.is_spiky(rows) or marks.high_db(rows) > LOW_FREQUENCY_DB
    peaks_db = {each.station: marks.peak_db(each) for each in rows}
    is_aftershock = view.seismicity.is_aftershock(view.minute, peaks_db, size_db)
    return is_like_earthquakes and is_aftershock and not marks.has_floor(rows)
