"""A day in one message: what was seen and not told, and which stations are blind."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from tremorwatch._alarm.measure.row import station_of
from tremorwatch.monitor.alerts import Alert
from tremorwatch.notify.message import Message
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
    in_force = [
        alert for each in view.volcanoes(channels) for alert in each.active_alerts if alert.is_told_of_the_ground
    ]
    told = [each for each in alerts if each.is_told_of_the_ground]
    untold = Counter(
        (
            each.volcano,
            each.channel,
            f'known source "{each.evidence["source"]}"' if "source" in each.evidence else each.kind,
        )
        for each in alerts
        if each.state == "raised"
        and (each.is_alarm or "source" in each.evidence)
        and not _is_covered(each, alerts, in_force)
    )
    blind = [each for each in channels if each.status != "ok"]
    title = f"Digest: {len(told)} notice(s), {untold.total()} change(s) not told, {len(blind)} blind channel(s)"
    lines = [
        *(f"In force, {each.severity} at {each.volcano}: {each.message} [{each.id}]" for each in in_force),
        *(f"Blind: {each.volcano} {each.id} ({each.status.replace('_', ' ')})" for each in blind),
        *(
            f"Not told: {volcano} {channel}, {what}, {count} time(s)"
            for (volcano, channel, what), count in untold.most_common()
        ),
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
        station in each.evidence.get("stations_db", ()) and (alarm.onset <= each.time <= end or each in in_force)
        for each in notices
    )
