"""Which of a channel's alerts are in force, and which episode they belong to."""

from typing import Any

from tremorwatch.monitor.alerts import Alert
from tremorwatch.severity import Severity, rank


class Episodes:
    """An episode lasts from a channel's first alarm about the volcano until none is in force.

    Each alert's evidence gains `episode`, the id of the alarm that opened it, and `notice`. Under a volcano's verdict
    only faults and notes have a notice. A channel `on_its_own` also marks the start, each graver alarm, and the end.
    """

    def __init__(self, on_its_own: bool = True) -> None:
        self._on_its_own = on_its_own
        self.active: dict[str, Alert] = {}  # by kind
        self._episode: str | None = None
        self._severity: Severity = "info"

    @property
    def alarmed(self) -> bool:
        return bool(self.active) and any(
            alert.is_alarm for kind, alert in self.active.items() if kind != "data_quality"
        )

    def admit(self, alert: Alert) -> Alert:
        # A regime is never cleared, only left; an ordinary one needs no attention meanwhile.
        if alert.is_alarm or (alert.state == "raised" and alert.kind != "regime_change"):
            self.active[alert.kind] = alert
        else:
            self.active.pop(alert.kind, None)
        if alert.kind == "data_quality":
            alert.evidence.update(episode=None, notice=alert.severity)
        else:
            episode, notice = self._place(alert)
            alert.evidence.update(episode=episode, notice=notice if self._on_its_own or notice == "info" else None)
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
