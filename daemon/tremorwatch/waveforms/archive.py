"""Many files as one ordered stream of packets for each channel."""

import copy
import heapq
import itertools
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Self

from tremorwatch.errors import WaveformError
from tremorwatch.times import ALL_TIME, Span, format_time
from tremorwatch.waveforms.files import Piece, channel_spans, pieces_of, read_channel
from tremorwatch.waveforms.packet import Packet, joined
from tremorwatch.waveforms.paths import find_files, sds_day

_MOST_NAMES_LISTED = 8


class NoSamplesError(WaveformError):
    """A channel has no data in the time asked for."""


class Archive:
    """Files may come in any order and overlap. Only those that cover the present time are held in memory."""

    def __init__(self, sources: Iterable[str | Path]) -> None:
        self.skipped: list[Path] = []  # files that hold no waveforms
        self.faults: Counter[str] = Counter()
        self._files: dict[str, list[tuple[Span, Piece]]] = defaultdict(list)
        sources = list(sources)
        for path in find_files(sources):
            promised = sds_day(path)
            found = (
                {Piece(path): dict([promised])} if promised else {each: channel_spans(each) for each in pieces_of(path)}
            )
            if not any(found.values()):
                self.skipped.append(path)
            for piece, spans in found.items():
                for channel, span in spans.items():
                    self._files[channel].append((span, piece))
        if not self._files:
            raise WaveformError(
                f"There are no waveforms in {_listed(map(str, sources))}. Give miniSEED, SAC or another format that "
                "ObsPy reads."
            )

    @property
    def channels(self) -> list[str]:
        return sorted(self._files)

    def only(self, channel: str, paths: Container[Path] | None = None) -> Self:
        """Light enough to send to another process, and with its own count of faults."""
        narrowed = copy.copy(self)
        narrowed.skipped, narrowed.faults = [], Counter()
        narrowed._files = {
            name: [each for each in files if paths is None or each[1].path in paths] if name == channel else []
            for name, files in self._files.items()
            if name == channel or channel not in self._files
        }
        return narrowed

    def choose_channel(self, pattern: str | None = None) -> str:
        """The one channel that matches; with no pattern, the only channel or the only vertical."""
        if pattern is None:
            verticals = [channel for channel in self.channels if channel.endswith("Z")]
            matches = verticals or self.channels
        elif pattern in self._files:
            matches = [pattern]
        else:
            matches = [channel for channel in self.channels if fnmatchcase(channel.upper(), pattern.upper())]
        if not matches:
            raise WaveformError(f"There is no channel {pattern}. Give --channel one of: {_listed(self.channels)}.")
        if len(matches) > 1:
            raise WaveformError(f"There are {len(matches)} channels. Give --channel one of: {_listed(matches)}.")
        return matches[0]

    def extent(self, channel: str) -> Span:
        """From first to last sample; for an SDS archive, as the file names have it."""
        if channel not in self._files:
            raise NoSamplesError(f"The files hold no {channel}, only {_listed(self.channels)}: add its files.")
        spans = [span for span, _ in self._files[channel]]
        return Span(min(span.start for span in spans), max(span.end for span in spans))

    def last(self, channel: str, duration: int) -> Span:
        """The span of this length that ends with the channel's data."""
        end = self.extent(channel).end
        newest = max(self._files[channel], key=lambda file: file[0].end)[1]
        end = min(channel_spans(newest).get(channel, Span(end=end)).end, time.time_ns())
        return Span(end - duration, end)

    def packets(
        self, channel: str, span: Span = ALL_TIME, on_progress: Callable[[float], None] = lambda share: None
    ) -> Iterator[Packet]:
        """The samples inside `span`, in order of time. Raises if there are none."""
        extent = self.extent(channel)
        start, end = max(extent.start, span.start), min(extent.end, span.end)
        found = False
        for packet in joined(self._merged(channel, span)):
            if len((inside := packet.within(span)).samples):
                found = True
                yield inside
                on_progress(min(1.0, (inside.end - start) / max(end - start, 1)))
        if not found:
            raise NoSamplesError(
                f"{channel} has no samples in the time asked for. Its files run from {format_time(extent.start)} to "
                f"{format_time(extent.end)}: choose times with data."
            )

    def all_packets(self, span: Span = ALL_TIME) -> Iterator[Packet]:
        """Of one channel after another. Raises if none has any."""
        errors = []
        for channel in self.channels:
            try:
                yield from self.packets(channel, span)
            except NoSamplesError as error:
                errors.append(error)
        if len(errors) == len(self.channels):
            raise errors[0]

    def holdings(self) -> Iterator[tuple[str, Path, Span]]:
        """Each channel of each file."""
        for channel, files in self._files.items():
            spans = defaultdict(list)
            for span, piece in files:
                spans[piece.path].append(span)
            for path, own in spans.items():
                yield channel, path, Span(min(span.start for span in own), max(span.end for span in own))

    def files_of(self, channel: str, span: Span) -> set[Path]:
        """Those that may hold samples of the span."""
        return {piece.path for covered, piece in self._files[channel] if covered.overlaps(span)}

    def refuse_to_overwrite(self, *outputs: Path | None) -> None:
        for output in filter(None, outputs):
            if output.is_file() and any(
                output.samefile(each.path) for files in self._files.values() for _, each in files
            ):
                raise WaveformError(f"{output} is one of the waveform files, and would be lost. Write to another file.")

    def _merged(self, channel: str, span: Span) -> Iterator[Packet]:
        waiting: list[tuple[int, int, Packet]] = []
        arrival = itertools.count()
        for covered, piece in sorted(self._files[channel], key=lambda each: (each[0], each[1][:2])):
            if covered.overlaps(span):
                while waiting and waiting[0][0] < covered.start:
                    yield heapq.heappop(waiting)[2]
                for packet in read_channel(piece, channel, self.faults):
                    heapq.heappush(waiting, (packet.start, next(arrival), packet))
        while waiting:
            yield heapq.heappop(waiting)[2]


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    more = len(names) - _MOST_NAMES_LISTED
    return ", ".join(names[:_MOST_NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")
