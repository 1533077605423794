"""A channel's backgrounds, and how far a window or a minute rises above them."""

import numpy as np

from tremorwatch.arrays import Booleans, Floats, Integers
from tremorwatch.kernels import kernel
from tremorwatch.spectra import band_levels as bands
from tremorwatch.spectra.band_levels import BANDS_HZ, BandLevels
from tremorwatch.times import MINUTE
from tremorwatch.trailing import Trail, minute_ends, sort_columns, windows_at

CLIPPED, RAILED, VELOCITY = range(len(BANDS_HZ), len(BANDS_HZ) + 3)  # the columns after the bands

RECENT_MINUTES, RECENT_DELAY_MINUTES = 120, 15  # delayed, so that a crisis does not measure itself
_LEAST_RECENT_MINUTES = 5
_LULL_DB = 3  # the recent background counts as at most this far below the usual one: the end of a lull is no crisis
_UNKNOWN_WEATHER_DB = 10  # with no recent background, a storm of this size is allowed for
_USUAL_MINUTES = 1440  # the usual background is the mean of the first day, and then creeps
_USUAL_CREEP_DB = 0.5 / 1440  # a minute: a long eruption must not become usual
_LOUDEST_LEARNT_DB = 6  # in the first day, a louder minute counts as only this far above the mean so far

_OUTSIDE_RSAM_DB = 15  # surf lives below 1 Hz and wind above 5, so a rise there counts for this much less
_CLIPPED_FROM_DB = 6
_CLIPPED_DB = 30  # clipping hides the true size, so a rise that clips counts as this far above usual


def as_rows(levels: BandLevels) -> Floats:
    return _rows(*levels)


@kernel
def _rows(decibels: Floats, clipped: Booleans, railed: Booleans, velocity_db: Floats) -> Floats:
    rows = np.empty((len(decibels), VELOCITY + 1), dtype=np.float32)
    for index, row in enumerate(rows):
        for band in range(CLIPPED):
            row[band] = decibels[index, band]
        row[CLIPPED], row[RAILED], row[VELOCITY] = clipped[index], railed[index], velocity_db[index]
    return rows


