"""The last day's events on a volcano, minute by minute, and the earthquake whose aftershocks some of them are."""

import zlib
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tremorwatch._alarm.measure.row import Onset
from tremorwatch._alarm.name.events import SHIFTS, Event, chance_matches, match, repeats_ratios
from tremorwatch._alarm.name.marks import EQUAL_DB
from tremorwatch._alarm.name.network import Network, count_stations
from tremorwatch._alarm.name.usual import Rates, Usual, rates_of
from tremorwatch._alarm.rows import Row
from tremorwatch.arrays import Floats, Integers
from tremorwatch.times import MINUTE, SECOND

_KEPT_MINUTES = 24 * 60
_WATCHED, _EVENTS, _CHANCE, _AFTERSHOCKS, _LARGEST_DB, _IS_CLEAR, _HAS_TREMOR, _COLUMNS = range(8)
_MATCH_DELAY_SECONDS = 20  # a minute's events begin this much before it, so that every station's onset is in
_UNKNOWN = Rates(0, 20)  # until the first hours have shown what is usual
_LEAST_BUSY_PER_HOUR, _LEAST_BUSY_ALONE = 2, 10  # one station also counts what only passes by it
_MAINSHOCK_DB = 30  # a smaller earthquake has no aftershocks to speak of
_LEAST_STEADY_EVENTS = 15  # in the later half of the time since an earthquake


class Mainshock(NamedTuple):
    minute: int
    sizes_db: dict[str, float]  # by station
    peak_db: float


class Count(NamedTuple):
    """The events of one minute, for the history."""

    minute: int
    sizes_db: list[float]


