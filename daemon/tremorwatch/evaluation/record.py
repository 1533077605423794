"""A test record: samples that the model has never seen, and what the engine makes of them untouched."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tremorwatch._alarm.measure.row import Run, add_rows
from tremorwatch.arrays import Floats, Integers
from tremorwatch.errors import WaveformError
from tremorwatch.model.model import Model
from tremorwatch.model.sources import KnownSource
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.engine import Engine
from tremorwatch.monitor.settings import Rules
from tremorwatch.times import ALL_TIME, Span, parse_span, parse_time
from tremorwatch.waveforms.archive import Archive
from tremorwatch.waveforms.packet import Packet, outside
from tremorwatch.waveforms.response import Response


class Untouched(NamedTuple):
    times: Integers  # of every usable window
    rsam: Floats
    alarms: list[Alert]
    alarmed_minutes: Integers
    duration: int
    runs: list[Run] = []  # noqa: RUF012 (its ballots; never changed)


@dataclass(frozen=True)
class TestRecord:
    __test__ = False  # whatever its name suggests to pytest

    model: Model
    rules: Rules
    archive: Archive
    channel: str
    span: Span = ALL_TIME
    excluded: Sequence[Span] = ()
    sources: Sequence[KnownSource] = ()
    response: Response | None = None

    def engine(self) -> Engine:
        return Engine(self.model, self.channel, rules=self.rules, response=self.response, sources=self.sources)

    def packets(self, on_progress: Callable[[float], None] = lambda share: None) -> Iterator[Packet]:
        """Whatever was asked for, the time of training and calibration is left out."""
        packets = self.archive.packets(self.channel, self.span, on_progress)
        return outside(packets, [*self.excluded, *training_spans(self.model)])

    def run_untouched(self, on_progress: Callable[[float], None] = lambda share: None) -> Untouched:
        engine = self.engine()
        times, rsam, alarms, alarmed = [], [], [], []
        runs: list[Run] = []
        for update in (update for packet in self.packets(on_progress) for update in engine.push(packet)):
            alarms += [alert for alert in update.alerts if opens_episode(alert)]
            alarmed += [ballot.minute for ballot in update.ballots if ballot.alarmed]
            add_rows(runs, update.ballots)
            if update.readings:
                times.append(update.readings.track.times)
                rsam.append(update.readings.track.measures.rsam.copy())
        if not times:
            origin = self.model.provenance
            raise WaveformError(
                f"No usable data of {self.channel} lies outside the model's training, {origin.start} to {origin.end}. "
                "A test on training data would flatter: give a later record."
            )
        duration = sum(map(len, times)) * self.model.recipe.spectrum.step
        return Untouched(
            np.concatenate(times), np.concatenate(rsam), alarms, np.array(alarmed, dtype=int), duration, runs
        )


def opens_episode(alert: Alert) -> bool:
    """An alarm about the volcano, counted once however many rules join in."""
    return alert.is_alarm and alert.evidence["episode"] == alert.id


def training_spans(model: Model) -> list[Span]:
    """From the first to the last training window, less what was excluded."""
    start, end = parse_time(model.provenance.start), parse_time(model.provenance.end)
    spans = []
    for hole in sorted(map(parse_span, model.provenance.excluded)):
        spans.append(Span(start, min(hole.start, end)))
        start = max(start, hole.end)
    return [span for span in (*spans, Span(start, end)) if span.start < span.end]
