"""Labelled events with their samples and features, checked and ready to train on."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.errors import SettingsError, TremorwatchError, WaveformError
from tremorwatch.events.detector import LEAD, Detector
from tremorwatch.events.labels import Label
from tremorwatch.events.recipe import EventRecipe
from tremorwatch.events.settings import DetectorSettings
from tremorwatch.times import DAY, HOUR, MINUTE, SECOND, Span
from tremorwatch.waveforms.archive import Archive
from tremorwatch.waveforms.packet import Packet, plain_channel_id
from tremorwatch.waveforms.stitching import bridged, stitched

LONGEST_EVENT = HOUR
LEAST_EVENTS, FEW_EVENTS = 2, 10  # of a class: to train at all, and to train without a warning
_LEAST_RATE_HZ = 10
_MOST_GAP_SHARE = 0.2
_USUAL_LENGTH = MINUTE  # of an event with no end, if the detector does not find it
_RUNS_OF_ONE_DAY = 4
SplitBy: TypeAlias = Literal["group", "day", "time"]


class _UnusableError(WaveformError):
    """The row is right, but the instrument was not."""


class Examples(NamedTuple):
    """In order of time."""

    classes: list[str]
    labels: Integers
    groups: Integers
    split_by: SplitBy
    feature_names: tuple[str, ...]
    features: Floats
    waveforms: list[Packet]
    notes: list[str]  # what the user should be warned of


def load_examples(
    labels: list[Label], recipe: EventRecipe, channel: str | None, on_progress: Callable[[float], None]
) -> Examples:
    filled = [label for label in labels if label.name]
    notes = [f"Left out {len(labels) - len(filled)} event(s) with no label."] if len(filled) < len(labels) else []
    _classes(filled, [])  # before the slow part
    events = []
    for label, waveform in waveforms_of(filled, channel, notes):
        events.append((label, waveform, recipe.features_of(waveform)))
        on_progress(len(events) / len(filled))
    classes = _classes([label for label, _, _ in events], notes)
    _refuse_repeats([(label, waveform) for label, waveform, _ in events])
    events.sort(key=lambda event: (event[1].start, event[0].sources))
    filled, waveforms, features = map(list, zip(*events, strict=True))
    groups, split_by = _groups(filled, waveforms)
    if split_by == "time":
        notes.append("All events are of one day, so they are split into runs of time, which flatters. Label more days.")
    return Examples(
        classes,
        np.array([classes.index(label.name) for label in filled]),
        groups,
        split_by,
        tuple(features[0]),
        np.array([list(each.values()) for each in features]),
        waveforms,
        notes,
    )


def waveforms_of(labels: list[Label], channel: str | None, notes: list[str]) -> Iterator[tuple[Label, Packet]]:
    """Of several channels, the one that most events have is taken. Flat or gappy events are left out, with a note."""
    archives: dict[tuple[str, ...], Archive] = {}
    candidates = []
    for label in labels:
        with _naming(label):
            archives[label.sources] = archives.get(label.sources) or Archive(label.sources)
            candidates.append(_candidates(archives[label.sources], label, channel))
    commonness = Counter(each for channels in candidates for each in channels)
    if several := [channels for channels in candidates if len(channels) > 1]:
        usual = max(several[0], key=commonness.__getitem__)
        notes.append(
            f"{len(several)} event(s) have several channels. Using the commonest, such as {usual}: see --channel."
        )
    for label, channels in zip(labels, candidates, strict=True):
        try:
            with _naming(label):
                waveform = _waveform(archives[label.sources], max(channels, key=commonness.__getitem__), label)
        except _UnusableError as error:
            notes.append(f"{error} It was left out.")
        else:
            yield label, waveform


@contextmanager
def _naming(label: Label) -> Iterator[None]:
    try:
        yield
    except TremorwatchError as error:
        raise type(error)(f"{label.place}: {error}") from None


def _classes(labels: list[Label], notes: list[str]) -> list[str]:
    counts = Counter(label.name for label in labels)
    if len(counts) < 2:
        raise SettingsError(f"The labels name {len(counts)} class(es). Fill in the label of events of at least two.")
    for label in labels:
        if counts[label.name] < LEAST_EVENTS:
            raise SettingsError(
                f"{label.place} is the only event of the class {label.name!r}. Correct its label, or label "
                "more of them."
            )
    if few := [f"{name} ({count})" for name, count in sorted(counts.items()) if count < FEW_EVENTS]:
        notes.append(f"These classes have too few events to be learnt well: {', '.join(few)}.")
    spellings = Counter(name.lower() for name in counts)
    if twins := sorted(name for name in counts if spellings[name.lower()] > 1):
        notes.append(f"These classes differ only in case, and are kept apart: {', '.join(twins)}.")
    return sorted(counts)


def _candidates(archive: Archive, label: Label, pattern: str | None) -> list[str]:
    def matches(channel: str) -> bool:
        network, station, _, code = channel.upper().split(".")[-4:]
        wanted = plain_channel_id(label.channel or pattern or "*")
        at_station = label.station.upper() in ("", station, f"{network}.{station}")
        return at_station and (
            channel.upper() == wanted or fnmatchcase(channel.upper() if "." in wanted else code, wanted)
        )

    found = list(filter(matches, archive.channels))
    if not found:
        wanted = " ".join(filter(None, (label.station, label.channel or pattern)))
        raise WaveformError(f"The file has no {wanted}, only {', '.join(archive.channels[:8])}. Name one of those.")
    return [channel for channel in found if channel.endswith("Z")] or found


def _waveform(archive: Archive, channel: str, label: Label) -> Packet:
    extent = archive.extent(channel)
    span = Span(extent.start, label.end or extent.end)
    if label.start is not None:
        span = Span(label.start - LEAD, label.end or _likely_end(archive, channel, label.start))
    if min(span.end, extent.end) - max(span.start, extent.start) > LONGEST_EVENT + LEAD:
        raise WaveformError("The event is longer than an hour. Give its start and end, or label a part of it.")
    waveform = stitched(archive.packets(channel, span), span)
    if waveform is None or waveform.end - waveform.start < SECOND:
        raise WaveformError(f"{channel} has under a second of this event. Check its times against {extent}.")
    known = np.flatnonzero(np.isfinite(waveform.samples))
    if waveform.rate_hz < _LEAST_RATE_HZ:
        raise WaveformError(f"{channel} has under {_LEAST_RATE_HZ} samples a second. Name a faster channel.")
    if len(known) < (1 - _MOST_GAP_SHARE) * len(waveform.samples):
        raise _UnusableError(f"{channel} has long gaps in this event.")
    if np.ptp(np.diff(waveform.samples[known])) == 0:
        raise _UnusableError(f"{channel} is flat in this event.")
    return replace(waveform, samples=bridged(waveform.samples))


def _likely_end(archive: Archive, channel: str, start: int) -> int:
    """By the detector's rule, if it finds the event."""
    settings = DetectorSettings()
    detector, around = Detector(settings), Span(start - MINUTE, start + round(settings.longest_seconds + 30) * SECOND)
    stretches = [stretch for packet in archive.packets(channel, around) for stretch in detector.push(packet)]
    detections = [each for stretch in stretches for each in stretch.detections] + detector.finish()
    soon = Span(start + SECOND, start + 10 * SECOND)
    return next((each.span.end for each in detections if each.span.overlaps(soon)), start + _USUAL_LENGTH)


def _refuse_repeats(events: list[tuple[Label, Packet]]) -> None:
    """An event listed twice could be trained on and tested on."""
    seen: dict[tuple[object, ...], Label] = {}
    for label, waveform in events:
        first = seen.setdefault((label.sources, waveform.channel, waveform.span), label)
        if first is not label:
            raise SettingsError(f"{label.place} is the same event as {first.place.rpartition(', ')[2]}. Remove one.")


def _groups(labels: list[Label], waveforms: list[Packet]) -> tuple[Integers, SplitBy]:
    """A row with no group goes with the others of its day."""
    days = [
        (waveform.start if label.start is None else label.start) // DAY
        for label, waveform in zip(labels, waveforms, strict=True)
    ]
    if any(label.group for label in labels):
        group_of_day = {day: label.group for day, label in zip(days, labels, strict=True) if label.group}
        names = [label.group or group_of_day.get(day, f"\0{day}") for label, day in zip(labels, days, strict=True)]
        return np.unique(np.array(names, dtype=object), return_inverse=True)[1], "group"
    if len(set(days)) > 1:
        return np.unique(days, return_inverse=True)[1], "day"
    return np.arange(len(labels)) * _RUNS_OF_ONE_DAY // len(labels), "time"
