"""A day in one message: what was seen and not told, and which stations are blind."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from tremorwatch._alarm.measure.row import station_of
from tremorwatch.monitor.alerts import Alert
from tremorwatch.notify.message import Message
from tremorwatch.state._episodes import as_it_stands, is_only_recorded
from tremorwatch.state.view import StateView
from tremorwatch.times import DAY, SECOND, Span, describe_duration

_PAGE, _MOST_PAGES = 5000, 10


def last_due(at: time, zone: ZoneInfo, now: float) -> float:
    today = datetime.fromtimestamp(now, zone).date()
    times = (datetime.combine(today - timedelta(days), at, at.tzinfo or zone).timestamp() for days in range(3))
    return next(each for each in times if each <= now)


def digest(view: StateView, since: float, now: float, limit: int) -> Message:
    span = Span(max(round(since * SECOND), round(now * SECOND) - 7 * DAY), round(now * SECOND))
    alerts = list(_alerts(view, span))
    channels = view.channels()
    volcanoes = view.volcanoes(channels)
    present = {episode: figures for each in volcanoes for episode, figures in each.present.items()}
    active = (alert for each in volcanoes for alert in each.active_alerts)
    in_force = [each for each in active if each.is_told_of_the_ground or each.evidence.get("joins")]
    told = [each for each in alerts if each.is_told_of_the_ground]
    untold = Counter(_subject(each) for each in alerts if each.state == "raised" and _is_untold(each, alerts, in_force))
    blind = [each for each in channels if each.status != "ok"]
    title = f"Digest: {len(told)} notice(s), {untold.total()} change(s) not told, {len(blind)} blind channel(s)"
    lines = [
        *(f"In force, {_standing(as_it_stands(each, present))} [{each.id}]" for each in in_force),
        *(
            f"Known at {each.volcano} until {each.until}{f', by {each.by}' * bool(each.by)}: {each.description}"
            for volcano in volcanoes
            for each in volcano.known
        ),
        *(f"Blind: {each.volcano} {each.id} ({each.status.replace('_', ' ')})" for each in blind),
        *(f"Not told: {subject}, {count} time(s)" for subject, count in untold.most_common()),
    ]
    heading = f"The last {describe_duration(span.end - span.start)}, on {len(channels)} channel(s)."
    shown = len(lines)
    while True:
        rest = [f"And {len(lines) - shown} more: see the daemon's page."] * (shown < len(lines))
        message = Message(title, "\n".join([heading, *lines[:shown], *rest]), "info", [])
        if message.length <= limit or not shown:
            return message
        shown = min(shown - 1, shown * limit // message.length)


def _alerts(view: StateView, span: Span) -> Iterator[Alert]:
    cursor: Any = None
    for _ in range(_MOST_PAGES):
        items, cursor = view.reader.alerts(span, _PAGE, cursor)
        yield from (Alert(**each) for each in items)
        if cursor is None:
            return


def _standing(alert: Alert) -> str:
    return f"{alert.severity} at {alert.volcano}: {alert.message.removeprefix(f'{alert.volcano}: ')}"


def _subject(alert: Alert) -> str:
    evidence, what = alert.evidence, str(alert.kind)
    if "source" in evidence:
        what = f'known source "{evidence["source"]}"'
    elif "signal" in evidence:
        kind = "known" if evidence.get("known") else evidence.get("activity")
        what = f"{kind} {evidence['signal']}" if kind in ("known", "usual", "regional") else evidence["signal"]
    return f"{' '.join(filter(None, (alert.volcano, alert.channel)))}, {what}"


def _is_untold(alert: Alert, alerts: list[Alert], in_force: list[Alert]) -> bool:
    if "signal" in alert.evidence:  # the rest of those that are only recorded are part of another episode
        return is_only_recorded(alert) and (alert.severity == "info" or bool(alert.evidence.get("known")))
    return (alert.is_alarm or "source" in alert.evidence) and not _is_covered(alert, alerts, in_force)


def _is_covered(alarm: Alert, alerts: list[Alert], in_force: list[Alert]) -> bool:
    """People heard of it, or of its station while it lasted."""
    if alarm.evidence.get("notice") not in (None, "info"):
        return True
    ends = (
        each.time
        for each in alerts
        if each.channel == alarm.channel and each.kind == alarm.kind and each.time > alarm.time
    )
    end, station = min(ends, default="9999"), station_of(alarm.channel or "")
    notices = (each for each in (*alerts, *in_force) if each.is_told_of_the_ground and each.volcano == alarm.volcano)
    return any(
        station in (each.evidence.get("stations_db") or each.evidence.get("stations_alarmed", ()))
        and (alarm.onset <= each.time <= end or each in in_force)
        for each in notices
    )
