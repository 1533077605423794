"""`swarm`: many events of one class within an hour."""

from collections import Counter
from typing import Any

from tremorwatch.events.event import UNCLASSIFIED, Event
from tremorwatch.events.settings import SwarmSettings
from tremorwatch.monitor.alerts import Alert, Finding, State, id_of
from tremorwatch.times import HOUR, MINUTE, Span, describe_duration, parse_time

_CLEAR_SHARE = 0.5


class SwarmRule:
    """Only time that was watched makes a swarm fade, so a gap never clears one."""

    def __init__(self, channel: str, volcano: str | None, settings: SwarmSettings, model: str | None) -> None:
        self._place, self._settings, self._model = (channel, volcano), settings, model
        self._has_own_rates = settings != SwarmSettings()  # the observatory has chosen them, or their severity
        self.watched = 0
        self._until = 0
        self._recent: list[tuple[str, int, int]] = []  # each event's label, start, and the time watched by then
        self.active: dict[str, Alert] = {}  # by label

    def counts(self) -> dict[str, int]:
        """By label, in the last hour of the data."""
        return dict(Counter(label for label, start, _ in self._recent if start > self._until - HOUR))

    def watch(self, span: Span) -> list[Alert]:
        """Take a stretch of usable data. Swarms end on whole minutes."""
        alerts, watched = [], self.watched - span.start
        for minute in range((span.start // MINUTE + 1) * MINUTE, span.end + 1, MINUTE):
            self._recent = [each for each in self._recent if each[2] > watched + minute - HOUR]
            for label, raised in list(self.active.items()):
                count = sum(each[0] == label for each in self._recent)
                if count < _CLEAR_SHARE * (self._settings.threshold(label) or float("inf")):
                    alerts.append(self._clear(label, raised, minute, count))
        self.watched, self._until = watched + span.end, span.end
        return alerts

    def count(self, event: Event, known: int) -> list[Alert]:
        label, threshold = event.label, self._settings.threshold(event.label)
        self._recent = [*self._recent, (label, parse_time(event.start), self.watched)]
        starts = [start for each, start, _ in self._recent if each == label and start > known - HOUR]
        if label in self.active or not 0 < threshold <= len(starts):
            return []
        message = (
            f"{len(starts)} {_plural(label)} in {describe_duration(known - starts[0])}: a swarm, from {threshold} "
            "an hour."
        )
        self.active[label] = alert = self._alert("raised", label, starts[0], known, message, len(starts))
        alert.evidence["episode"] = alert.id
        return [alert]

    def checkpoint(self) -> dict[str, Any]:
        active = [alert.model_dump() for alert in self.active.values()]
        return {"watched": self.watched, "until": self._until, "recent": self._recent, "active": active}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self.watched, self._until = checkpoint["watched"], checkpoint["until"]
        self._recent = [tuple(each) for each in checkpoint["recent"]]
        self.active = {alert["evidence"]["label"]: Alert(**alert) for alert in checkpoint["active"]}

    def abandon(self, time: int) -> list[Alert]:
        """When detection has been switched off."""
        return [self._clear(label, raised, time, None) for label, raised in list(self.active.items())]

    def _clear(self, label: str, raised: Alert, time: int, count: int | None) -> Alert:
        del self.active[label]
        if count is None or not self._settings.threshold(label):
            message = f"Swarms of {_plural(label)} are no longer looked for, so this may not be calm."
        else:
            message = f"The swarm has faded, to {count} {_plural(label)} in an hour."
        alert = self._alert("cleared", label, parse_time(raised.onset), time, message, count)
        alert.evidence["episode"] = raised.id
        return alert

    def _alert(self, state: State, label: str, onset: int, time: int, message: str, count: int | None) -> Alert:
        severity, threshold = self._settings.severity, self._settings.threshold(label)
        evidence = {"label": label, "per_hour": count, "per_hour_threshold": threshold, "model": self._model}
        alert = Finding("swarm", state, severity, onset, time, message, evidence | {"notice": severity}).at(
            *self._place
        )
        # Swarms of two classes may end in the same minute.
        return alert.model_copy(update={"id": id_of(f"{alert.id}|{label}")})


def _plural(label: str) -> str:
    return "events" if label == UNCLASSIFIED else f"{label} events"
