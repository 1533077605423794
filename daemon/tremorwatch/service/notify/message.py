"""One or several alerts, as a message for a person."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from tremorwatch.model.regimes import Severity
from tremorwatch.monitor.alerts import rank
from tremorwatch.store.inbox import Entry

_MOST_LINES = 20


class Message(NamedTuple):
    title: str
    body: str
    severity: Severity
    entries: Sequence[Entry]

    @classmethod
    def of(cls, entries: Sequence[Entry]) -> Self:
        gravest_first = sorted(entries, key=lambda entry: (-rank(entry.alert.severity), entry.alert.state != "raised"))
        more = len(entries) - 1
        title = _headline(gravest_first[0]) + (f" (and {more} more)" if more else "")
        shown = [entry for entry in entries if entry in gravest_first[:_MOST_LINES]]
        lines = [_line(entry) for entry in shown]
        if len(entries) > len(shown):
            lines.append(f"And {len(entries) - len(shown)} more: see the daemon's page.")
        return cls(title, "\n".join(lines), gravest_first[0].alert.severity, entries)


def _headline(entry: Entry) -> str:
    alert = entry.alert
    place = " ".join(filter(None, (alert.volcano, alert.channel)))
    state = alert.severity.upper() if alert.state == "raised" else "Cleared"
    return f"{'(late) ' if entry.late else ''}{state}: {alert.kind} at {place}"


def _line(entry: Entry) -> str:
    late = " This comes late, from catching up on old data." if entry.late else ""
    return f"{entry.alert.time} {_headline(entry)}. {entry.alert.message}{late} [{entry.alert.id}]"
