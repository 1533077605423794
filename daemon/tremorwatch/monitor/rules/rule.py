"""What the rules share. They judge once a minute of data time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tremorwatch.arrays import Floats
from tremorwatch.monitor.tracking import Track
from tremorwatch.times import MINUTE

LEAST_GROUP_FILL = 0.5
_LONGEST_BRIDGED_GAP = 5 * MINUTE
_DECAY_MINUTES = 3
_DECAY_DB = 1.5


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


def is_dying_away(recent_db: Floats, rise_db: float, span: int) -> bool:
    """Whether one band's last minutes look like an earthquake's coda: still falling, or already well past its peak.

    `rise_db` is the band's floor over the last `span` minutes.
    """
    levels = recent_db[~np.isnan(recent_db)]
    latest, before = levels[-_DECAY_MINUTES:], levels[-2 * _DECAY_MINUTES : -_DECAY_MINUTES]
    if not len(before):
        return True
    falling = np.sort(before)[len(before) // 2] - np.median(latest) > max(_DECAY_DB, 0.08 * rise_db)
    return bool(falling or levels[-span:][:2].mean() - latest.mean() > max(2 * _DECAY_DB, 0.2 * rise_db))


def rise_began(minute: Minute, levels_db: Floats, rise_db: float) -> int:
    """The start of the step that best explains one band's recent levels, which are now `rise_db` above zero."""
    evidence = np.nan_to_num(np.clip(levels_db[::-1] / rise_db, 0, 1) - 0.5).cumsum()
    return minute.time - (int(evidence.argmax()) + 1) * MINUTE
