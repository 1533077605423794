"""When one signal needs no notice of its own, because it is part of another that people have been told of."""

from collections.abc import Sequence

from tremorwatch._alarm.decide.episodes import APART_DB, SHAKING, SWARM, Episodes
from tremorwatch._alarm.decide.notices import Decision
from tremorwatch._alarm.name.network import count_stations
from tremorwatch._alarm.name.signal import Signal
from tremorwatch._alarm.name.view import View
from tremorwatch.severity import rank


def is_part_of_another(view: View, episodes: Episodes, signal: Signal) -> bool:
    """A swarm is part of critical shaking; and an event that is like the others is part of its swarm."""
    if signal.name == "swarm":
        shaking = episodes.by_place.get(SHAKING)
        return bool(shaking and shaking.severity(view.minute, with_paused=False) == "critical")
    is_event = signal.trend in ("short", "repeated") and signal.name != "tremor" and signal.size != "off scale"
    if not (is_event and episodes.in_force(SWARM)):
        return False
    return signal.size_db < view.seismicity.largest_before(view.minute) + view.settings.step_db


def is_part_of_volcano(view: View, episodes: Episodes, decision: Decision, of_volcano: Sequence[Signal]) -> bool:
    """For a station's signal. A lahar at one station is hidden neither by a swarm nor by milder tremor."""
    signal, swarm = decision.signal, episodes.in_force(SWARM)
    is_events = signal.name == "shaking" or (swarm and swarm.severity == "critical" and signal.name != "flow")
    if swarm and is_events and not signal.asked:  # they merge first at the nearest station
        return True
    lasting_db = [each.size_db for each in of_volcano if each.measure == "level"]
    shaking = episodes.by_place.get(SHAKING)
    level = shaking.courses.get("level") if shaking and shaking.alert else None
    if level and level.is_current(view.minute) and count_stations(view.rows) < view.quorum:
        lasting_db.append(level.known(view.minute).size_db)  # the others are late, and last showed this
    if (
        signal.measure == "level"
        and len(view.network.stations) > 1
        and signal.size_db >= max([0, *lasting_db]) + APART_DB
    ):
        return False
    alert = episodes.in_force("lull" if signal.name == "lull" else SHAKING)
    return bool((alert and rank(alert.severity) >= rank(decision.severity)) or (lasting_db and not signal.asked))