@kernel
def closed_minutes(
    windows: Trail, minutes: Trail, slots: Integers, rows: Floats, step: int, per_minute: int
) -> tuple[Integers, Floats, Floats]:
    """Push windows. For each minute that they close: its number, and the last windows and minutes up to it."""
    closing, numbers = minute_ends(slots, step, slots[0] * step // MINUTE)
    last_windows = windows_at(windows, slots, rows, closing)
    levels_db = lower_medians(last_windows, per_minute)[:, : minutes[0].shape[1]].copy()
    return numbers, last_windows, windows_at(minutes, numbers, levels_db, np.arange(len(closing)))


@kernel
def lower_medians(groups: Floats, last: int) -> Floats:
    """For each group and column, of the `last` rows that are present. One loud half does not move it."""
    medians = np.full((len(groups), groups.shape[2]), np.nan, dtype=np.float32)
    for index in range(len(groups)):
        rows, present = groups[index][-last:].copy(), 0
        for row in rows:
            is_present = not np.isnan(row[0])
            present += is_present
            for column, value in enumerate(row):
                row[column] = np.nan if not is_present else -np.inf if np.isnan(value) else value
        sort_columns(rows)
        for column in range(groups.shape[2] if present else 0):
            medians[index, column] = rows[(present - 1) // 2, column]
    return medians


@kernel
def followed(usual_db: Floats, levels_db: Floats, minutes_seen: int) -> Floats:
    new_db = np.empty(len(usual_db))
    for band, before_db in enumerate(usual_db):
        change_db = levels_db[band] - before_db
        if minutes_seen == 1:
            new_db[band] = levels_db[band]
        elif minutes_seen <= _USUAL_MINUTES:
            new_db[band] = before_db + np.minimum(change_db, _LOUDEST_LEARNT_DB) / minutes_seen
        else:
            new_db[band] = before_db + np.sign(change_db) * _USUAL_CREEP_DB
    return new_db


@kernel
def recent_levels(minutes: Floats) -> Floats:
    """A row for each band, of the minutes that make its background. A young record makes do with its oldest."""
    present, seen, old = np.empty(len(minutes), dtype=np.int64), 0, 0
    for minute in range(len(minutes)):
        if not np.isnan(minutes[minute, 0]):
            present[seen], seen, old = minute, seen + 1, old + (minute < RECENT_MINUTES)
    count = max(old, _LEAST_RECENT_MINUTES) if seen > _LEAST_RECENT_MINUTES else 0
    levels_db = np.empty((len(BANDS_HZ), count), dtype=np.float32)
    for band in range(len(BANDS_HZ)):
        for place in range(count):
            levels_db[band, place] = minutes[present[place], band]
    return levels_db


@kernel
def backgrounds(ordered_db: Floats, learnt_db: Floats, trained_db: float) -> tuple[Floats, Floats, Floats]:
    """The usual one, the recent one, and that of the recent calm: surface waves must not soon become background."""
    usual_db, count = learnt_db.copy(), ordered_db.shape[1]
    if not np.isnan(trained_db):
        usual_db[bands.RSAM] = trained_db
    recent_db, calm_db = np.empty_like(usual_db), np.empty_like(usual_db)
    for band, level_db in enumerate(usual_db):
        if count:
            recent_db[band] = np.maximum(ordered_db[band, count // 2], level_db - _LULL_DB)
            calm_db[band] = ordered_db[band, count // 4]
        else:
            recent_db[band] = calm_db[band] = level_db + (np.nan if np.isnan(trained_db) else _UNKNOWN_WEATHER_DB)
    return usual_db, recent_db, calm_db


@kernel
def rises_above(rows: Floats, background_db: Floats, usual_db: Floats) -> Floats:
    """One number for each window or minute; NaN where it is missing."""
    rises_db = np.empty(len(rows))
    for index, row in enumerate(rows):
        below_db = row[bands.BELOW_RSAM] - max(background_db[bands.BELOW_RSAM], background_db[bands.RSAM])
        above_db = row[bands.ABOVE_RSAM] - max(background_db[bands.ABOVE_RSAM], background_db[bands.RSAM])
        rise_db = np.maximum(row[bands.RSAM] - background_db[bands.RSAM], max(below_db, above_db) - _OUTSIDE_RSAM_DB)
        if row[CLIPPED] and not row[RAILED] and rise_db >= _CLIPPED_FROM_DB:
            rise_db = max(rise_db, usual_db[bands.RSAM] + _CLIPPED_DB - background_db[bands.RSAM])
        rises_db[index] = rise_db
    return rises_db


@kernel
def band_rises(minutes: Floats, calm_db: Floats, usual_db: Floats) -> tuple[Floats, float, float, float, float]:
    """Each band over three minutes; the rise above the calm of the deepest, of RSAM and of 2-5 Hz; and that of surf."""
    bands_db = lower_medians(minutes[-3:].copy().reshape(1, -1, minutes.shape[1]), 3)[0, :CLIPPED]
    deep, below, whole, high = bands.LONG_PERIOD, bands.BELOW_RSAM, bands.RSAM, bands.HIGH_RSAM
    surf_db = np.maximum(bands_db[deep] - usual_db[deep], bands_db[below] - usual_db[below])
    deep_db, whole_db = bands_db[deep] - calm_db[deep], bands_db[whole] - calm_db[whole]
    return bands_db, deep_db, whole_db, bands_db[high] - calm_db[high], surf_db


@kernel
def floor_of(rises_db: Floats) -> float:
    """What four of the last five minutes that are present have reached."""
    last_db = _last_present(rises_db, 5)
    return max(loudest_first(last_db)[3], 0.0) if len(last_db) >= 4 else 0.0


@kernel
def _last_present(rises_db: Floats, most: int) -> Floats:
    present_db, count = np.empty(len(rises_db)), 0
    for rise_db in rises_db:
        present_db[count] = rise_db
        count += not np.isnan(rise_db)
    return present_db[max(count - most, 0) : count]


@kernel
def loudest_first(rises_db: Floats) -> Floats:
    """Missing values go last, as minus infinity. There are few, so they are sorted by insertion."""
    ordered_db = np.empty(len(rises_db))
    for index, rise_db in enumerate(rises_db):
        place, value = index, -np.inf if np.isnan(rise_db) else rise_db
        while place and ordered_db[place - 1] < value:
            ordered_db[place] = ordered_db[place - 1]
            place -= 1
        ordered_db[place] = value
    return ordered_db
