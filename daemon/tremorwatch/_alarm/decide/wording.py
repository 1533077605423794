"""Signals in words, for the scientist on duty. Nothing here claims more than a `Signal` holds."""

from collections.abc import Sequence

from tremorwatch._alarm.decide.episode import News
from tremorwatch._alarm.name.signal import Signal
from tremorwatch.times import MINUTE, describe_duration

_MOST_NAMED = 6
_UNCLASSIFIED = "event"
NEWS: dict[News, str] = {
    "new": "",
    "graver": "It has become more serious since the last notice.",
    "stronger": "It is much stronger than at the last notice.",
    "longer": "It has lasted much longer than its earlier spells.",
    "different": "It differs from what was told before.",
    "back": "It has come back as it was. If it goes on coming and going, that will not be told again.",
}


def describe(signal: Signal, place: str, stations: int, heard: int, duration: int, clipped: Sequence[str]) -> str:
    """What, where and how big, in one sentence. The volcano has `stations`, of which `heard` have reported."""
    count, lasted = len(signal.stations_db), describe_duration(max(duration, MINUTE))
    where = f"on {count} of {stations} stations"
    if count == 1:
        station = next(iter(signal.stations_db))
        where = f"at {station} only" if heard > 1 else f"at {station}, the only station that has reported"
        where = "on its only station" if stations == 1 else where
    if "events_per_hour" in signal.facts:
        merged_db = signal.facts.get("merged_db")
        merging = f", merging into shaking {merged_db:.0f} dB above usual at 1-5 Hz" if merged_db else ""
        return f"{place}: {_rate(signal)} {where}, for {lasted}{_course(signal)}{merging}."
    if pause := signal.facts.get("usual_pause_minutes"):
        usual = describe_duration(pause * MINUTE)
        return f"{place}: lull, no tremor {where} for {lasted}, where it usually pauses for {usual} at most."
    size_db = signal.largest_db
    if signal.remark or abs(size_db) < 0.5:
        return f"{place}: {signal.name} {where}, for {lasted}. {signal.remark}".strip()
    if signal.trend in ("short", "starting") and duration < 10 * MINUTE and "seconds" in signal.facts:
        lasted = f"{signal.facts['seconds']} seconds" if signal.facts["seconds"] < 120 else lasted
    size = f"{'at least ' * bool(clipped)}{abs(size_db):.0f} dB {'below' if size_db < 0 else 'above'} usual"
    band = "{:g}-{:g} Hz".format(*signal.band_hz)
    if lost := signal.facts.get("stations_lost"):
        return f"{place}: shaking at {band}, {size} {where}, and then {listed(lost)} fell silent."
    course = _course(signal) + ", clipping" * bool(clipped)
    return f"{place}: {_what(signal)} at {band}, {size} {where}, for {lasted}{course}."


def _what(signal: Signal) -> str:
    if signal.name == "shaking" and signal.trend == "short":
        return "explosion or earthquake"
    if signal.trend == "repeated":
        return "repeated explosions" if signal.name == "explosion" else f"repeated bursts of {signal.name}"
    return (
        f"weak {signal.name}"
        if (signal.name, signal.size) == ("tremor", "weak") and signal.largest_db < 15
        else signal.name
    )


def describe_pause(place: str, name: str, pause: int, *, is_watched: bool) -> str:
    if is_watched:
        return f"{place}: the {name} was last seen {describe_duration(pause)} ago, and may come back."
    return f"{place}: too few stations have been watching for {describe_duration(pause)} to follow the {name}."


def describe_end(place: str, name: str, was_short: bool, raised: Sequence[str], blind: Sequence[str]) -> str:
    """It says calm only if no station is raised, changed or blind."""
    ended = {"lull": "the lull has ended", "swarm": "events are back at their usual rate"}.get(
        name, f"the {name} {'is over, and nothing like it has followed' if was_short else 'has ended'}"
    )
    remarks = [
        f"{listed(raised)} {'is' if len(raised) == 1 else 'are'} not as usual" if raised else "",
        f"{listed(blind)} {'is' if len(blind) == 1 else 'are'} blind" if blind else "",
    ]
    if not (raised or blind):
        return f"{place}: {ended}."
    ended = ended if was_short or name in ("lull", "swarm") else f"too few stations still have the {name}"
    return f"{place}: {ended}, but {' and '.join(filter(None, remarks))}."


def listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    """The first `most`, and how many more there are."""
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")


def _rate(signal: Signal) -> str:
    per_hour, usual = signal.facts["events_per_hour"], signal.facts["usual_per_hour"]
    usually = "" if usual is None else f"usually {usual:.0f}" if usual >= 1 else "usually under 1"
    classes = sorted(signal.facts.get("event_classes", {}).items(), key=lambda pair: -pair[1])
    named = ", ".join(f"{count} {label}" for label, count in classes if count and label != _UNCLASSIFIED)
    remarks = "; ".join(filter(None, (usually, named and f"in the last hour {named}")))
    events = f"{per_hour:.0f} event{'s' * (round(per_hour) != 1)} an hour" if per_hour >= 0.5 else "no events"
    return f"{'swarm of' if signal.name == 'swarm' else 'lull,'} {events}{f' ({remarks})' * bool(remarks)}"


def _course(signal: Signal) -> str:
    if signal.is_fading:
        return " and decaying" if signal.measure == "burst" else ", now weaker"
    words = {
        "rising": " and rising",
        "accelerating": " and accelerating",
        "starting": " so far",
        "steady": " and steady",
    }
    return "" if signal.name == "lull" else words.get(signal.trend, "")
