"""`data_quality` for a whole volcano: its verdict cannot be what it should."""

from collections.abc import Iterator, Sequence
from typing import Any

from tremorwatch._released.ballots import station_of
from tremorwatch._released.verdict.cases import Jury
from tremorwatch._released.verdict.wording import describe_blindness
from tremorwatch.monitor.alerts import Alert, Finding, State
from tremorwatch.times import MINUTE, describe_duration, parse_time

HELD, TOO_FEW, VETOED = "alarm_held", "too_few_stations", "vetoed"
BLIND_MINUTES = 10
_LONG_VETO_MINUTES, _VETO_PAUSE_MINUTES = 60, 20
_ENDS = {
    HELD: "The alarm no longer rests on blind stations.",
    TOO_FEW: "Enough stations can vote again.",
    VETOED: "The arrestor's veto has ended.",
}


class Coverage:
    def __init__(self, volcano: str | None, jury: Jury) -> None:
        self._volcano, self._jury = volcano, jury
        self._veto = [0, 0]  # its first and last minute
        self.active: Alert | None = None

    def judge(self, minute: int, holding: Sequence[str], vetoed: bool) -> Iterator[Alert]:
        """`holding` are the blind stations without which the volcano's alarm would have ended."""
        if vetoed and minute > self._veto[1]:
            self._veto = [self._veto[0] if minute - self._veto[1] <= _VETO_PAUSE_MINUTES else minute, minute]
        if self.active and minute * MINUTE <= parse_time(self.active.time):
            return
        condition = self._condition(minute, holding)
        before = self.active.evidence["condition"] if self.active else None
        if condition and condition != before:
            self.active = self._raised(minute, condition, holding)
            yield self.active
        elif self.active and not condition:
            onset, self.active = parse_time(self.active.onset), None
            yield self._alert("cleared", onset, minute, _ENDS[str(before)], {"condition": before})

    def checkpoint(self) -> dict[str, Any]:
        return {"veto": self._veto, "active": self.active and self.active.model_dump()}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._veto, self.active = checkpoint["veto"], checkpoint["active"] and Alert(**checkpoint["active"])

    def _condition(self, minute: int, holding: Sequence[str]) -> str | None:
        jury = self._jury
        # A station that may only be late neither raises this nor ends it.
        seeing = jury.seen(minute, BLIND_MINUTES) if self.active else jury.able(minute, BLIND_MINUTES)
        if any(station not in seeing for station in holding):
            return HELD
        if len(seeing) < jury.needed <= len(jury.stations) > 1:
            return TOO_FEW
        first, last = self._veto
        return VETOED if last - first >= _LONG_VETO_MINUTES and minute - last <= _VETO_PAUSE_MINUTES else None

    def _raised(self, minute: int, condition: str, holding: Sequence[str]) -> Alert:
        jury = self._jury
        if condition == VETOED:
            onset, blind = self._veto[0] * MINUTE, []
            message = (
                f"The arrestor {jury.settings.arrestor} has vetoed the alarm of {self._volcano} for "
                f"{describe_duration(minute * MINUTE - onset)}: check that its own signal is regional."
            )
        else:
            seeing = jury.seen(minute, BLIND_MINUTES)
            blind = [each for each in (holding if condition == HELD else jury.stations) if each not in seeing]
            last = (jury.box.latest(each, minute) for each in jury.voters if station_of(each) in blind)
            onset = max((each.minute for each in last if each), default=minute - BLIND_MINUTES) * MINUTE
            message = describe_blindness(self._volcano, blind, onset, held=condition == HELD)
        evidence = {"condition": condition, "stations_blind": blind, "stations_needed": jury.needed}
        return self._alert("raised", onset, minute, message, evidence)

    def _alert(self, state: State, onset: int, minute: int, message: str, evidence: dict[str, Any]) -> Alert:
        evidence |= {"episode": None, "notice": "warning"}
        return Finding("data_quality", state, "warning", onset, minute * MINUTE, message, evidence).at(
            None, self._volcano
        )
