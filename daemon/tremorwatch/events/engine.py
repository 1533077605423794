"""A channel's engine, with the detection of events beside it if that is enabled."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tremorwatch._alarm.measure.row import Catalogue, StationMinute
from tremorwatch.events.event import Event
from tremorwatch.events.settings import SwarmSettings
from tremorwatch.events.swarm import SwarmRule
from tremorwatch.lockstep import Stages
from tremorwatch.model.analysis import Analysis, Cut
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.engine import Engine, Update
from tremorwatch.severity import Severity, rank
from tremorwatch.times import HOUR, MINUTE, parse_time
from tremorwatch.waveforms.packet import Packet

if TYPE_CHECKING:
    from tremorwatch.events.cataloguer import Cataloguer  # slow to load


class EventEngine(Engine):
    """Each row gains the classes of the last hour's events, and the channel's swarm alarm."""

    cataloguer: "Cataloguer | None" = None
    _labels: tuple[tuple[int, str], ...] = ()  # of the last hour's events, with their ends
    _swarms: tuple[tuple[int, str, Severity | None], ...] = ()  # when each class's alarm was raised, or cleared
    _events: tuple[Event, ...] = ()
    _abandoned: SwarmRule | None = None  # swarms from when detection was on, which are still to be cleared

    @property
    def active_alerts(self) -> list[Alert]:
        swarm = self._swarm
        return super().active_alerts + (list(swarm.active.values()) if swarm else [])

    @property
    def resume_time(self) -> int | None:
        if self.cataloguer is None:
            return super().resume_time
        times = super().resume_time, self.cataloguer.detector.resume_time
        return min((time for time in times if time is not None), default=None)

    def skip_to(self, time: int) -> None:
        super().skip_to(time)
        if self.cataloguer:
            self.cataloguer.detector.skip_to(time)

    def judging(self, packet: Packet, analysed: Iterable[tuple[Cut, Analysis | None]]) -> Stages[list[Update]]:
        """An update with nothing in it says that there are events to take."""
        updates = yield from super().judging(packet, analysed)
        if self.cataloguer:
            events, alerts = self.cataloguer.push(packet)
            self._events += tuple(events)
            if not self._on_its_own:
                self._leave_to_volcano(events, alerts)
                updates = [each._replace(ballots=list(map(self._with_catalogue, each.ballots))) for each in updates]
            updates += [Update(None, alerts, [])] if events or alerts else []
        elif self._abandoned and updates and self.last_time:
            updates.append(Update(None, self._abandoned.abandon(self.last_time), []))
            self._abandoned = None
        return updates

    def take_events(self) -> tuple[Event, ...]:
        events, self._events = self._events, ()
        return events

    def event_counts(self) -> dict[str, int] | None:
        return self.cataloguer.counts() if self.cataloguer else None

    def checkpoint(self) -> dict[str, Any]:
        checkpoint = super().checkpoint()
        if swarm := self._swarm:
            checkpoint["resume_time"], checkpoint["swarm"] = super().resume_time, swarm.checkpoint()
        if self.cataloguer:
            checkpoint["detector"] = self.cataloguer.detector.checkpoint()
            checkpoint["catalogue"] = [self._labels, self._swarms]
        return checkpoint

    def restore(self, checkpoint: dict[str, Any]) -> None:
        super().restore(checkpoint)
        if self.cataloguer and "detector" in checkpoint and checkpoint["resume_time"] is not None:
            self.cataloguer.detector.restore(checkpoint["detector"])
        self._labels, self._swarms = (tuple(map(tuple, each)) for each in checkpoint.get("catalogue", ((), ())))
        if "swarm" in checkpoint:
            swarm = self._swarm or SwarmRule(self.channel, self.volcano, SwarmSettings(), None)
            swarm.restore(checkpoint["swarm"])
            self._abandoned = None if self.cataloguer else swarm

    def _leave_to_volcano(self, events: list[Event], alerts: list[Alert]) -> None:
        """The end of a swarm that an earlier release told of is still told from here."""
        self._labels += tuple((parse_time(each.end), each.label) for each in events)
        for alert in alerts:
            label = alert.evidence["label"]
            if alert.state == "raised" or any(each[1] == label for each in self._swarms):
                alert.evidence["notice"] = None
                self._swarms += ((parse_time(alert.time), label, alert.severity if alert.is_alarm else None),)

    def _with_catalogue(self, row: StationMinute) -> StationMinute:
        """As it stood a minute earlier, which is known however the packets were cut."""
        assert self.cataloguer
        until = (row.minute - 1) * MINUTE
        self._labels = tuple(each for each in self._labels if each[0] > until - HOUR)
        alarms = {label: (time, label, severity) for time, label, severity in self._swarms if time <= until}
        in_force = [each for each in alarms.values() if each[2]]
        self._swarms = (*in_force, *(each for each in self._swarms if each[0] > until))
        if not (classes := dict(Counter(label for time, label in self._labels if time <= until))):
            return row
        severity = max((each[2] for each in in_force if each[2]), key=rank, default=None)
        return replace(row, catalogue=Catalogue(classes, severity, self.cataloguer.swarm._has_own_rates))

    @property
    def _swarm(self) -> SwarmRule | None:
        return self.cataloguer.swarm if self.cataloguer else self._abandoned
