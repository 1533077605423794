"""A volcano's alerts, gathered into the story of each episode: its start, its steps and its end."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from tremorwatch._alarm.decide.episodes import SHAKING
from tremorwatch._alarm.measure.row import station_of
from tremorwatch.monitor.alerts import Alert
from tremorwatch.state._episodes import is_only_recorded
from tremorwatch.store.reader import Reader
from tremorwatch.times import DAY, Span, parse_time

MOST_STORIES = 50
_MARGIN = 7 * DAY  # an episode that reaches into a range may have begun or ended this far outside it
_MOST_ALERTS = 2000
_MOST_PAGES = 3

Told: TypeAlias = dict[str, Any]


def stories_around(reader: Reader, volcano: str, span: Span) -> list[dict[str, Any]]:
    """Those in force, and then, newest first, those that touch `span` and the last one before it.

    After them come those that were only recorded, which cannot crowd the others out.
    """
    active = _in_force(reader, volcano)
    alerts = {each["id"]: each for each in active}
    searched = Span(span.start - _MARGIN, span.end + _MARGIN)
    alerts |= _search(reader, volcano, Span(searched.start, span.end))
    alerts |= _search(reader, volcano, Span(span.end, searched.end), newest_first=False)
    firsts = filter(None, map(reader.alert, {_episode(each) for each in alerts.values()} - alerts.keys()))
    if (began := min((parse_time(each["time"]) for each in firsts), default=searched.start)) < searched.start:
        alerts |= _search(reader, volcano, Span(began, searched.start), newest_first=False)

    in_force = {each["id"] for each in active}
    episodes: dict[str, list[Told]] = {}
    for alert in sorted(alerts.values(), key=_order):
        episodes.setdefault(_episode(alert), []).append(alert)
    told = gathered(alert for steps in episodes.values() if not _is_recorded(steps) for alert in steps)
    # A station's that was not told is part of the volcano's, unless it was declared known.
    recorded = [x for x in episodes.values() if _is_recorded(x) and (x[0]["kind"] == "network" or _was_known(x))]
    return [story for each in (told, recorded) for story in _shown([_story(steps, in_force) for steps in each], span)]


def _shown(stories: Sequence[dict[str, Any]], span: Span) -> list[dict[str, Any]]:
    begun = [each for each in stories if each["in_force"] or parse_time(each["onset"]) < span.end]
    earlier = [each for each in begun if each["end"] and parse_time(each["end"]) < span.start]
    shown = [each for each in earlier[-1:] if not each["recorded"]] + [each for each in begun if each not in earlier]
    return sorted(shown, key=lambda each: (bool(each["in_force"]), each["onset"]), reverse=True)[:MOST_STORIES]


def gathered(alerts: Iterable[Told]) -> list[list[Told]]:
    """By episode, oldest first. A station's own episode becomes part of the volcano's when that takes it in."""
    stories: dict[str, list[Told]] = {}
    joined: dict[str, str] = {}
    alone: dict[str, str] = {}  # by station: its episode that has not ended
    for alert in sorted(alerts, key=_order):
        episode = joined.get(_episode(alert), _episode(alert))
        stories.setdefault(episode, []).append(alert)
        for station in _stations(alert):
            own = alone.pop(station, episode)
            if own != episode and own in stories:
                stories[episode] = sorted(stories.pop(own) + stories[episode], key=_order)
                joined[own] = episode
            if alert["kind"] == "station" and alert["state"] == "raised":
                alone[station] = episode
    return list(stories.values())


def _story(steps: Sequence[Told], in_force: set[str]) -> dict[str, Any]:
    active = [each["id"] for each in steps if each["id"] in in_force]
    # The volcano's episode has one start, which its notices give. An earlier release gave each step its own.
    named = [each for each in steps if each["kind"] == "network" and "signal" in each["evidence"]]
    return {
        "id": steps[0]["id"],
        "onset": min(each["onset"] for each in named or steps),
        "recorded": _is_recorded(steps),
        "end": None if active else steps[-1]["time"],
        "in_force": active,
        "steps": steps,
    }


def _is_recorded(steps: Sequence[Told]) -> bool:
    return all(is_only_recorded(Alert(**each)) for each in steps)


def _was_known(steps: Sequence[Told]) -> bool:
    return any(each["evidence"].get("known") for each in steps)


def _order(alert: Told) -> tuple[int, str]:
    return parse_time(alert["time"]), alert["kind"]


def _episode(alert: Told) -> str:
    return str(alert["evidence"].get("episode") or f"{alert['kind']} {alert['channel']} {alert['onset']}")


def _stations(alert: Told) -> list[str]:
    if alert["kind"] == "station":
        return [station_of(alert["channel"])]
    is_alike = alert["evidence"].get("activity", SHAKING) in (SHAKING, "lull")
    is_joining = alert["kind"] == "network" and alert["state"] == "raised" and is_alike
    return list(alert["evidence"].get("stations_alarmed", [])) if is_joining else []


def _is_about_the_ground(alert: Told) -> bool:
    """The volcano's alerts, and a channel's that had notices of their own in an earlier release."""
    is_told = alert["evidence"].get("notice") in ("warning", "critical")
    return alert["kind"] in ("network", "station") or (is_told and alert["kind"] != "data_quality")


def _in_force(reader: Reader, volcano: str) -> list[Told]:
    states = reader.volcanoes([volcano])
    states += reader.channels([channel for state in states for channel in state["channels"]])
    return [alert for state in states for alert in state.get("active_alerts", []) if _is_about_the_ground(alert)]


def _search(reader: Reader, volcano: str, span: Span, *, newest_first: bool = True) -> dict[str, Told]:
    def wanted(alert: Told) -> bool:
        return alert["volcano"] == volcano and _is_about_the_ground(alert)

    found: dict[str, Told] = {}
    cursor = None
    for _ in range(_MOST_PAGES):
        items, cursor = reader.alerts(span, _MOST_ALERTS, cursor, wanted, newest_first=newest_first)
        found |= {each["id"]: each for each in items}
        if cursor is None:
            break
    return found
