"""What is usual for a station, measured on time blocks that the map was not trained on.

A map fits its own training spectra better than any that come later, so thresholds taken from them would ring at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tremorwatch._alarm.measure.activity import Activity, activity_of
from tremorwatch._alarm.measure.habit import training_habit_db
from tremorwatch._alarm.measure.outlier import tuning
from tremorwatch._alarm.measure.outlier.bands import bands_for, lay_out_bands
from tremorwatch._alarm.measure.outlier.calibration import (
    TOO_BROKEN,
    floor_round_each_spectrum,
    floor_statistics,
    node_floors,
    thin_record_factor,
)
from tremorwatch._alarm.measure.outlier.floors import levels_of
from tremorwatch.arrays import Booleans, Floats, Integers
from tremorwatch.errors import WaveformError
from tremorwatch.model.regimes import Hits
from tremorwatch.model.stream import Spectra
from tremorwatch.model.training_set import TrainingSet
from tremorwatch.settings import Settings
from tremorwatch.som.grid import Grid
from tremorwatch.som.hits import NO_HIT, hit_statistics
from tremorwatch.som.map import SelfOrganisingMap
from tremorwatch.times import HOUR, MINUTE
from tremorwatch.trailing import Trailing, chunks, median_of_present

FOLDS = 4
ERROR_SPAN = 5 * MINUTE
THIN = tuning.THIN_HOURS * HOUR
_BLOCKS = 2 * FOLDS
_ERROR_DEVIATIONS = 5
_TELLING_CONCENTRATION = 0.35  # the centre of a more even spread falls anywhere


class Limits(Settings):
    held_out_error: float  # the median BMU error
    bmu_error_threshold: float  # for its 5-minute median
    rsam_median: float
    rsam_rise_db: float  # the floor of RSAM stood this far above the map's expectation 1 % of the time
    inertia_range: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Calibration:
    limits: Limits
    band_edges_hz: Floats  # (bands, 2)
    usual_db: Floats  # (bins,): the median spectrum
    node_floors_db: Floats  # (nodes, bands + 1): the floor that went with each node in training; the last is RSAM's
    scatter_db: Floats  # (spans, bands): the usual deviation of a floor from the background
    drift_db: Floats  # (bands,): the usual deviation of the background from the model
    centre_distances: Floats  # (nodes,): to the nearest place that a centre of mass has been
    habit_db: float = field(default=0, kw_only=True)  # above the usual RSAM, on and off, in training
    activity: Activity | None = field(default=None, kw_only=True)  # None in a model from before it was recorded


def calibrate(
    training: TrainingSet, som: SelfOrganisingMap, hits: Hits, group: int, train: Callable[[Floats], SelfOrganisingMap]
) -> Calibration:
    """`som` is the finished map; `train` makes a map like it from other vectors."""
    spectra, step = training.spectra, training.settings.step
    edges_hz = lay_out_bands(training.settings.frequencies_hz)
    bands = bands_for(training.settings.frequencies_hz, edges_hz)
    usual_db = np.array([np.median(column) for column in spectra.decibels.T])
    levels = levels_of(spectra, bands, usual_db)
    floors = floor_round_each_spectrum(spectra.slots, levels, step)
    errors, surprises = _held_out(spectra, levels, floors, train)
    scatter_db, drift_db, rsam_rise_db = floor_statistics(spectra.slots, surprises, step, bands)
    scatter_db = scatter_db * thin_record_factor(training.duration)
    inertia_range, centre_distances = _group_statistics(som.grid, hits, group)
    limits = Limits(
        held_out_error=float(np.median(errors)),
        bmu_error_threshold=_error_threshold(spectra.slots, errors, step),
        rsam_median=float(np.median(spectra.rsam)),
        rsam_rise_db=rsam_rise_db,
        inertia_range=inertia_range,
    )
    habit_db = training_habit_db(spectra.slots * step, spectra.rsam)
    arrays = usual_db, node_floors(som.grid, hits.bmus, floors), scatter_db, drift_db, centre_distances
    activity = activity_of(training.levels, step, limits.rsam_median) if training.levels else None
    narrow = (array.astype(np.float32) for array in arrays)
    return Calibration(limits, edges_hz, *narrow, habit_db=habit_db, activity=activity)


def _held_out(
    spectra: Spectra, levels: Floats, floors: Floats, train: Callable[[Floats], SelfOrganisingMap]
) -> tuple[Floats, Floats]:
    """Each spectrum's BMU error, and its levels less the expected floors, by a map that never saw its block."""
    fold_of = np.arange(len(levels)) * _BLOCKS // len(levels) % FOLDS
    errors, surprises = np.empty(len(levels), dtype=np.float32), np.empty_like(levels)
    for fold in range(FOLDS):
        out = fold_of == fold
        som = train(spectra.vectors[~out])
        bmus, bmu_errors = som.project(spectra.vectors)
        errors[out] = bmu_errors[out]
        surprises[out] = levels[out] - node_floors(som.grid, bmus[~out], floors[~out])[bmus[out]]
    return errors, surprises


def _error_threshold(slots: Integers, errors: Floats, step: int) -> float:
    recent = Trailing(max(1, round(ERROR_SPAN / step)))
    logs = np.log(np.maximum(errors, 1e-12))
    medians = np.concatenate(
        [median_of_present(recent.push(slots[rows], logs[rows, None])) for rows in chunks(len(slots))]
    )
    centre = np.median(medians)
    deviation = 1.4826 * np.median(np.abs(medians - centre))
    return float(np.exp(centre + max(_ERROR_DEVIATIONS * deviation, np.log(1.5))))


def _group_statistics(grid: Grid, hits: Hits, group: int) -> tuple[tuple[float, float], Floats]:
    """These need the finished map, because the map of each fold is laid out differently."""
    recent = Trailing(group, NO_HIT)
    moments = []
    visited: Booleans = np.zeros(grid.size, dtype=bool)
    for rows in chunks(len(hits.slots)):
        groups = recent.push(hits.slots[rows], hits.bmus[rows])
        statistics = hit_statistics(grid, groups[np.count_nonzero(groups != NO_HIT, axis=1) >= group / 2])
        moments.append(statistics.moment_of_inertia)
        centres = statistics.centre_of_mass[statistics.concentration >= _TELLING_CONCENTRATION]
        visited[[grid.node_at(x, y) for x, y in centres.tolist()]] = True
    if not any(map(len, moments)):
        raise WaveformError(TOO_BROKEN)
    low, high = np.percentile(np.concatenate(moments), [0.1, 99.9])
    return (float(low), float(high)), grid.node_distances()[:, visited].min(axis=1, initial=grid.extent.max())
