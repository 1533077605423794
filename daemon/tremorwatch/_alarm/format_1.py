"""A volcano's checkpoint of format 1, in which signals had no names, brought up to date."""

from typing import Any

from tremorwatch._alarm.decide.episode import Course, Episode, Told
from tremorwatch._alarm.decide.episodes import SHAKING
from tremorwatch._alarm.name.signal import Measure
from tremorwatch._alarm.rows import FOR_EVER
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.settings import NetworkSettings
from tremorwatch.times import MINUTE, parse_time

_MEASURES: dict[Measure, str] = {"onset": "shock", "burst": "shock", "level": "level", "spectrum": "band"}


def migrated(old: dict[str, Any], settings: NetworkSettings) -> dict[str, Any]:
    """The parts that it has. Of its rows, only when they came and whether they were alarmed still means the same."""
    minute = old["counted"]
    whole = old.get("whole") or {"alert": old["active"], "quorum": 2}
    standings = {SHAKING: whole, **old.get("alone", {})}
    episodes = {place: _episode(each, minute, settings) for place, each in standings.items() if each["alert"]}
    rows = {
        "runs": {channel: [run[:3] for run in runs] for channel, runs in old["runs"].items()},
        "judged": old.get("weighed", {}),
        "first_minute": old.get("first_minute", minute or FOR_EVER),
    }
    return {"episodes": episodes, "rows": rows} | {
        key: old[key] for key in ("counted", "tally", "coverage") if key in old
    }


def _episode(standing: dict[str, Any], minute: int, settings: NetworkSettings) -> Episode:
    """What was told covers any name and band, up to the sizes that were known."""
    alert, marks = Alert(**standing["alert"]), standing.get("marks", {})
    told_db = standing.get("told_db", alert.evidence.get("change_db") or settings.strong_db)
    courses = {}
    for measure, name in _MEASURES.items():
        size_db = max(marks[name]["known_db"] if marks else 0, told_db)
        told = Told(measure, alert.severity, size_db, (), (0, 1000))
        courses[measure] = Course(told, parse_time(alert.onset) // MINUTE, [(minute, size_db)], settings.span_minutes)
    return Episode(
        alert=alert,
        is_told=True,
        is_taken_over=bool(standing.get("is_covered")),
        courses=courses,
        last_notice=(standing.get("told_minute", minute), courses["onset"].told),
        last_time=parse_time(alert.time),
        quorum=max(standing["quorum"], 1),
        before_db=dict(standing.get("before_db", {})),
    )
