"""Every feature of every window."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.errors import WaveformError
from tremorwatch.times import describe_duration, nanoseconds
from tremorwatch.wavefield.blocks import Block, blocks_of
from tremorwatch.wavefield.families import (
    autocorrelation,
    complex_trace,
    ellipsoid,
    polarisation,
    ratios,
    semblance,
    spectrum,
)
from tremorwatch.wavefield.records import LEAST_ARRAY, Layout
from tremorwatch.wavefield.settings import WavefieldSettings

MAX_WINDOWS = 500_000
FAMILIES = {
    "f-k": semblance,
    "autocorrelation": autocorrelation,
    "polarisation": polarisation,
    "complex trace": complex_trace,
    "spectrum": spectrum,
    "ellipsoid": ellipsoid,
    "ratios": ratios,
}


class FeatureTable(NamedTuple):
    """A row for each window, in order of time."""

    settings: WavefieldSettings
    starts: Integers
    records: Integers
    names: list[str]
    families: list[str]
    expected_ranges: Floats
    values: Floats
    notes: list[str]

    @property
    def window(self) -> int:
        return nanoseconds(self.settings.window_seconds)

    def columns_of(self, family: str) -> Integers:
        return np.flatnonzero(np.array(self.families) == family)


def walk(
    layout: Layout, settings: WavefieldSettings, notes: list[str], on_progress: Callable[[float], None]
) -> Iterator[tuple[int, Block]]:
    """Every block, with the number of its record. Raises if there is none."""
    *earlier, total = accumulate((record.span.end - record.span.start for record in layout.records), initial=0)
    if total > (longest := MAX_WINDOWS * nanoseconds(settings.window_seconds)):
        raise WaveformError(
            f"At most {MAX_WINDOWS} windows fit, which is {describe_duration(longest)}. Give --start and --end."
        )
    flat: Counter[str] = Counter()
    found = False
    for number, record in enumerate(layout.records):
        for block in blocks_of(record, layout.archive, settings, flat):
            found = True
            yield number, block
            on_progress((earlier[number] + int(block.starts[-1]) - record.span.start) / total)
    for channel, count in flat.most_common(1):
        if not found:
            raise WaveformError(f"{channel} is dead (flat). Leave out its station.")
        notes.append(f"Left out the time in which a channel is flat: most for {channel}, {count} windows.")
    if not found:
        raise WaveformError(
            f"No stretch of all channels lasts a window, {settings.window_seconds:.3g} s. Give more data, or "
            "raise --band."
        )


def measure(
    layout: Layout, settings: WavefieldSettings, on_progress: Callable[[float], None] = lambda share: None
) -> FeatureTable:
    notes, starts, records, rows = layout.notes + _left_out(layout), [], [], []
    for number, block in walk(layout, settings, notes, on_progress):
        found = [
            (name, family, each) for family, module in FAMILIES.items() for name, each in module.features(block).items()
        ]
        rows.append(
            np.column_stack([np.atleast_2d(each.values).mean(axis=0) for _, _, each in found]).astype(np.float32)
        )
        starts.append(block.starts)
        records.append(np.full(len(block.starts), number))
    names, families, features = map(list, zip(*found, strict=True))
    ranges = np.array([each.expected_range for each in features])
    return FeatureTable(
        settings, np.concatenate(starts), np.concatenate(records), names, families, ranges, np.vstack(rows), notes
    )


def _left_out(layout: Layout) -> list[str]:
    record, notes = layout.records[0], []
    if record.positions is None:
        notes.append(f"Left out f-k and autocorrelation, which need {LEAST_ARRAY} or more stations and --stations.")
    if len(record.stations[0]) == 1:
        notes.append("Left out polarisation, the ellipsoid and all else that needs the horizontals.")
    return notes
