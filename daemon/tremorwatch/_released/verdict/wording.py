"""A case in words and numbers, for the scientist on duty."""

from collections.abc import Sequence
from typing import Any

from tremorwatch._released.verdict.cases import REPEAT_MINUTES, Case, Reason
from tremorwatch.times import MINUTE, describe_duration, format_time

_MOST_NAMED = 6
_LOUD: dict[Reason, str] = {
    "shock": "Strong shaking {where}, {size}: it may be an earthquake or an explosion",
    "clipped": "Strong shaking {where}, at least {size}, and the signal clips",
    "lost": "Strong shaking {where}, {size}, and then {lost} fell silent, perhaps destroyed",
    "lasting": "Shaking {where}, {size}, has {course} for {duration} and is not fading as an earthquake does",
    "repeating": f"Strong shaking {{where}}, {{size}}, has come repeatedly within {REPEAT_MINUTES} minutes",
    "bursts": f"Bursts of shaking {{where}}, {{size}}, have come repeatedly within {REPEAT_MINUTES} minutes",
}


def describe_case(case: Case, minute: int, volcano: str | None) -> str:
    """A sentence without its full stop. With no `volcano`, it is about one station."""
    count, strongest = len(case.witnesses), case.witnesses[0]
    size_db = case.size_of(strongest)
    size = f"{'up to ' * (count > 1)}{size_db:.0f} dB above the background at {{:g}}-{{:g}} Hz".format(*case.band_hz)
    stations = f"{count} station{'s' * (count > 1)} on {volcano}"
    duration = describe_duration(max(minute * MINUTE - case.onset, MINUTE))
    if case.is_loud:
        return _LOUD[case.reason].format(
            where=f"at {stations} ({listed(case.stations)})" if volcano else f"at {strongest.station}",
            size=size.removeprefix("up to ") if case.reason == "clipped" else size,
            lost=listed(case.lost),
            course="grown" if strongest.shaking.trend == "rising" else "lasted",
            duration=duration,
        )
    if volcano is None and case.reason == "weather":
        return f"{strongest.station} has slowly grown louder at all frequencies, as in a storm, by {size_db:.0f} dB"
    if volcano is None and strongest.departure and strongest.departure.message:
        return strongest.departure.message.removesuffix(".")
    if volcano is None:
        return f"Energy at {strongest.station} is {size}, for {duration}"
    if case.reason == "weather":
        return (
            f"{stations} ({listed(case.stations)}) have slowly grown louder at all frequencies, as in a storm, "
            f"by up to {size_db:.0f} dB"
        )
    state = "are alarmed" if all(each.alarmed for each in case.witnesses) else "are near or over their thresholds"
    return f"{stations} {state} ({listed(case.stations)})" + (f", with energy {size}" if size_db >= 1 else "")


def case_evidence(case: Case) -> dict[str, Any]:
    strongest = case.witnesses[0]
    graded = case.is_loud or strongest.departure
    return {
        "reason": case.reason,
        "change_db": case.size_of(strongest) if graded else None,
        "band_hz": list(case.band_hz) if graded else None,
        "trend": strongest.shaking.trend if case.is_loud else None,
        "stations_db": {each.station: case.size_of(each) for each in case.witnesses},
        "stations_clipped": sorted(each.station for each in case.witnesses if each.shaking.is_clipped),
        "stations_lost": list(case.lost),
    }


def describe_end(volcano: str | None, raised_reason: str | None, still: Sequence[str], blind: Sequence[str]) -> str:
    if raised_reason == "shock":
        what = f"The shaking{f' on {volcano}' if volcano else ''} has faded and not returned"
    else:
        what = f"The stations on {volcano} are calm again" if volcano else "The station is calm again"
    remarks = [
        f"{listed(still)} {'is' if len(still) == 1 else 'are'} not yet" if still else "",
        f"{listed(blind)} went blind while alarmed" if blind else "",
    ]
    return what + (f", but {' and '.join(filter(None, remarks))}" if still or blind else "")


def describe_blindness(volcano: str | None, blind: Sequence[str], since: int, held: bool) -> str:
    what = f"{listed(blind)} {'has' if len(blind) == 1 else 'have'} sent nothing usable since {format_time(since)}"
    if held:
        return f"The alarm{f' on {volcano}' if volcano else ''} stays in force, because {what}: silence is not calm."
    return f"{volcano} has too few stations to confirm a change: {what}."


def listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")
