"""What the rules share. They judge once a minute of data time."""

from dataclasses import dataclass
from typing import NamedTuple

from tremorwatch.arrays import Floats
from tremorwatch.monitor.tracking import Track
from tremorwatch.times import MINUTE

LEAST_GROUP_FILL = 0.5
_LONGEST_BRIDGED_GAP = 5 * MINUTE


class Minute(NamedTuple):
    """The state of a channel at the end of a minute. Levels are in dB above what the map expects."""

    number: int
    time: int
    track: Track
    row: int  # of the track
    recent: Floats
    floors: Floats
    earlier_floor: Floats

    @property
    def bmu(self) -> int:
        return self.track.bmu.item(self.row)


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
