"""All that a minute shows: on the volcano, and at each station by itself."""

from collections.abc import Mapping
from dataclasses import replace

from tremorwatch._alarm.name.bursts import burst, loss
from tremorwatch._alarm.name.change import change_at_one_station, changes, line
from tremorwatch._alarm.name.lasting import lasting, lasting_at_one_station
from tremorwatch._alarm.name.rates import lull, swarm
from tremorwatch._alarm.name.signal import Signal
from tremorwatch._alarm.name.view import View
from tremorwatch._alarm.name.weather import weather, windy
from tremorwatch._alarm.rows import Row
from tremorwatch.monitor.settings import NoticeSettings
from tremorwatch.times import MINUTE

_MAP_MINUTES, _LINE_MINUTES = 40, 10  # for this long after strong tremor, the map's alarms and lines still show it
_SWARM_MINUTES = 30  # for events to prove a swarm
_ARRESTOR_MINUTES = 3  # a distant station shows a weak change later
_FAR_LOUDER_DB = 15


def signals_on_volcano(view: View) -> list[Signal]:
    """Each test has its own stations and its own measure, so one signal never hides another."""
    if len(view.rows) == len(view.network.channels) and all(each.is_quiet for each in view.rows):
        return [each for each in (lull(view), swarm(view, None)) if each]
    wind = windy(view.rows)
    held = lasting(view._replace(rows=[each for each in view.rows if each not in wind]))
    short = burst(view._replace(rows=[each for each in view.rows if not (each in wind and _is_gust(each))]))
    merged, held = (held, None) if held and held.name == "swarm" else (None, held)
    if held:
        view.seismicity.note_tremor(view.minute)
    weak = [each for each in changes(view) if _is_not_named_already(view, each)]
    if (held and held.is_usual) or not view.seismicity.had_tremor(view.minute, _LINE_MINUTES):
        weak += filter(None, [line(view.minute, view.rows, max(view.network.needed, 2))])
    merged = merged if merged and merged.size == "strong" and not merged.is_usual else None
    placed = (_placed(view, each) for each in (held, short, *weak) if each)
    return [each for each in (*placed, loss(view), weather(view, wind), lull(view), swarm(view, merged)) if each]


def signals_at_stations(view: View, notices: Mapping[str, NoticeSettings]) -> dict[str, list[Signal]]:
    """For each station that is present."""
    wind, found = windy(view.rows), {}
    for station in sorted({each.station for each in view.rows}):
        own = [each for each in view.rows if each.station == station]
        at_once_db = max(notices[each.channel].at_once_db for each in own)
        loud = lasting_at_one_station([x for x in own if x not in wind], max(view.settings.strong_db, at_once_db))
        weak = change_at_one_station(own, notices)
        weak = weak if weak and _is_not_named_already(view, weak) else line(view.minute, own, 1, at_once_db)
        found[station] = [each for each in (loud, weak) if each]
    return found


def _is_gust(row: Row) -> bool:
    return bool(row.shaking.burst and row.shaking.burst.high_db > 0)


def _is_not_named_already(view: View, signal: Signal) -> bool:
    """The map also sees strong tremor, and frequent events, which lift the calm between them.

    Events that have not proved a swarm or aftershocks in half an hour no longer explain what the map sees.
    """
    if signal.measure != "spectrum" or signal.asked:
        return True
    seismicity, minute = view.seismicity, view.minute
    if seismicity.had_tremor(minute, _MAP_MINUTES):
        return False
    if not seismicity.is_busy(minute):
        return True
    has_waited = minute - signal.onset // MINUTE >= _SWARM_MINUTES
    return has_waited and not (seismicity.has_aftershocks(minute) or swarm(view, None))


def _placed(view: View, signal: Signal) -> Signal | None:
    """It is regional if the arrestor has it about as strongly. None while the arrestor may yet show it."""
    network, minute = view.network, view.minute
    if view.settings.arrestor is None or (state := network.arrestor(minute)) == "dead":
        return signal
    rows = network.within(view.settings.arrestor, minute, 5)
    if signal.measure in ("spectrum", "fall"):
        there_db, has_it = max((abs(x.change.size_db) for x in rows if x.change), default=0), state == "alarmed"
        earlier = network.present(minute - _ARRESTOR_MINUTES, 1)
        if not has_it and sum(bool(each.alarmed or each.change or each.line) for each in earlier) < 2:
            return None
    else:
        there_db = max((max(each.shaking.peak_db, each.shaking.level_db) for each in rows), default=0)
        has_it = there_db >= view.settings.lasting_db
    return replace(signal, where="region") if has_it and signal.size_db < there_db + _FAR_LOUDER_DB else signal
