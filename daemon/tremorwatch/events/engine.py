"""A channel's engine, with the detection of events beside it if that is enabled."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from tremorwatch.events.event import Event
from tremorwatch.events.settings import SwarmSettings
from tremorwatch.events.swarm import SwarmRule
from tremorwatch.lockstep import Stages
from tremorwatch.model.analysis import Analysis, Cut
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.engine import Engine, Update
from tremorwatch.waveforms.packet import Packet

if TYPE_CHECKING:
    from tremorwatch.events.cataloguer import Cataloguer  # slow to load


class EventEngine(Engine):
    """A swarm is an episode of its own, and casts no vote: so neither part's results depend on the other's pace."""

    cataloguer: "Cataloguer | None" = None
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
        return checkpoint

    def restore(self, checkpoint: dict[str, Any]) -> None:
        super().restore(checkpoint)
        if self.cataloguer and "detector" in checkpoint and checkpoint["resume_time"] is not None:
            self.cataloguer.detector.restore(checkpoint["detector"])
        if "swarm" in checkpoint:
            swarm = self._swarm or SwarmRule(self.channel, self.volcano, SwarmSettings(), None)
            swarm.restore(checkpoint["swarm"])
            self._abandoned = None if self.cataloguer else swarm

    @property
    def _swarm(self) -> SwarmRule | None:
        return self.cataloguer.swarm if self.cataloguer else self._abandoned
