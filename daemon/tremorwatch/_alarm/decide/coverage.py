"""`data_quality` for a whole volcano: it cannot be judged as it should be."""

from collections.abc import Iterator, Sequence
from typing import Any

from tremorwatch._alarm.decide.wording import listed
from tremorwatch._alarm.measure.row import station_of
from tremorwatch._alarm.name.network import Network
from tremorwatch.monitor.alerts import Alert, Finding, State
from tremorwatch.times import MINUTE, describe_duration, format_time, parse_time

HELD, TOO_FEW, VETOED = "alarm_held", "too_few_stations", "vetoed"
BLIND_MINUTES = 10
_LONG_VETO_MINUTES, _VETO_PAUSE_MINUTES = 60, 20
_ENDS = {
    HELD: "The alarm no longer rests on blind stations.",
    TOO_FEW: "Enough stations are watching again.",
    VETOED: "The arrestor's veto has ended.",
}


class Coverage:
    def __init__(self, volcano: str | None, network: Network) -> None:
        self._volcano, self._network = volcano, network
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

    def _seeing(self, minute: int) -> set[str]:
        return {each.station for each in self._network.present(minute, BLIND_MINUTES)}

    def _condition(self, minute: int, holding: Sequence[str]) -> str | None:
        network = self._network
        # A station that may only be late neither raises this nor ends it.
        seeing = self._seeing(minute) if self.active else network.able(minute, BLIND_MINUTES)
        if any(station not in seeing for station in holding):
            return HELD
        if len(seeing) < network.needed <= len(network.stations) > 1:
            return TOO_FEW
        first, last = self._veto
        return VETOED if last - first >= _LONG_VETO_MINUTES and minute - last <= _VETO_PAUSE_MINUTES else None

    def _raised(self, minute: int, condition: str, holding: Sequence[str]) -> Alert:
        network = self._network
        if condition == VETOED:
            onset, blind = self._veto[0] * MINUTE, []
            message = (
                f"The arrestor {network.settings.arrestor} has vetoed the alarm of {self._volcano} for "
                f"{describe_duration(minute * MINUTE - onset)}: check that its own signal is regional."
            )
        else:
            seeing = self._seeing(minute)
            blind = [each for each in (holding if condition == HELD else network.stations) if each not in seeing]
            last = (network.rows.latest(each, minute) for each in network.channels if station_of(each) in blind)
            onset = max((each.minute for each in last if each), default=minute - BLIND_MINUTES) * MINUTE
            what = (
                f"{listed(blind)} {'has' if len(blind) == 1 else 'have'} sent nothing usable since {format_time(onset)}"
            )
            message = f"{self._volcano} has too few stations to confirm a change: {what}."
            if condition == HELD:
                message = f"The alarm on {self._volcano} stays in force, because {what}: silence is not calm."
        evidence = {"condition": condition, "stations_blind": blind, "stations_needed": network.needed}
        return self._alert("raised", onset, minute, message, evidence)

    def _alert(self, state: State, onset: int, minute: int, message: str, evidence: dict[str, Any]) -> Alert:
        evidence |= {"episode": None, "notice": "warning"}
        return Finding("data_quality", state, "warning", onset, minute * MINUTE, message, evidence).at(
            None, self._volcano
        )
