"""An alarm that a known source explains is only a note, for as long as it does."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from tremorwatch.model.sources import KnownSource
from tremorwatch.monitor.alerts import Alert, Finding
from tremorwatch.monitor.rules.rule import Minute
from tremorwatch.monitor.settings import Rules
from tremorwatch.times import parse_time

_KINDS = ("outlier", "amplitude")
_SURE_MINUTES = 3  # in a row, before an alert in force is judged otherwise


class Excuser:
    def __init__(self, sources: Sequence[KnownSource], rules: Rules) -> None:
        self._rules = rules
        self._lessons = sorted(each.alert for each in sources)
        self._lessons_at_alarm: list[str] = []  # only one taught since then can excuse an alarm in force
        self._explained = self._unexplained = 0  # minutes in a row

    def review(
        self,
        minute: Minute,
        findings: Iterable[Finding],
        active: Mapping[str, Alert],
        source: KnownSource | None,
        is_risen: bool,
    ) -> Iterator[Finding]:
        """Pass on the rules' findings, as notes if `source` explains them; and revise the alerts in force."""
        self._explained = self._explained + 1 if source else 0
        self._unexplained = self._unexplained + 1 if is_risen and not source else 0
        waiting = {kind: active[kind] for kind in _KINDS if kind in active} if active else {}
        for finding in findings:
            before = waiting.pop(finding.kind, None)
            if finding.kind in _KINDS and finding.state == "raised":
                finding = self._excused(finding, source) if source else self._alarm(finding)
            elif before and "source" in before.evidence:
                name = before.evidence["source"]
                finding = finding._replace(severity="info", evidence=finding.evidence | {"source": name})
            yield finding
        for alert in waiting.values():
            yield from self._revised(minute, alert, source)

    def checkpoint(self) -> dict[str, Any]:
        return {"lessons_at_alarm": self._lessons_at_alarm, "streaks": [self._explained, self._unexplained]}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._lessons_at_alarm, (self._explained, self._unexplained) = (
            checkpoint["lessons_at_alarm"],
            checkpoint["streaks"],
        )

    def _revised(self, minute: Minute, alert: Alert, source: KnownSource | None) -> Iterator[Finding]:
        evidence = {key: value for key, value in alert.evidence.items() if key not in ("source", "taught_by")}
        again = Finding(alert.kind, "raised", alert.severity, parse_time(alert.onset), minute.time, "", evidence)
        if "source" not in alert.evidence:
            if source and source.alert not in self._lessons_at_alarm and self._explained >= _SURE_MINUTES:
                yield self._excused(again, source)
        elif self._unexplained >= _SURE_MINUTES:
            message = f'The known source "{alert.evidence["source"]}" no longer explains the signal.'
            yield self._alarm(again._replace(severity=getattr(self._rules, alert.kind).severity, message=message))

    def _alarm(self, finding: Finding) -> Finding:
        self._lessons_at_alarm = self._lessons
        return finding

    def _excused(self, finding: Finding, source: KnownSource) -> Finding:
        message = f'This is the known source "{source.name}", strongest near {source.peak_hz:g} Hz.'
        evidence = finding.evidence | {"source": source.name, "taught_by": source.by}
        return finding._replace(severity="info", message=message, evidence=evidence)
