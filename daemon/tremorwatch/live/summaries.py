"""One channel's summaries in the daemon.

Its checkpoint holds the open intervals, and the closed ones that the disk has not confirmed. It is saved with the
engine's, so a restart loses none; and one that is written twice is stored once.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

from tremorwatch.arrays import Integers
from tremorwatch.config.history import summariser_for
from tremorwatch.config.loaded import ChannelPlan, UntrainedPlan
from tremorwatch.events.event import Event
from tremorwatch.history.scribe import Scribe
from tremorwatch.history.summary import Summary
from tremorwatch.monitor.level_engine import Update
from tremorwatch.spectra.band_levels import BandLevels

Findings: TypeAlias = tuple[list[tuple[Integers, BandLevels]], list[Update], Sequence[Event], int | None]  # for `push`


class LiveSummaries:
    def __init__(self, plan: ChannelPlan | UntrainedPlan, scribe: Scribe, checkpoint: dict[str, Any] | None) -> None:
        self._channel, self._scribe, self._summariser = plan.id, scribe, summariser_for(plan)
        self._is_paused = False
        if checkpoint:
            self._summariser.restore(checkpoint)
            scribe.add(plan.id, map(Summary._make, checkpoint["unsaved"]))

    def push(
        self,
        levels: Sequence[tuple[Integers, BandLevels]],
        updates: Sequence[Update],
        events: Sequence[Event],
        resume_time: int | None,
    ) -> None:
        self._is_paused = False
        if closed := self._summariser.push(levels, updates, events, resume_time):
            self._scribe.add(self._channel, closed)

    def pause(self) -> None:
        """Write the open intervals as they stand, in case nothing more comes."""
        if not self._is_paused:
            self._is_paused = True
            self._scribe.add(self._channel, self._summariser.unfinished())

    def checkpoint(self) -> dict[str, Any]:
        return self._summariser.checkpoint() | {"unsaved": [list(each) for each in self._scribe.unsaved(self._channel)]}
