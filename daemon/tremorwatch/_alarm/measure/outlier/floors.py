"""How far the quiet moments of the last minutes lie above what the map expects.

Earthquakes lift the loud moments of a record; tremor lifts the quiet ones too. So the alert rules look at floors: the
mean of the quieter spectra of each minute, and then of the quieter minutes.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tremorwatch._alarm.measure.outlier import tuning
from tremorwatch._alarm.measure.outlier.bands import Bands, take_band_levels
from tremorwatch._alarm.measure.outlier.inputs import Spectra
from tremorwatch._alarm.measure.outlier.tuning import SPANS_MINUTES
from tremorwatch.arrays import Floats, Integers
from tremorwatch.compact import CompactTable, expanded_row
from tremorwatch.kernels import kernel
from tremorwatch.times import MINUTE
from tremorwatch.trailing import Trail, Trailing, lined_up, minute_ends, take_quiet_means, windows_at

LONGEST = SPANS_MINUTES[-1]
RSAM = -1  # the column of levels after the bands
_MOST_DB = 300  # what single precision can hold as a power


class Minutes(NamedTuple):
    """One row for each minute that ended in a batch of spectra. Levels are in dB; NaN where data is missing."""

    rows: Integers  # of the batch: the spectrum that closed the minute
    numbers: Integers  # minutes since the epoch
    recent: Floats  # (minutes, 2 * LONGEST, columns): each of the last minutes, oldest first
    floors: Floats  # (minutes, spans, columns)
    earlier_floor: Floats  # (minutes, columns): that of the longest span, one span ago


class FloorTracker:
    def __init__(self, step: int) -> None:
        self._step = step
        self._per_minute = max(1, round(MINUTE / step))
        self._spectra = Trailing(self._per_minute)
        self._minutes = Trailing(2 * LONGEST)
        self._last_minute: int | None = None

    def push(self, slots: Integers, levels: Floats) -> Minutes:
        """The last window to begin in a minute closes it; if that one is missing, the next one does."""
        before = slots.item(0) * self._step // MINUTE if self._last_minute is None else self._last_minute
        self._last_minute = (slots.item(-1) + 1) * self._step // MINUTE
        columns, dtype, levels = levels.shape[1], levels.dtype, np.ascontiguousarray(levels)
        if self._last_minute == before:
            lined_up(self._spectra.trail(columns, dtype), slots, levels)
            return _no_minutes(columns)
        trails = self._spectra.trail(columns, dtype), self._minutes.trail(columns, dtype)
        shares = tuning.QUIET_SHARE_OF_A_MINUTE, tuning.QUIET_SHARE_OF_A_SPAN, tuning.PRESENT_SHARE_OF_A_SPAN
        return Minutes(*_ended_minutes(*trails, slots, levels, self._step, before, SPANS_MINUTES, *shares))

    def checkpoint(self) -> dict[str, Any]:
        return {
            "spectra": self._spectra.checkpoint(),
            "minutes": self._minutes.checkpoint(),
            "last_minute": self._last_minute,
        }

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._spectra.restore(checkpoint["spectra"])
        self._minutes.restore(checkpoint["minutes"])
        self._last_minute = checkpoint["last_minute"]


def levels_of(spectra: Spectra, bands: Bands, usual_db: Floats) -> Floats:
    """In dB: each spectrum's level in each band, and then its RSAM.

    The spectra are first divided by the station's usual one, so that its quiet frequencies count as much as its loud.
    """
    return _levels(spectra.decibels, spectra.rsam.copy(), usual_db, bands.bins)


def levels_above(spectra: Spectra, bands: Bands, usual_db: Floats, floors_db: CompactTable, bmus: Integers) -> Floats:
    """The same, above the floors of the nodes that the spectra fell on."""
    return _levels_above(spectra.decibels, spectra.rsam.copy(), usual_db, bands.bins, *floors_db, bmus)


@kernel
def _levels(decibels: Floats, rsam: Floats, usual_db: Floats, bins: Integers) -> Floats:
    if decibels.shape[1] != len(usual_db):
        raise ValueError("the spectra are not of the model's frequencies")
    levels_db = np.empty((len(decibels), len(bins) + 1), dtype=decibels.dtype)
    whitened_db = np.empty(len(usual_db), dtype=decibels.dtype)
    for row in range(len(decibels)):
        for index in range(len(usual_db)):
            whitened_db[index] = min(decibels[row, index] - usual_db[index], _MOST_DB)
        take_band_levels(whitened_db, bins, levels_db[row])
        levels_db[row, RSAM] = 20 * np.log10(max(rsam[row], 1e-30))
    return levels_db


@kernel
def _levels_above(
    decibels: Floats,
    rsam: Floats,
    usual_db: Floats,
    bins: Integers,
    middle_db: Floats,
    steps_db: Floats,
    codes: Integers,
    bmus: Integers,
) -> Floats:
    levels_db = _levels(decibels, rsam, usual_db, bins)
    for row, node in enumerate(bmus):
        for column, floor_db in enumerate(expanded_row(middle_db, steps_db, codes, node)):
            levels_db[row, column] -= floor_db
    return levels_db


@kernel
def _ended_minutes(
    spectra: Trail,
    minutes: Trail,
    slots: Integers,
    levels_db: Floats,
    step: int,
    last_minute: int,
    spans: tuple[int, ...],
    share_of_a_minute: float,
    share_of_a_span: float,
    present_share: float,
) -> tuple[Integers, Integers, Floats, Floats, Floats]:
    """The fields of `Minutes`."""
    rows, numbers = minute_ends(slots, step, last_minute)
    line, starts = lined_up(spectra, slots, levels_db)
    quiet_db = np.empty((len(rows), line.shape[1]), dtype=line.dtype)
    for index, row in enumerate(rows):
        take_quiet_means(line[starts[row] :][: len(spectra[0])], share_of_a_minute, 1, quiet_db[index])
    recent = windows_at(minutes, numbers, quiet_db, np.arange(len(rows)))
    floors, earlier = np.empty((len(rows), len(spans), line.shape[1]), dtype=line.dtype), np.empty_like(quiet_db)
    for index in range(len(rows)):
        window = recent[index]
        for place, span in enumerate(spans):
            take_quiet_means(window[-span:], share_of_a_span, math.ceil(present_share * span), floors[index, place])
        take_quiet_means(window[: spans[-1]], share_of_a_span, math.ceil(present_share * spans[-1]), earlier[index])
    return rows, numbers, recent, floors, earlier


@cache
def _no_minutes(columns: int) -> Minutes:
    shapes, rows = [(0, 2 * LONGEST, columns), (0, len(SPANS_MINUTES), columns), (0, columns)], np.empty(0, np.int64)
    return Minutes(rows, rows, *map(np.empty, shapes))
