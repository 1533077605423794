"""What a station's level and events were in training. A volcano's usual activity is worked out from these."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tremorwatch._alarm.measure.levels import LevelMeter
from tremorwatch._alarm.measure.row import Burst, Onset
from tremorwatch.arrays import Floats, Integers
from tremorwatch.spectra.band_levels import BandLevels

WindowLevels = tuple[Integers, BandLevels, Floats | None]  # of consecutive windows: what `LevelMeter.push` takes
LOW_FREQUENCY_DB = -4  # of the energy above 5 Hz over that at 1-5 Hz


class Activity(NamedTuple):
    """Tables of whole numbers. Times are counted from 1970, and sizes are in dB."""

    watched: Integers  # runs of minutes: the first, and the one after the last
    onsets: Integers  # the fields of `Onset`
    raised: Integers  # for each minute that stood out: the minute, a burst's strength, `lasting_db` and `level_db`


def activity_of(windows: Iterable[WindowLevels], step: int, usual_rsam: float) -> Activity:
    """Measure a training record just as the engine will measure what follows it."""
    meter, minutes, onsets, raised = LevelMeter(step, usual_rsam), [], list[Onset](), []
    for each in (each for part in windows for each in meter.push(*part)):
        minutes.append(each.minute)
        onsets += each.onsets
        if (shaking := each.shaking) and not shaking.is_distant:
            # Neither a regional earthquake nor the start of tremor makes explosions usual.
            burst = shaking.burst if shaking.burst and shaking.burst.is_over else None
            strength_db = burst.strength_db if burst and not has_phases_and_coda(burst) else 0
            lasting_db, level_db = (0, 0) if shaking.follows_gusts else (shaking.lasting_db, shaking.level_db)
            raised += [(each.minute, strength_db, lasting_db, level_db)] * (max(strength_db, lasting_db, level_db) >= 4)
    runs = np.split(np.array(minutes), np.flatnonzero(np.diff(minutes) > 1) + 1) if minutes else []
    watched = [(each[0], each[-1] + 1) for each in runs]
    tables = zip((watched, onsets, raised), (2, 3, 4), strict=True)
    return Activity(*(np.rint(np.array(rows, float).reshape(-1, width)).astype(np.int64) for rows, width in tables))


def has_phases_and_coda(burst: Burst) -> bool:
    """The marks of an earthquake 30 km or more away: two phases, and a slow decay.

    An explosion can follow a weaker one too, but it lacks the high frequencies that only a long way takes from waves.
    """
    least_seconds = 4 if burst.high_db > LOW_FREQUENCY_DB else 30
    return burst.second_phase_seconds >= least_seconds and burst.coda_seconds >= max(30, burst.flat_seconds)
