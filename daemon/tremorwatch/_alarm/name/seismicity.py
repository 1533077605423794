"""The last day's events on a volcano, minute by minute, and what their number shows: a swarm, or a lull."""

import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tremorwatch._alarm.measure.row import Onset
from tremorwatch._alarm.name.events import SHIFTS, Event, chance_matches, match, repeats_ratios
from tremorwatch._alarm.name.network import Network, count_stations
from tremorwatch._alarm.name.signal import Signal
from tremorwatch._alarm.name.usual import Rates, Usual, rates_of
from tremorwatch._alarm.rows import Row
from tremorwatch.arrays import Integers
from tremorwatch.severity import rank
from tremorwatch.times import MINUTE, SECOND

_KEPT_MINUTES = 24 * 60
_WATCHED, _EVENTS, _CHANCE, _AFTERSHOCKS, _LARGEST_DB, _IS_CLEAR, _HAS_TREMOR, _COLUMNS = range(8)
_MATCH_DELAY_SECONDS = 20  # a minute's events begin this much before it, so that every station's onset is in
_UNKNOWN = Rates(0, 20)  # until the first hours have shown what is usual
_LEAST_BUSY_PER_HOUR, _LEAST_BUSY_ALONE = 2, 10  # one station also counts what only passes by it
_CLEAR_ALONE_DB = 20
_LEAST_EVENTS = 10
_SURE = 12  # a log likelihood ratio. Chance reaches it about once in a million tries
_FAST_PER_HOUR, _INTENSE_PER_HOUR = 40, 150
_GROWTH = 1.7  # from one span to the next, in a swarm that accelerates
_SURE_OF_GROWTH = 9.5  # chance reaches it in one or two of a hundred steady swarms
_LULL_SHARE = 0.2  # of the usual rate
_MAINSHOCK_DB = 30  # a smaller earthquake has no aftershocks to speak of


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
        self._is_alone = len(network.stations) == 1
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
        start = (minute - 1) * 60 - _MATCH_DELAY_SECONDS
        events, left = self._match(minute, quorum, 3)
        events = [each for each in events if start <= each.second < start + 60]
        own = {
            station: [each for each in onsets if start <= each.second < start + 60] for station, onsets in left.items()
        }
        aftershocks = sum(self.is_aftershock(minute, each.sizes_db, each.size_db) for each in events)
        noise_db = sorted(each.shaking.level_db for each in fresh)[quorum - 1]
        largest_db = min(max((each.size_db for each in events), default=0), 127)
        is_clear = noise_db <= max(self.rates.size_db - 12, 3)  # the usual events would have been seen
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
        main = self._mainshock
        return bool(main and self._follows_earthquake(minute, size_db) and repeats_ratios(sizes_db, main.sizes_db))

    def events_within(self, minute: int, minutes: int) -> int:
        return int(self._until(minute)[-minutes:, _EVENTS].sum())

    def is_busy(self, minute: int) -> bool:
        """Whether events, aftershocks too, have of late come every few minutes, and twice as often as is usual."""
        counts = self._until(minute)[-60:, (_EVENTS, _AFTERSHOCKS)].sum(axis=1)
        usual = 2 * self.rates.per_hour / 60
        return any(counts[-span:].sum() >= max(least, usual * span) for span, least in ((15, 5), (60, 12)))

    def largest_before(self, minute: int) -> float:
        """The largest event of the last six hours, without the last five minutes."""
        return float(self._until(minute)[-360:-5, _LARGEST_DB].max(initial=0))

    def learn(self, minute: int) -> None:
        """For models that have no usual activity. The last hour may be the start of a swarm, so it is left out."""
        table = self._until(minute)[:-60]
        if self._usual.rates is None and len(counts := table[table[:, _WATCHED] > 0, _EVENTS]) >= 50:
            self._learnt = rates_of(np.resize(counts, max(len(counts), 60)))._replace(slow_per_hour=0)

    def swarm(self, minute: int, present: Sequence[Row], *, has_merged: bool) -> Signal | None:
        """Events that have been more frequent than in a busy hour, too much so for chance, and still are.

        Events that have merged into strong shaking are an intense swarm, however few can be told apart.
        """
        catalogues = [each.catalogue for each in present if each.catalogue]
        alarms = [each.swarm for each in catalogues if each.swarm and (each.is_threshold or not self._usual.rates)]
        if not alarms and self._until(minute)[-120:, (_EVENTS, _AFTERSHOCKS)].sum() < _LEAST_EVENTS / 2:
            return None
        minutes, counts, expected = self._since(minute)
        ratios = _log_likelihood_ratios(counts, expected) * (counts >= np.maximum(_LEAST_EVENTS, 1.5 * expected))
        length, hour = int(ratios.argmax()), min(60, len(counts) - 1)
        is_swarm = ratios[length] >= _SURE * _clustering(counts[: length + 1]) and counts[hour] >= max(
            1.25 * expected[hour], 4
        )
        if not (is_swarm or alarms or has_merged) or not hour:
            return None
        length = length if is_swarm else min(5, hour) if has_merged else hour
        recent = min(max(int(np.searchsorted(counts, 3 * _LEAST_EVENTS)), 10), length, 120)
        per_hour = 60 * float(counts[recent]) / recent
        classes = max((each.classes for each in catalogues), key=lambda each: sum(each.values()), default={})
        if not is_swarm:
            per_hour = max(per_hour, sum(classes.values()))
        is_intense = per_hour >= max(_INTENSE_PER_HOUR, 4 * self.rates.busy_per_hour) and counts[length] >= 30
        seen_on = Counter(station for each in self._match(minute, 1, 20)[0] for station in each.sizes_db)
        return Signal(
            name="swarm",
            size="strong" if is_intense or has_merged else "moderate" if per_hour >= _FAST_PER_HOUR else "weak",
            trend="accelerating" if _accelerates(counts, expected) else "steady",
            measure="rate",
            size_db=20 * math.log10(max(per_hour, 1)),
            onset=(minutes[length - 1] - 1) * MINUTE,
            stations_db=dict.fromkeys(sorted(seen_on) or sorted({each.station for each in present}), 0),
            asked=max(alarms, key=rank, default=None),
            facts=self._rate_facts(per_hour) | {"events": int(counts[length]), "event_classes": classes},
        )

    def lull(self, minute: int, present: Sequence[Row]) -> Signal | None:
        """The usual events, or the usual spells of tremor, have stayed away while they could have been seen."""
        rates, pause = self.rates, self._usual.pause_minutes
        has_events = rates.slow_per_hour and (rates.size_db >= _CLEAR_ALONE_DB or not self._is_alone)
        if not (has_events or pause) or not self._until(minute)[-1:, _WATCHED].any():
            return None
        stations_db = dict.fromkeys(sorted({each.station for each in present}), 0.0)
        places = np.flatnonzero(self._until(minute)[::-1, _IS_CLEAR])
        table = self._until(minute)[::-1][places]
        counts, lengths = np.cumsum(table[:, _EVENTS]), np.arange(1, len(table) + 1)
        expected = lengths * (rates.per_hour + rates.slow_per_hour) / 120
        ratios = _log_likelihood_ratios(counts, expected) * (counts <= _LULL_SHARE * expected) * (lengths >= 60)
        if has_events and ratios.max(initial=0) >= _SURE and counts[59] <= 3 * _LULL_SHARE * expected[59]:
            length = int(ratios.argmax())
            facts = self._rate_facts(60 * float(counts[length]) / (length + 1))
            onset = (minute - int(places[length]) - 1) * MINUTE
            return Signal("lull", "weak", "steady", "fall", 0, onset, stations_db, facts=facts)
        table = self._until(minute)[::-1]
        quiet = int(np.append(table[:, _HAS_TREMOR], 1).argmax())
        if pause and table[:quiet, _WATCHED].sum() >= max(3 * pause, 120):
            onset = (minute - int(np.flatnonzero(table[:quiet, _WATCHED])[-1]) - 1) * MINUTE
            return Signal("lull", "weak", "steady", "fall", 0, onset, stations_db, facts={"usual_pause_minutes": pause})
        return None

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

    def _since(self, minute: int) -> tuple[list[int], Integers, Integers]:
        """The watched minutes, newest first; and the events seen and expected in the first 0, 1, 2... of them."""
        table = self._until(minute)[::-1].astype(np.int64)
        places = np.flatnonzero(table[:, _WATCHED])
        events, aftershocks = table[places, _EVENTS], table[places, _AFTERSHOCKS]
        # Aftershocks grow rarer. If they grow more frequent, something else has the same ratios.
        first_hour = table[max(minute - self._mainshock.minute - 60, 0) :, _AFTERSHOCKS].sum() if self._mainshock else 0
        if aftershocks[:60].sum() > 1.5 * first_hour + _LEAST_EVENTS:
            events = events + aftershocks
        # Onsets that met by chance are missing from those that were left, and some aftershocks are not recognised.
        busy = max(self.rates.busy_per_hour, _LEAST_BUSY_ALONE if self._is_alone else _LEAST_BUSY_PER_HOUR) / 60
        expected = busy + 2 * table[places, _CHANCE] / len(SHIFTS) + aftershocks / 4
        return (minute - places).tolist(), np.append(0, events.cumsum()), np.append(0, expected.cumsum())

    def _rate_facts(self, per_hour: float) -> dict[str, Any]:
        return {"events_per_hour": round(per_hour, 1), "usual_per_hour": self.usual_per_hour}


