"""What training tells the rule: the floor that goes with each node, and how far each band usually strays from it."""

from collections.abc import Iterator

import numpy as np

from tremorwatch._alarm.measure.outlier import tuning
from tremorwatch._alarm.measure.outlier.background import Background
from tremorwatch._alarm.measure.outlier.bands import Bands
from tremorwatch._alarm.measure.outlier.floors import LONGEST, RSAM, FloorTracker, Minutes
from tremorwatch.arrays import Floats, Integers
from tremorwatch.errors import WaveformError
from tremorwatch.som.grid import Grid
from tremorwatch.som.schedule import neighbourhood_weights
from tremorwatch.times import HOUR, MINUTE
from tremorwatch.trailing import chunks

_CENTRAL_80_PERCENT = 2.563  # in standard deviations of a normal distribution
TOO_BROKEN = "Gaps and faults leave no stretch long enough to calibrate on. Give a more continuous record."


def floor_round_each_spectrum(slots: Integers, levels: Floats, step: int) -> Floats:
    parts = [(minutes.numbers, minutes.floors[:, -1]) for minutes in _minutes(slots, levels, step)]
    numbers, floors = (np.concatenate(part) for part in zip(*parts, strict=True))
    known = ~np.isnan(floors[:, 0])
    if not known.any():
        raise WaveformError(TOO_BROKEN)
    centred = np.searchsorted(numbers[known], slots * step // MINUTE + LONGEST // 2)
    return floors[known][np.minimum(centred, known.sum() - 1)]


def node_floors(grid: Grid, bmus: Integers, floors: Floats) -> Floats:
    """The floor, not the spectra themselves: a node that earthquakes fall on must not excuse tremor of their shape."""
    totals = np.column_stack([np.bincount(bmus, weights=column, minlength=grid.size) for column in floors.T])
    weights = neighbourhood_weights(grid.node_distances(), radius=tuning.NODE_RADIUS_NODES) + 1e-9
    return weights @ totals / (weights @ np.bincount(bmus, minlength=grid.size))[:, None]


def floor_statistics(slots: Integers, surprises: Floats, step: int, bands: Bands) -> tuple[Floats, Floats, float]:
    """From held-out levels: the scatter and the drift of each band, and the rise of RSAM, as in `Calibration`."""
    background = Background(bands)
    nothing_held = np.zeros(len(bands), dtype=bool)
    rises, longest, jitters = [], [], []
    for minutes in _minutes(slots, surprises, step):
        longest.append(minutes.floors[:, -1])
        jitters.append(minutes.recent[:, -1, :RSAM] - minutes.recent[:, -2, :RSAM])
        for number, floors, earlier in zip(minutes.numbers, minutes.floors, minutes.earlier_floor, strict=True):
            background.follow(number, floors[-1, :RSAM], earlier[:RSAM], nothing_held)
            if not np.isnan(earlier[0]) and not np.isnan(floors[:, 0]).any():
                rises.append((floors[:, :RSAM] - background.level_db).astype(np.float32))
    # A short record understates slow changes, but no floor can be steadier than the minutes it is made of.
    shrinkage = np.sqrt(tuning.JITTER_VARIANCE_FACTOR / np.array(tuning.SPANS_MINUTES))[:, None]
    least_db = _spread(np.concatenate(jitters)) / np.sqrt(2) * shrinkage
    if len(rises) >= LONGEST:
        scatter_db = np.maximum(_scatter(np.array(rises), bands), least_db)
    else:
        scatter_db = tuning.UNMEASURED_SCATTER_FACTOR * least_db
    floors = np.concatenate(longest)
    return scatter_db, _spread(floors[:, :RSAM]), float(np.nanpercentile(floors[:, RSAM], 99))


def thin_record_factor(duration: int) -> float:
    """By which the scatter is widened."""
    return 1 + tuning.THIN_ALLOWANCE_SHARE * max(0, 1 - duration / (tuning.THIN_HOURS * HOUR))


def _minutes(slots: Integers, levels: Floats, step: int) -> Iterator[Minutes]:
    tracker = FloorTracker(step)
    return (tracker.push(slots[rows], levels[rows]) for rows in chunks(len(slots)))


def _scatter(rises_db: Floats, bands: Bands) -> Floats:
    """Widened where the record has long tails: a line that came and went in training is not news."""
    tail_db = np.percentile(bands.without_weather(rises_db[:, -1].astype(np.float64)), tuning.TAIL_PERCENTILE, axis=0)
    return np.maximum(_spread(rises_db), tail_db / tuning.TAIL_DEVIATIONS)


def _spread(values: Floats) -> Floats:
    """A standard deviation along axis 0 that rare events do not move."""
    values = values[~np.isnan(values.reshape(len(values), -1)[:, 0])]
    low, high = np.percentile(values, [10, 90], axis=0)
    return (high - low) / _CENTRAL_80_PERCENT
