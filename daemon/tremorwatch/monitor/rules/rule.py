"""What the rules share. They judge once a minute of data time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tremorwatch.arrays import Floats
from tremorwatch.monitor.tracking import Track
from tremorwatch.times import MINUTE

LEAST_GROUP_FILL = 0.5
_LONGEST_BRIDGED_GAP = 5 * MINUTE
_LEAST_MINUTES = 5
_LASTING_SHARE = 0.75
_ERRATIC_MINUTES = 8
_FADING_DB, _FADING_SHARE = 2.5, 0.7


class Minute(NamedTuple):
    """The state of a channel at the end of a minute. Levels are in dB above what the map expects."""

    number: int
    time: int
    track: Track
    row: int  # of the track
    recent: Floats
    floors: Floats
    earlier_floor: Floats


@dataclass
class Streak:
    """Counts the minutes in a row for which something has held. Missing minutes never count."""

    minutes: int = 0
    first: int = 0
    last: int = 0

    def extend(self, time: int, holds: bool) -> int:
        if not holds or time - self.last > _LONGEST_BRIDGED_GAP:
            self.minutes = 0
        if holds:
            self.first = self.first if self.minutes else time
            self.minutes += 1
            self.last = time
        return self.minutes


def is_sustained(levels_db: Floats, rise_db: float, span: int) -> bool:
    """Whether a floor of `rise_db` in one band's last `span` minutes is more than a short event or a fading coda."""
    levels_db = levels_db[-span:][~np.isnan(levels_db[-span:])]
    if np.count_nonzero(levels_db > rise_db / 2) < max(_LEAST_MINUTES, _LASTING_SHARE * len(levels_db)):
        return False
    # Codas fall steadily from their first minutes on; a median of slopes is not swayed by small events on top.
    since_onset = levels_db[np.argmax(levels_db > rise_db / 2) :]
    since_onset = since_onset[since_onset[:2].argmax() :]  # the first minute may hold only the start
    first, second = np.triu_indices(len(since_onset), 1)
    slopes = (since_onset[second] - since_onset[first]) / (second - first)
    erratic = len(since_onset) >= _ERRATIC_MINUTES and np.mean(slopes < 0) < _FADING_SHARE  # as a swarm is
    return bool(erratic or -np.median(slopes) * span < _FADING_DB)


def rise_began(minute: Minute, levels_db: Floats, rise_db: float) -> int:
    """The start of the step that best explains one band's recent levels, which are now `rise_db` above zero."""
    evidence = np.nan_to_num(np.clip(levels_db[::-1] / rise_db, 0, 1) - 0.5).cumsum()
    return minute.time - (int(evidence.argmax()) + 1) * MINUTE
