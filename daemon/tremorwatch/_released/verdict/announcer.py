"""The verdict's decisions, made into alerts."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from tremorwatch._released.ballots import station_of
from tremorwatch._released.verdict.cases import Case, Jury
from tremorwatch._released.verdict.standing import Standing
from tremorwatch._released.verdict.wording import case_evidence, describe_case, describe_end
from tremorwatch.monitor.alerts import Alert, Finding, Kind, id_of
from tremorwatch.times import MINUTE, SECOND, parse_time

_WINDOW_DELAY = 11 * SECOND  # a minute's last window ends 10 s after it, and the channels' own alerts come first
_VOTE_DELAY = MINUTE  # an end, or a vote on bare alarms, is dated to the next whole minute
_ARRESTOR = {"quiet": "; the arrestor is quiet", "dead": "; the arrestor is dead and cannot veto"}


class Tally(NamedTuple):
    alarmed: list[str]  # stations
    able: list[str]
    arrestor: str | None  # "quiet", "alarmed" or "dead"


class Announcer:
    def __init__(self, volcano: str | None, jury: Jury) -> None:
        self._volcano, self._jury = volcano, jury
        self._stations = len(jury.stations)
        # A volcano of one station goes by the station, so that `replay --model` gives the same alerts.
        self._name = volcano if self._stations > 1 else None

    def tally(self, minute: int) -> Tally:
        jury = self._jury
        loud = (each for each in jury.present(minute) if each.shaking.lasting_db >= jury.settings.lasting_db)
        alarmed = {each.station for each in (*jury.alarmed(minute), *loud)}
        heard = {station_of(channel) for channel in jury.voters if jury.box.latest(channel, minute)}
        return Tally(sorted(alarmed), [each for each in jury.able(minute) if each in heard], jury.arrestor(minute))

    def raised(self, kind: Kind, standing: Standing, case: Case, minute: int, earlier: Alert | None) -> Alert:
        """A step up is a new alert of the `earlier` one's episode."""
        is_network, strongest, severity = kind == "network", case.witnesses[0], standing.severity or case.severity
        message = describe_case(case, minute, self._name if is_network else None)
        evidence = case_evidence(case) | {"is_step_up": standing.alert is not None, "notice": severity}
        evidence |= self._others(case, minute)
        if is_network:
            message += self._turnout(minute)
            evidence |= self._vote_evidence(minute) | {"stations_alarmed": case.stations}
        elif strongest.departure:
            evidence["alarm"] = strongest.departure.alert
        if standing.alert and standing.alert.severity == severity:
            message = f"Stepping up: {message}"
        time = minute * MINUTE + (_WINDOW_DELAY if case.is_loud or strongest.departure else _VOTE_DELAY)
        channel = None if is_network and self._name else strongest.channel
        alert = Finding(kind, "raised", severity, case.onset, time, f"{message}.", evidence).at(channel, self._volcano)
        if severity != self._jury.settings.severity:  # a late ballot may make the same minute graver
            alert = alert.model_copy(update={"id": id_of(f"{alert.id}|{severity}")})
        alert.evidence["episode"] = earlier.evidence["episode"] if earlier else alert.id
        return alert

    def volcano_is_calm(self, raised: Alert, minute: int, still: Sequence[str], blind: Sequence[str]) -> Alert:
        message = describe_end(self._name, raised.evidence.get("reason"), still, blind)
        if not self._jury.settings.enabled:
            message = "The network alarm has been switched off, so this may not be calm"
        evidence = self._vote_evidence(minute) | {"notice": raised.severity, "stations_blind": list(blind)}
        return self._cleared(raised, minute * MINUTE + _VOTE_DELAY, message + self._turnout(minute), evidence)

    def station_is_calm(self, raised: Alert, minute: int, source: str | None, *, is_told: bool) -> Alert:
        state = f'has only the known source "{source}"' if source else "is calm again"
        message = f"{station_of(raised.channel or '')} {state}"
        evidence = {"notice": raised.severity if is_told else None}
        return self._cleared(raised, minute * MINUTE + _WINDOW_DELAY, message, evidence)

    def _cleared(self, raised: Alert, time: int, message: str, evidence: dict[str, Any]) -> Alert:
        evidence["episode"] = raised.evidence["episode"]
        onset = parse_time(raised.onset)
        finding = Finding(raised.kind, "cleared", raised.severity, onset, time, f"{message}.", evidence)
        return finding.at(raised.channel, self._volcano)

    def _others(self, case: Case, minute: int) -> dict[str, Any]:
        """What the stations that have no part in the case say. One that is only late is in neither list."""
        present = sorted(
            (each for each in self._jury.present(minute) if each.station not in case.stations), key=case.size_of
        )
        able = self._jury.able(minute)
        return {
            "others_db": {each.station: max(case.size_of(each), 0) for each in present},
            "stations_blind": [each for each in self._jury.stations if each not in able],
        }

    def _turnout(self, minute: int) -> str:
        tally = self.tally(minute)
        arrestor = _ARRESTOR.get(tally.arrestor or "", "")
        return f"; {len(tally.able)} of its {self._stations} could vote{arrestor}" if self._name else arrestor

    def _vote_evidence(self, minute: int) -> dict[str, Any]:
        tally = self.tally(minute)
        return {
            "stations_alarmed": tally.alarmed,
            "stations_able_to_vote": tally.able,
            "stations": self._stations,
            "stations_needed": self._jury.needed,
            "span_minutes": self._jury.settings.span_minutes,
            "arrestor": tally.arrestor,
        }