class Seismicity:
    """A minute may be counted again, when a late row comes."""

    def __init__(self, network: Network, usual: Usual) -> None:
        self._network, self._usual = network, usual
        self._learnt = _UNKNOWN
        self._table: Integers = np.zeros((_KEPT_MINUTES, _COLUMNS), dtype=np.int8)
        self._newest = 0  # the minute of the table's last row
        self._mainshock: Mainshock | None = None

    @property
    def rates(self) -> Rates:
        return self._usual.rates or self._learnt

    @property
    def usual_per_hour(self) -> float | None:
        return None if self.rates == _UNKNOWN else round(self.rates.per_hour, 1)

    def count(self, minute: int, present: Sequence[Row], quorum: int) -> Count | None:
        """Enter the minute's events. None if too few stations were watching."""
        if (shift := minute - self._newest) > 0:
            self._table[:-shift], self._newest = self._table[shift:], minute
            self._table[-shift:] = 0
        fresh = [each for each in present if each.minute == minute]
        if count_stations(fresh) < quorum or self._newest - minute >= _KEPT_MINUTES:
            return None
        noise_db = sorted(each.shaking.level_db for each in fresh)[quorum - 1]
        is_clear = noise_db <= max(self.rates.size_db - 12, 3)  # the usual events would have been seen
        events, left = self._match(minute, quorum, 3)
        if not (events or left):
            self._table[minute - self._newest - 1, :_HAS_TREMOR] = 1, 0, 0, 0, 0, is_clear
            return Count(minute, [])
        start = (minute - 1) * 60 - _MATCH_DELAY_SECONDS
        events = [each for each in events if start <= each.second < start + 60]
        own = {
            station: [each for each in onsets if start <= each.second < start + 60] for station, onsets in left.items()
        }
        aftershocks = sum(self._is_like_mainshock(minute, each.sizes_db, each.size_db) for each in events)
        largest_db = min(max((each.size_db for each in events), default=0), 127)
        entry = 1, len(events) - aftershocks, chance_matches(own, quorum, start, 60), aftershocks, largest_db, is_clear
        self._table[minute - self._newest - 1, :_HAS_TREMOR] = entry
        return Count(minute, [each.size_db for each in events])

    def note_tremor(self, minute: int) -> None:
        if self._newest - minute < _KEPT_MINUTES:
            self._table[minute - self._newest - 1, _HAS_TREMOR] = 1

    def had_tremor(self, minute: int, minutes: int) -> bool:
        return bool(self._until(minute)[-minutes:, _HAS_TREMOR].any())

    def note_earthquake(self, minute: int, onset: int, peaks_db: dict[str, float], *, is_clipped: bool) -> None:
        """One whose aftershocks are to be expected. If it clipped, its first arrival has the stations' ratios."""
        peak_db = max(peaks_db.values())
        if peak_db >= _MAINSHOCK_DB and not self._follows_earthquake(minute, peak_db):
            events = self._match(minute, min(len(peaks_db), self._network.needed), 6)[0] if is_clipped else ()
            arrivals = (each.sizes_db for each in events if abs(each.second - onset // SECOND) <= 30)
            self._mainshock = Mainshock(onset // MINUTE, next(arrivals, peaks_db), peak_db)

    def _follows_earthquake(self, minute: int, size_db: float) -> bool:
        """Whether a larger one came of late: within two hours for the smallest, and up to a day."""
        if (main := self._mainshock) is None or size_db > main.peak_db + 1:
            return False
        return 0 <= minute - main.minute < min(120 * 10 ** ((main.peak_db - _MAINSHOCK_DB) / 30), _KEPT_MINUTES)

    def is_aftershock(self, minute: int, sizes_db: dict[str, float], size_db: float) -> bool:
        return self._is_like_mainshock(minute, sizes_db, size_db) and not self._are_too_many_for_aftershocks(minute)

    def _is_like_mainshock(self, minute: int, sizes_db: dict[str, float], size_db: float) -> bool:
        main = self._mainshock
        return bool(main and self._follows_earthquake(minute, size_db) and repeats_ratios(sizes_db, main.sizes_db))

    def _are_too_many_for_aftershocks(self, minute: int) -> bool:
        """Aftershocks grow rarer. After an earthquake that may have been under the volcano, they must be seen to."""
        if (main := self._mainshock) is None:
            return False
        since = self._until(minute)[::-1, _AFTERSHOCKS][: max(minute - main.minute, 0)]
        later, earlier = since[: len(since) // 2].sum(), since[len(since) // 2 :].sum()
        sizes_db = main.sizes_db.values()
        may_be_local = len(sizes_db) == 1 or max(sizes_db) - min(sizes_db) > EQUAL_DB
        is_steady = later >= max(0.8 * earlier, _LEAST_STEADY_EVENTS)
        return bool((may_be_local and is_steady) or since[:60].sum() > 1.5 * since[-60:].sum() + 10)

    def events_within(self, minute: int, minutes: int, *, with_aftershocks: bool = False) -> int:
        return int(self._until(minute)[-minutes:, (_EVENTS, _AFTERSHOCKS) if with_aftershocks else _EVENTS].sum())

    def is_busy(self, minute: int) -> bool:
        """Whether events, aftershocks too, have of late come every few minutes, and twice as often as is usual."""
        counts = self._until(minute)[-60:, (_EVENTS, _AFTERSHOCKS)].sum(axis=1)
        usual = 2 * self.rates.per_hour / 60
        return any(counts[-span:].sum() >= max(least, usual * span) for span, least in ((15, 5), (60, 12)))

    def has_aftershocks(self, minute: int) -> bool:
        """Whether they are a third or more of the last hour's events."""
        return 2 * self._until(minute)[-60:, _AFTERSHOCKS].sum() >= max(self.events_within(minute, 60), 1)

    def largest_before(self, minute: int) -> float:
        """The largest event of the last six hours, without the last five minutes."""
        return float(self._until(minute)[-360:-5, _LARGEST_DB].max(initial=0))

    def learn(self, minute: int) -> None:
        """For models that have no usual activity. The last hour may be the start of a swarm, so it is left out."""
        if self._usual.rates or minute % (10 if self._learnt == _UNKNOWN else 60):
            return
        table = self._until(minute)[:-60]
        if len(counts := table[table[:, _WATCHED] > 0, _EVENTS]) >= 50:
            self._learnt = rates_of(np.resize(counts, max(len(counts), 60)))._replace(slow_per_hour=0)

    def running_counts(self, minute: int) -> tuple[list[int], Floats, Floats]:
        """The watched minutes, newest first; and the events seen, and those of a busy time, in the first 0, 1, 2..."""
        table = self._until(minute)[::-1].astype(np.int64)
        places = np.flatnonzero(table[:, _WATCHED])
        events, aftershocks = table[places, _EVENTS], table[places, _AFTERSHOCKS]
        if self._are_too_many_for_aftershocks(minute):
            events = events + aftershocks
        least = _LEAST_BUSY_ALONE if len(self._network.stations) == 1 else _LEAST_BUSY_PER_HOUR
        # Onsets that met by chance are missing from those that were left, and some aftershocks are not recognised.
        expected = (
            max(self.rates.busy_per_hour, least) / 60 + 2 * table[places, _CHANCE] / len(SHIFTS) + aftershocks / 4
        )
        return (minute - places).tolist(), np.append(0.0, events.cumsum()), np.append(0.0, expected.cumsum())

    def clear_counts(self, minute: int) -> tuple[list[int], Floats]:
        """The same, of the minutes that were calm enough to show the usual events."""
        table = self._until(minute)[::-1]
        places = np.flatnonzero(table[:, _IS_CLEAR])
        return (minute - places).tolist(), np.append(0.0, table[places, _EVENTS].cumsum())

    def minutes_without_tremor(self, minute: int) -> list[int]:
        """Those that were watched since the last spell, newest first."""
        table = self._until(minute)[::-1]
        return (minute - np.flatnonzero(table[: np.append(table[:, _HAS_TREMOR], 1).argmax(), _WATCHED])).tolist()

    def stations_with_events(self, minute: int) -> list[str]:
        """In the last twenty minutes."""
        events = self._match(minute, self._network.quorum(minute), 20)[0]
        return sorted({station for each in events for station in each.sizes_db})

    def checkpoint(self) -> dict[str, Any]:
        table = np.frombuffer(zlib.compress(self._table.T.tobytes(), 1), np.uint8)
        return {"table": table, "newest": self._newest, "learnt": self._learnt, "mainshock": self._mainshock}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        table = np.frombuffer(zlib.decompress(checkpoint["table"].tobytes()), np.int8)
        self._table, self._newest = table.reshape(_COLUMNS, _KEPT_MINUTES).T.copy(), checkpoint["newest"]
        self._learnt, main = Rates(*checkpoint["learnt"]), checkpoint["mainshock"]
        self._mainshock = main and Mainshock(*main)

    def _match(self, minute: int, quorum: int, minutes: int) -> tuple[list[Event], dict[str, list[Onset]]]:
        onsets: dict[str, list[Onset]] = defaultdict(list)
        for channel in self._network.channels:
            for row in self._network.within(channel, minute, minutes):
                if row.onsets:
                    onsets[row.station] += row.onsets
        return match(onsets, quorum) if len(onsets) >= quorum else ([], {})

    def _until(self, minute: int) -> Integers:
        return self._table[: max(_KEPT_MINUTES + minute - self._newest, 0)]
