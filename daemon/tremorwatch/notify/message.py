"""One or several alerts, as a message for a person."""

import html
import sys
from collections.abc import Sequence
from typing import NamedTuple, Self
from urllib.parse import quote
from zoneinfo import ZoneInfo

from tremorwatch.monitor.alerts import Alert
from tremorwatch.notify._levels import station_levels
from tremorwatch.notify.headline import headline, is_verdict
from tremorwatch.severity import Severity, rank
from tremorwatch.store.inbox import Entry
from tremorwatch.times import describe_duration, parse_time, to_datetime

_LATE = " This comes late, from catching up on old data."
_MARGIN = 50  # characters, for what a service puts between a title and its body
_LEAST_TITLE = 40


class Style(NamedTuple):
    zone: ZoneInfo = ZoneInfo("UTC")
    page: str | None = None  # its public address


_PLAIN = Style()


class Message(NamedTuple):
    title: str
    body: str
    severity: Severity
    entries: Sequence[Entry]
    picture: bytes | None = None  # a PNG
    is_reminder: bool = False

    @classmethod
    def of(
        cls, entries: Sequence[Entry], style: Style = _PLAIN, limit: int = sys.maxsize, *, is_reminder: bool = False
    ) -> Self:
        """It holds as many of the entries as fit in `limit` characters, gravest first, and never fewer than one."""
        chosen = gravest_first(entries)
        while True:
            for detailed in dict.fromkeys((len(chosen), 1, 0)):
                message = cls._composed(entries, chosen, detailed, style, is_reminder)
                if message.length <= limit:
                    return message
            if len(chosen) == 1:
                return message._cut_to(limit)
            chosen = chosen[: max(1, min(len(chosen) - 1, len(chosen) * limit // message.length))]

    @property
    def text(self) -> str:
        return f"{self.title}\n{self.body}"

    @property
    def length(self) -> int:
        """At the most: some services are sent escapes, and some count UTF-16 units."""
        return len(html.escape(self.text, quote=False).encode("utf-16-le", "replace")) // 2 + _MARGIN

    @classmethod
    def _composed(
        cls, entries: Sequence[Entry], chosen: Sequence[Entry], detailed: int, style: Style, is_reminder: bool
    ) -> Self:
        """The first `detailed` of the chosen get all that is known of them, and the rest a line."""
        gravest, more = chosen[0], len(chosen) - 1
        title = f"{'Reminder. ' * is_reminder}{_headline(gravest, style)}{f' (and {more} more)' if more else ''}"
        blocks = [
            _block(entry, style, is_headed=index > 0, is_detailed=index < detailed)
            for index, entry in enumerate(chosen)
        ]
        ids = {entry.id for entry in chosen}
        body = ("\n\n" if any("\n" in block for block in blocks) else "\n").join(blocks)
        if is_reminder:
            body += "\nIt is still in force, and nobody has acknowledged it."
        return cls(title, body, gravest.alert.severity, [each for each in entries if each.id in ids], None, is_reminder)

    def _cut_to(self, limit: int) -> Self:
        """The id stays, whatever else has to go."""
        tail, message = f"… [{self.entries[0].alert.id}]", self
        while message.length > limit and len(message.body) > len(tail):
            message = self._replace(body=self.body[: (len(message.body) - len(tail)) * 3 // 4] + tail)
        while message.length > limit and len(message.title) > _LEAST_TITLE:
            message = message._replace(title=f"{message.title[:-2]}…")
        return message


def gravest_first(entries: Sequence[Entry]) -> list[Entry]:
    """Of equals, the ground comes before a fault, and the latest step before the earlier ones."""

    def gravity(entry: Entry) -> tuple[int, bool, bool, str]:
        alert = entry.alert
        return rank(alert.severity), alert.state == "raised", is_verdict(alert), alert.time if is_verdict(alert) else ""

    return sorted(entries, key=gravity, reverse=True)


def _headline(entry: Entry, style: Style) -> str:
    return f"{'(late) ' * entry.late}{headline(entry.alert, style.zone)}"


def _block(entry: Entry, style: Style, *, is_headed: bool, is_detailed: bool) -> str:
    alert, late, zone = entry.alert, _LATE * entry.late, style.zone
    is_named = "signal" in alert.evidence  # then its sentence is in its headline
    heading = _headline(entry, style) if is_headed or not is_named else ""
    if not is_detailed:
        return " ".join(filter(None, (alert.time, heading, f"[{alert.id}]")))
    if not (is_verdict(alert) or alert.kind == "swarm"):
        return f"{alert.time} {heading}. {alert.message}{late} [{alert.id}]"
    lines = [
        heading if is_headed else "",
        "" if is_named else alert.message,
        *_reason_lines(alert),
        *_station_lines(alert),
        f"Episode began {_both_times(alert.onset, zone)}",
        *_time_lines(alert, zone),
        late.strip(),
        f"Alert [{alert.id}]",
        f"{style.page}/#/?volcano={quote(alert.volcano or '', safe='')}&alert={alert.id}" if style.page else "",
    ]
    return "\n".join(filter(None, lines))


def _reason_lines(alert: Alert) -> list[str]:
    """In a reminder, the reason is that of the notice, which is therefore quoted."""
    told, why, advice = map(alert.evidence.get, ("told", "why", "advice"))
    return [
        f"The notice was: {told['message']}" if told and told["message"] != alert.message else "",
        f"Why {alert.severity}: {why}" if why else "",
        "It has been declared known." if alert.evidence.get("known") else "",
        f"Advice: {advice}" if advice else "",
    ]


def _station_lines(alert: Alert) -> list[str]:
    evidence = alert.evidence
    lines = [f"{station}: {level}" for station, level in station_levels(evidence).items()]
    if not lines and alert.state == "raised" and (stations := evidence.get("stations_alarmed")):
        lines = [f"Stations: {', '.join(stations)}"]
    blind = evidence.get("stations_blind")
    return [*lines, f"Blind: {', '.join(blind)}" if blind else ""]


def _time_lines(alert: Alert, zone: ZoneInfo) -> list[str]:
    time = _both_times(alert.time, zone)
    lasted = describe_duration(max(parse_time(alert.time) - parse_time(alert.onset), 0))
    if told := alert.evidence.get("told"):
        return [f"Known {_both_times(told['time'], zone)}", f"Figures of {time}, {lasted} after it began"]
    return [f"{'Known' if alert.state == 'raised' else 'Ended'} {time}"]


def _both_times(time: str, zone: ZoneInfo) -> str:
    moment = to_datetime(parse_time(time))
    local = moment.astimezone(zone)
    return f"{moment:%Y-%m-%d %H:%M} UTC" + (f" ({local:%a %H:%M %Z})" if local.tzname() != "UTC" else "")
