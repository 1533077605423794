"""What a volcano usually does: its stations' training records, put together as their live rows are."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tremorwatch._alarm.measure.activity import Activity
from tremorwatch._alarm.measure.row import Onset, station_of
from tremorwatch._alarm.name.events import match
from tremorwatch.arrays import Floats, Integers

_LEAST_MINUTES = 60
_MARGIN_DB = 3
_TIMES = 3  # a size is usual if this many separate hours had it, and about one a day. One earthquake is not


class Rates(NamedTuple):
    """Of events."""

    per_hour: float
    busy_per_hour: float  # nine hours in ten had no more
    slow_per_hour: float = 0  # the slowest three hours
    size_db: float = 0  # of the median event


class Usual(NamedTuple):
    """Sizes are what a quorum of stations reached at once, in dB, as in `Shaking`."""

    rates: Rates | None = None  # None if training has not recorded it
    burst_db: float = 0
    lasting_db: float = 0
    level_db: float = 0
    spell_minutes: int = 0  # the longest spell of tremor
    pause_minutes: int = 0  # the longest pause between them; 0 unless tremor came again and again

    def has_tremor(self, level_db: float, rise_db: float) -> bool:
        """Whether spells of this level, and this sudden, came again and again."""
        return self.pause_minutes > 0 and max(level_db - self.level_db, rise_db - self.lasting_db) <= _MARGIN_DB


def usual_of(activities: Mapping[str, Activity | None], quorum: int, tremor_db: float) -> Usual:
    """From the minutes in which a quorum of stations was trained. `tremor_db` is the least rise that is a spell."""
    by_station: dict[str, list[Activity]] = defaultdict(list)
    for channel, activity in activities.items():
        if activity and len(activity.watched):
            by_station[station_of(channel)].append(activity)
    if len(by_station) < quorum:
        return Usual()
    watched = (np.unique(np.concatenate([_minutes(each) for each in own])) for own in by_station.values())
    minutes, stations = np.unique(np.concatenate(list(watched)), return_counts=True)
    if len(minutes := minutes[stations >= quorum]) < _LEAST_MINUTES:
        return Usual()
    sizes_db = np.sort([_raised(own, minutes) for own in by_station.values()], axis=0)[-quorum]
    hours = np.maximum.reduceat(sizes_db, np.arange(0, len(minutes), 60))
    tops_db = np.sort(hours, axis=0)[-min(max(_TIMES, len(hours) // 24), len(hours))]
    onsets = {
        station: [Onset(*row) for each in own for row in each.onsets.tolist()] for station, own in by_station.items()
    }
    events = [(each.second // 60 + 1, each.size_db) for each in match(onsets, quorum)[0]]
    event_minutes, events_db = np.array(events).reshape(-1, 2).T
    inside = np.isin(event_minutes, minutes)
    counts = np.bincount(np.searchsorted(minutes, event_minutes[inside]), minlength=len(minutes))
    rates = rates_of(counts)._replace(size_db=float(np.median(events_db[inside])) if inside.any() else 0)
    burst_db, lasting_db, level_db = tops_db.tolist()
    return Usual(rates, burst_db, lasting_db, level_db, *_spells(sizes_db[:, 2] >= tremor_db))


def rates_of(counts: Integers) -> Rates:
    """From the number of events in each watched minute. A lone swarm does not make swarms usual."""
    totals = np.concatenate([[0], np.cumsum(counts)])
    hourly, slow = totals[60:] - totals[:-60], min(180, len(counts))
    typical = float(np.mean(np.minimum(hourly, np.percentile(hourly, 75) + 3)))
    busy = min(float(np.percentile(hourly, 90)), 3 * typical + 3)
    return Rates(typical, busy, float(np.min(totals[slow:] - totals[:-slow])) * 60 / slow)


def _minutes(activity: Activity) -> Integers:
    return np.concatenate([np.arange(first, stop) for first, stop in activity.watched.tolist()])


def _raised(activities: Sequence[Activity], minutes: Integers) -> Floats:
    """One station's sizes in each of `minutes`."""
    sizes_db = np.zeros((len(minutes), 3))
    for activity in activities:
        raised = activity.raised[np.isin(activity.raised[:, 0], minutes)]
        np.maximum.at(sizes_db, np.searchsorted(minutes, raised[:, 0]), raised[:, 1:])
    return sizes_db


def _spells(is_raised: Floats) -> tuple[int, int]:
    """The longest spell and the longest pause, in minutes."""
    edges = np.flatnonzero(np.diff(is_raised, prepend=False, append=False))
    spells, pauses = edges[1::2] - edges[::2], np.diff([0, *edges, len(is_raised)])[::2]
    return int(spells.max(initial=0)), int(pauses.max()) if np.count_nonzero(spells >= 5) > _TIMES else 0
