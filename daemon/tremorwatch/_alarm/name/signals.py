"""All that a minute shows: on the volcano, and at each station by itself."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from tremorwatch._alarm.name import change, shaking
from tremorwatch._alarm.name.network import Network
from tremorwatch._alarm.name.seismicity import Seismicity
from tremorwatch._alarm.name.signal import Signal
from tremorwatch._alarm.name.usual import Usual
from tremorwatch._alarm.rows import Row
from tremorwatch.monitor.settings import NoticeSettings

_ARRESTOR_MINUTES = 3  # a distant station shows a weak change later
_FAR_LOUDER_DB = 15
_MAP_MINUTES = 40


def signals_on_volcano(
    network: Network, seismicity: Seismicity, usual: Usual, minute: int, present: Sequence[Row], quorum: int
) -> list[Signal]:
    """Each test has its own stations and its own measure, so one signal never hides another."""
    found, lasting = [seismicity.lull(minute, present)], None
    if len(present) < len(network.channels) or not all(each.is_quiet for each in present):
        wind = shaking.windy(present)
        lasting = shaking.lasting(network, seismicity, usual, minute, [x for x in present if x not in wind], quorum)
        loud = [shaking.burst(network, seismicity, usual, minute, _without_gusts(present, wind), quorum)]
        if lasting and lasting.name != "swarm":
            seismicity.note_tremor(minute)
            loud.append(lasting)
        weak = [each for each in change.changes(network, minute, present) if _stands_out(each, seismicity, minute)]
        is_tremor_named = seismicity.had_tremor(minute, 10) and not (lasting and lasting.is_usual)
        line = None if is_tremor_named else change.line(minute, present, max(network.needed, 2))
        found += [shaking.loss(network, minute, quorum), shaking.weather(network, wind, quorum)]
        found += (_placed(each, network, minute) for each in (*loud, *weak, line) if each)
    has_merged = bool(lasting and lasting.name == "swarm" and lasting.size == "strong" and not lasting.is_usual)
    return list(filter(None, [*found, seismicity.swarm(minute, present, has_merged=has_merged)]))


def signals_at_stations(
    network: Network, seismicity: Seismicity, minute: int, present: Sequence[Row], notices: Mapping[str, NoticeSettings]
) -> dict[str, list[Signal]]:
    """For each station that is present."""
    wind, found = shaking.windy(present), {}
    for station in {each.station for each in present}:
        own = [each for each in present if each.station == station]
        least_db = max(network.settings.strong_db, *(notices[each.channel].at_once_db for each in own))
        loud = shaking.lasting_at_one_station([each for each in own if each not in wind], least_db)
        weak = change.change_at_one_station(own, notices)
        line = change.line(minute, own, 1, max(notices[each.channel].at_once_db for each in own))
        found[station] = list(filter(None, (loud, weak if weak and _stands_out(weak, seismicity, minute) else line)))
    return found


def _without_gusts(present: Sequence[Row], wind: Sequence[Row]) -> list[Row]:
    """A burst at a windy station counts if it is not rich in high frequencies, as a gust is."""
    return [each for each in present if not (each in wind and each.shaking.burst and each.shaking.burst.high_db > 0)]


def _stands_out(signal: Signal, seismicity: Seismicity, minute: int) -> bool:
    """The map also sees strong tremor, and a while after it; and frequent events, which lift the calm between them."""
    is_explained = seismicity.had_tremor(minute, _MAP_MINUTES) or seismicity.is_busy(minute)
    return signal.measure != "spectrum" or bool(signal.asked) or not is_explained


def _placed(signal: Signal, network: Network, minute: int) -> Signal | None:
    """It is regional if the arrestor has it about as strongly. None while the arrestor may yet show it."""
    if network.settings.arrestor is None or (state := network.arrestor(minute)) == "dead":
        return signal
    rows = network.within(network.settings.arrestor, minute, 5)
    if signal.measure in ("spectrum", "fall"):
        there_db, has_it = (
            max((abs(each.change.size_db) for each in rows if each.change), default=0),
            state == "alarmed",
        )
        ours = (network.within(each, minute - _ARRESTOR_MINUTES, 1) for each in network.channels)
        if not has_it and sum(row.alarmed or bool(row.change) for own in ours for row in own) < 2:
            return None
    else:
        there_db = max((max(each.shaking.peak_db, each.shaking.level_db) for each in rows), default=0)
        has_it = there_db >= network.settings.lasting_db
    return replace(signal, where="region") if has_it and signal.size_db < there_db + _FAR_LOUDER_DB else signal
