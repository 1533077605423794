"""A volcano's discrete events: the onsets that enough stations have within seconds of each other."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from tremorwatch._alarm.measure.row import Onset

_SHARP_SECONDS, _SWELL_SECONDS = 6, 20  # how far apart the stations' onsets may be
_DEAD_SECONDS = 10  # later phases of one event are no new event
SHIFTS = (13, 23, 37, 47)  # seconds


class Event(NamedTuple):
    second: int
    sizes_db: dict[str, float]  # by station
    size_db: float  # what all the stations that are needed have reached


def match(onsets: Mapping[str, Iterable[Onset]], quorum: int) -> tuple[list[Event], dict[str, list[Onset]]]:
    """The events, and by station the onsets that belong to none."""
    ordered = sorted((each, station) for station, own in onsets.items() for each in set(own))
    events: list[Event] = []
    left: dict[str, list[Onset]] = {station: [] for station in onsets}
    taken_until = 0
    for index, (first, first_station) in enumerate(ordered):
        if first.second < taken_until:
            continue
        sizes_db: dict[str, float] = {}
        for later in range(index, len(ordered)):
            onset, station = ordered[later]
            if (lag := onset.second - first.second) > _SWELL_SECONDS:
                break
            if lag <= _SHARP_SECONDS or not (first.is_sharp and onset.is_sharp):
                sizes_db[station], last = max(onset.size_db, sizes_db.get(station, onset.size_db)), onset.second
        if len(sizes_db) >= quorum:
            events.append(Event(first.second, sizes_db, sorted(sizes_db.values())[-quorum]))
            taken_until = max(first.second + _DEAD_SECONDS, last + 1)
        else:
            left[first_station].append(first)
    return events, left


def chance_matches(left: Mapping[str, list[Onset]], quorum: int, start: int, seconds: int) -> int:
    """How many events the stations' unrelated onsets make when each station's are moved round in time, in all SHIFTS.

    Noisy stations make as many by chance, and so does a large network.
    """
    if quorum < 2 or sum(map(bool, left.values())) < quorum:
        return 0

    def moved(own: list[Onset], shift: int) -> list[Onset]:
        return [each._replace(second=start + (each.second + shift) % seconds) for each in own]

    stations = list(enumerate(sorted(left)))
    return sum(len(match({name: moved(left[name], at * x) for at, name in stations}, quorum)[0]) for x in SHIFTS)


def repeats_ratios(sizes_db: Mapping[str, float], other_db: Mapping[str, float]) -> bool:
    """Whether the stations' amplitudes stand to each other as in the other event, within 2 dB: the same source."""
    differences = [size_db - other_db[station] for station, size_db in sizes_db.items() if station in other_db]
    mean_db = sum(differences) / max(len(differences), 1)
    return bool(differences) and sum((each - mean_db) ** 2 for each in differences) <= 2**2 * len(differences)
