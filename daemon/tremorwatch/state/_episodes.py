"""How an episode stands: whether people have heard of it, its present figures, and whether it is declared known."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel, Field

from tremorwatch.monitor.alerts import Alert
from tremorwatch.store._known import Declaration


class PresentFigures(BaseModel):
    """The latest of an episode that has been told."""

    time: str = Field(description="The data time of these figures.", json_schema_extra={"format": "date-time"})
    seen: str = Field(description="When the signal was last seen.", json_schema_extra={"format": "date-time"})
    message: str
    evidence: dict[str, Any]
    known: str | None = Field(None, description="The id of the declaration that covered it when it was last seen.")


def is_only_recorded(alert: Alert) -> bool:
    """A signal that is usual, explained or declared known. One that `joins` goes on with a station's notice."""
    evidence = alert.evidence
    return "signal" in evidence and not (evidence.get("notice") or evidence.get("joins"))


def as_it_stands(alert: Alert, present: Mapping[str, PresentFigures]) -> Alert:
    """With its episode's latest sentence and numbers, and under `told` its own. For wording only."""
    figures = present.get(alert.evidence.get("episode") or "")
    if figures is None:
        return alert
    kept = {name: alert.evidence.get(name) for name in ("episode", "notice", "why", "advice", "activity")}
    told = {"time": alert.time, "message": alert.message}
    evidence = kept | figures.evidence | {"told": told}
    return alert.model_copy(update={"time": figures.time, "message": figures.message, "evidence": evidence})


def covering(alert: Alert, in_force: Sequence[Declaration]) -> str | None:
    """The id of the declaration that covers an alert in force, even in a pause of its signal.

    A notice that came in spite of a declaration was news, so it stays uncovered when the signal falls back.
    """
    return next((x.id for x in in_force if alert.id in x.alerts or x.id == alert.evidence.get("known")), None)
