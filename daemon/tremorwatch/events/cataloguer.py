"""One channel's packets into classified events and swarm alerts. The daemon and the `events` commands all run this."""

from typing import NamedTuple

import numpy as np

from tremorwatch.events.detector import Detection, Detector
from tremorwatch.events.event import UNCLASSIFIED, Event
from tremorwatch.events.model import EventModel
from tremorwatch.events.settings import EventSettings
from tremorwatch.events.swarm import SwarmRule
from tremorwatch.events.verdicts import UNCERTAIN
from tremorwatch.monitor.alerts import Alert, id_of, rounded
from tremorwatch.times import SECOND, Span, format_time
from tremorwatch.waveforms.packet import Packet


class Findings(NamedTuple):
    events: list[Event]
    alerts: list[Alert]


def warnings_for(channel: str, settings: EventSettings, model: EventModel | None) -> list[str]:
    labels = _labels(model)
    warnings = [
        f"{channel} has a swarm threshold for {label!r}, but its events are called: {', '.join(labels)}."
        for label in settings.swarm.per_hour_of
        if label not in labels
    ]
    if model and channel not in model.description.channels:
        others = ", ".join(model.description.channels[:3])
        warnings.append(f"The event model of {channel} was trained on others, such as {others}. Expect wrong classes.")
    return warnings


class Cataloguer:
    def __init__(self, channel: str, volcano: str | None, settings: EventSettings, model: EventModel | None) -> None:
        self._volcano, self._settings, self._model = volcano, settings, model
        self.detector = Detector(settings.detector)
        self.swarm = SwarmRule(channel, volcano, settings.swarm, model.hash if model else None)

    def counts(self) -> dict[str, int]:
        """Of every label, in the last hour of the data."""
        return dict.fromkeys(_labels(self._model), 0) | self.swarm.counts()

    def push(self, packet: Packet) -> Findings:
        found = Findings([], [])
        for (watched_until, end), detections in self.detector.push(packet):
            for detection in detections:
                if detection.known > watched_until:  # or else a gap ended it
                    found.alerts.extend(self.swarm.watch(Span(watched_until, detection.known)))
                    watched_until = detection.known
                self._note(detection, found)
            found.alerts.extend(self.swarm.watch(Span(watched_until, end)))
        return found

    def finish(self) -> Findings:
        """At the end of the data, with the event that was under way."""
        found = Findings([], [])
        for detection in self.detector.finish():
            self._note(detection, found)
        return found

    def _note(self, detection: Detection, found: Findings) -> None:
        event = event_of(detection.waveform, detection.span, self._model, self._settings.least_confidence)
        event = event.model_copy(update={"volcano": self._volcano, "peak_ratio": rounded(detection.peak_ratio)})
        found.events.append(event)
        found.alerts.extend(self.swarm.count(event, detection.known))


def event_of(waveform: Packet, span: Span, model: EventModel | None, least_confidence: float | None) -> Event:
    label, likeliest, confidence = model.classify(waveform, least_confidence) if model else (UNCLASSIFIED, None, None)
    return Event(
        id=id_of(f"{waveform.channel}|{format_time(span.start)}"),
        channel=waveform.channel,
        volcano=None,
        start=format_time(span.start),
        end=format_time(span.end),
        duration_seconds=round((span.end - span.start) / SECOND, 3),
        peak_amplitude=rounded(np.abs(waveform.samples - np.median(waveform.samples)).max()),
        peak_ratio=None,
        label=label,
        likeliest=likeliest,
        confidence=confidence and round(confidence, 3),
        model=model.hash if model else None,
    )


def _labels(model: EventModel | None) -> list[str]:
    return [*model.description.classes, UNCERTAIN] if model else [UNCLASSIFIED]
