"""Declaring a volcano's activity known, as the page, the API and the terminal do it."""

import re
import secrets
import time
from collections.abc import Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from pydantic import Field

from tremorwatch._alarm.decide.episode import Told
from tremorwatch._alarm.decide.episodes import SHAKING
from tremorwatch._alarm.measure.row import station_of
from tremorwatch.errors import SettingsError
from tremorwatch.monitor.alerts import Alert
from tremorwatch.state.schemas import Remark, VolcanoState
from tremorwatch.state.view import StateView
from tremorwatch.store._known import Declaration
from tremorwatch.time_spellings import read_moment
from tremorwatch.times import DAY, MINUTE, SECOND, format_time, time_of, to_datetime

LONGEST_DAYS = 30  # a declaration that could last for ever would be forgotten
MOST_IN_FORCE = 20  # on one volcano
_WEEKDAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"


class NotFoundError(SettingsError):
    """No such volcano, alert or declaration."""


class NothingToDeclareError(SettingsError):
    """The request is sound, but the volcano's state does not allow it."""


class KnownRequest(Remark):
    volcano: str
    until: str | None = Field(
        default=None,
        max_length=100,
        description="A time, a date or a weekday. A day alone means its end. With no zone, it is in `time_zone`.",
    )
    minutes: float | None = Field(default=None, gt=0, lt=1e9, description="Instead of `until`.")
    alert: str | None = Field(default=None, description="Only this alert's activity. By default, all of the last day.")


def declare(view: StateView, asked: KnownRequest) -> Declaration:
    now = time.time_ns() // SECOND * SECOND
    until = _end(asked, ZoneInfo(view.config.time_zone), now)
    check_volcano(view, asked.volcano)
    state = next(iter(view.volcanoes([], [asked.volcano])), None)
    activities = dict(state.activities) if state else {}
    if asked.alert is not None:
        place = _place_of(_alert_of(view, asked.volcano, asked.alert))
        activities = {at: told for at, told in activities.items() if at == place}
    if state is None or not activities:
        what = f"The alert {asked.alert} is of no activity that" if asked.alert else f"At {asked.volcano}, no activity"
        raise NothingToDeclareError(
            f"{what} has been told in the last day, so there is nothing to declare. Declare it after its first notice."
        )
    if len(state.known) >= MOST_IN_FORCE:
        raise NothingToDeclareError(f"{asked.volcano} has {MOST_IN_FORCE} declarations in force. Withdraw one first.")
    made = Declaration(
        id=secrets.token_hex(8),
        volcano=asked.volcano,
        time=format_time(now),
        until=format_time(until),
        by=asked.by,
        note=asked.note,
        description=" ".join(_described(state, place, told) for place, told in activities.items()),
        activities=activities,
        alerts=[each.id for each in state.active_alerts if _place_of(each) in activities],
    )
    view._declarations.add(made)
    return made


def withdraw(view: StateView, declaration_id: str, remark: Remark) -> Declaration:
    if (found := view._declarations.withdraw(declaration_id, remark.by, remark.note)) is None:
        raise NotFoundError(f"There is no declaration {declaration_id!r:.40}. `tremorwatch known list` gives the ids.")
    return found


def on_record(view: StateView, volcano: str | None) -> list[Declaration]:
    """A volcano that has left the configuration keeps its record."""
    if not (found := view._declarations.on_record(volcano)) and volcano is not None:
        check_volcano(view, volcano)
    return found


def check_volcano(view: StateView, name: str) -> None:
    if all(each.name != name for each in view.config.volcano):
        raise NotFoundError(f"No volcano {name!r:.80} is watched. `tremorwatch status` lists those that are.")


def parse_until(text: str, zone: ZoneInfo, now: int) -> int:
    """A time, a date, a weekday, `today` or `tomorrow`, in `zone` unless it names another. A day alone is its end."""
    today = to_datetime(now).astimezone(zone).date()
    days = {name: (number - today.weekday()) % 7 for number, name in enumerate(_WEEKDAYS)}
    days |= {name[:3]: ahead for name, ahead in days.items()} | {"today": 0, "tomorrow": 1}
    word, _, clock = text.strip().partition(" ")
    day = today + timedelta(days[word.lower()]) if word.lower() in days else None
    try:
        moment = _moment(f"{day} {clock}" if day else text, zone)
        if day and word.lower() != "today" and day == today and time_of(moment, text) <= now:
            moment = _moment(f"{day + timedelta(7)} {clock}", zone)
    except SettingsError as error:
        if "is not a time" not in str(error):
            raise
        raise SettingsError(
            f"{text!r:.60} is not a day or a time. Write it like Friday, Friday 17:00, 2025-03-28 or 2025-03-28T17:00Z."
        ) from None
    return time_of(moment, text)


def _moment(text: str, zone: ZoneInfo) -> datetime:
    moment = read_moment(text)
    if moment.tzinfo:
        return moment
    is_whole_day = moment.time() == datetime.min.time() and not re.search(r":|\dT\d|\d ?[AP]M", text, re.IGNORECASE)
    return (moment + timedelta(is_whole_day and moment.year < 9999)).replace(tzinfo=zone)


def _end(asked: KnownRequest, zone: ZoneInfo, now: int) -> int:
    if asked.until is not None and asked.minutes is None:
        until = parse_until(asked.until, zone, now)
    elif asked.until is None and asked.minutes is not None:
        until = now + max(round(asked.minutes * MINUTE / SECOND), 1) * SECOND
    else:
        raise SettingsError("Give either `until`, like Friday, or `minutes`.")
    if until <= now:
        raise SettingsError(f"{format_time(until)} has passed. Give a time in the future.")
    if until > now + LONGEST_DAYS * DAY:
        raise SettingsError(f"Activity can be known for {LONGEST_DAYS} days at most. Give an earlier end.")
    return until


def _alert_of(view: StateView, volcano: str, alert_id: str) -> Alert:
    if (found := view.reader.alert(alert_id)) is None or found["volcano"] != volcano:
        raise NotFoundError(f"{volcano} has no alert {alert_id!r:.40}. `tremorwatch status` lists those in force.")
    return Alert(**found)


def _place_of(alert: Alert) -> str | None:
    """Its key in `activities`. The alerts of earlier releases do not name it."""
    earlier = {"network": SHAKING, "station": station_of(alert.channel or "")}
    return alert.evidence.get("activity") or earlier.get(alert.kind)


def _described(state: VolcanoState, place: str, told: Sequence[Told]) -> str:
    if alert := next((each for each in state.active_alerts if _place_of(each) == place), None):
        figures = state.present.get(alert.evidence.get("episode") or "")
        return figures.message if figures and figures.seen == figures.time else alert.message
    names = " and ".join(dict.fromkeys(name for each in told for name in each.names)) or "shaking"
    return f"The {names}{f' at {place}' * ('.' in place)} of the last day."