def _log_likelihood_ratios(counts: Integers, expected: Integers) -> Integers:
    """For Poisson counts: of the rate that was seen, against the one that was expected."""
    return counts * np.log(np.maximum(counts, 1e-9) / np.maximum(expected, 1e-9)) - (counts - expected)


def _clustering(counts: Integers) -> float:
    """How many times more these running counts scatter than independent events would. A slow trend adds nothing."""
    in_threes = np.diff(counts[::3])
    return (
        max(1.0, float(np.mean(np.diff(in_threes) ** 2) / 2 / max(in_threes.mean(), 1e-9))) if len(in_threes) > 3 else 1
    )


def _accelerates(counts: Integers, expected: Integers) -> bool:
    """Whether the last minutes have far more events than those before, which must all have been of the swarm."""
    for span, before in product((15, 20, 30, 45, 60, 90, 120, 180, 240, 360), (1, 2, 4)):
        if (start := (whole := span * (1 + before)) + max(span, 30)) < len(counts):
            last, earlier = counts[span], counts[whole] - counts[span]
            had_begun = counts[start] - counts[whole] >= max(3, 1.5 * (expected[start] - expected[whole]))
            was_swarm = had_begun and earlier >= max(_LEAST_EVENTS, 3 * (expected[whole] - expected[span]))
            if was_swarm and last >= _GROWTH * earlier / before:
                steady = np.array([1, before]) * counts[whole] / (1 + before)
                if _log_likelihood_ratios(np.array([last, earlier]), steady).sum() >= _SURE_OF_GROWTH * _clustering(
                    counts[: whole + 1]
                ):
                    return True
    return False
