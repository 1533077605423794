"""One episode, one notice: which of a channel's alerts are in force, and which people should be told of."""

from typing import Any

from tremorwatch.model.regimes import Severity
from tremorwatch.monitor.alerts import Alert, rank


class Episodes:
    """An episode lasts from a channel's first alarm about the volcano until none is in force.

    Each alert's evidence gains `episode`, the id of the alarm that opened it, and `notice`: the severity at which to
    tell people, or None if they already know. They are told of the start, of each step up in severity, and of the end.
    """

    def __init__(self) -> None:
        self.active: dict[str, Alert] = {}  # by kind
        self._episode: str | None = None
        self._severity: Severity = "info"

    @property
    def alarmed(self) -> bool:
        return any(alert.is_alarm for kind, alert in self.active.items() if kind != "data_quality")

    def admit(self, alert: Alert) -> Alert:
        # A regime is never cleared, only left; an ordinary one needs no attention meanwhile.
        if alert.is_alarm or (alert.state == "raised" and alert.kind != "regime_change"):
            self.active[alert.kind] = alert
        else:
            self.active.pop(alert.kind, None)
        episode, notice = (None, alert.severity) if alert.kind == "data_quality" else self._place(alert)
        alert.evidence.update(episode=episode, notice=notice)
        return alert

    def checkpoint(self) -> dict[str, Any]:
        active = [alert.model_dump() for alert in self.active.values()]
        return {"active": active, "episode": self._episode, "severity": self._severity}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self.active = {alert["kind"]: Alert(**alert) for alert in checkpoint["active"]}
        self._episode, self._severity = checkpoint["episode"], checkpoint["severity"]

    def _place(self, alert: Alert) -> tuple[str | None, Severity | None]:
        if not self.alarmed:
            ended = self._episode, self._severity if self._episode else alert.severity
            self._episode, self._severity = None, "info"
            return ended
        self._episode = self._episode or alert.id
        if alert.is_alarm and rank(alert.severity) > rank(self._severity):
            self._severity = alert.severity
            return self._episode, alert.severity
        return self._episode, None
