"""Which way a channel points, and several channels side by side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tremorwatch.arrays import Booleans, Floats
from tremorwatch.errors import WaveformError
from tremorwatch.times import SECOND, Span, describe_duration
from tremorwatch.waveforms.archive import Archive
from tremorwatch.waveforms.packet import same_rate
from tremorwatch.waveforms.stitching import stitched

DIRECTIONS = ("vertical", "north", "east")
MAX_SAMPLES = 60_000_000  # of all channels together: half a gigabyte
_ENDINGS = {"UD": 0, "NS": 1, "EW": 2, "Z": 0, "N": 1, "E": 2, "1": 1, "2": 2, "Y": 1, "X": 2}


class Aligned(NamedTuple):
    """Channels on one grid of times, a row each, with NaN where there is no sample."""

    start: int
    rate_hz: float
    samples: Floats
    delays_seconds: Floats  # by how much each channel's samples are later than the grid: under half an interval

    @property
    def span(self) -> Span:
        return Span(self.start, self.start + round(self.samples.shape[1] / self.rate_hz * SECOND))


def direction_of(channel: str) -> tuple[str, int | None]:
    """The instrument, and the index into DIRECTIONS. Codes 1 and 2 stand in for north and east."""
    for ending, direction in _ENDINGS.items():
        if channel.upper().endswith(ending):
            return channel[: -len(ending)], direction
    return channel[:-1] if channel[-1] != "." else channel, None


def aligned(channels: Sequence[tuple[Archive, str]], span: Span) -> Aligned:
    """Over the time that they all have."""
    extents = [archive.extent(channel) for archive, channel in channels]
    common = Span(max(each.start for each in (span, *extents)), min(each.end for each in (span, *extents)))
    if common.start >= common.end:
        spans = "; ".join(
            f"{channel} {extent}" for (_, channel), extent in list(zip(channels, extents, strict=True))[:6]
        )
        raise WaveformError(
            f"The channels have no time in common with that asked for ({spans}). Check files and times."
        )
    rates_hz = [next(archive.packets(channel, common)).rate_hz for archive, channel in channels]
    for (_, channel), rate_hz in zip(channels, rates_hz, strict=True):
        if not same_rate(rate_hz, rates_hz[0]):
            raise WaveformError(
                f"{channel} has {rate_hz:g} samples a second, and {channels[0][1]} {rates_hz[0]:g}. Resample one."
            )
    longest = round(MAX_SAMPLES / sum(rates_hz) * SECOND)
    if common.end - common.start > longest:
        raise WaveformError(
            f"At most {describe_duration(longest)} of these channels fit at once. Give --start and --end."
        )

    runs = [run for archive, channel in channels if (run := stitched(archive.packets(channel, common), common))]
    positions = np.array([run.position_of(runs[0].start) for run in runs])
    samples = np.full((len(runs), len(runs[0].samples)), np.nan)
    for row, run, first in zip(samples, runs, np.rint(positions).astype(int), strict=True):
        part = run.samples[max(first, 0) :][: max(len(row) - max(-first, 0), 0)]
        row[max(-first, 0) :][: len(part)] = part
    return Aligned(runs[0].start, runs[0].rate_hz, samples, (np.rint(positions) - positions) / runs[0].rate_hz)


def runs_of(present: Booleans) -> list[slice]:
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False))
    return [slice(int(first), int(stop)) for first, stop in edges.reshape(-1, 2)]
