"""Weighing one minute of a volcano's ballots: is there a case for telling people, and how grave is it?

Nothing here has a memory, and more evidence only ever strengthens a case. So a minute can be weighed again whenever a
late ballot comes. docs/alerts.md gives the reasons.
"""

import statistics
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple, TypeAlias

from tremorwatch._released.ballots import Departure, station_of
from tremorwatch._released.verdict.ballot_box import ALIVE_MINUTES, BallotBox, Witness
from tremorwatch.monitor.settings import NetworkSettings
from tremorwatch.severity import Severity, rank
from tremorwatch.times import MINUTE, SECOND

Reason: TypeAlias = Literal[
    "lost", "clipped", "lasting", "repeating", "change", "shock", "bursts", "agreement", "weather"
]
Arrestor: TypeAlias = Literal["quiet", "alarmed", "dead"]

_GRAVE: tuple[Reason, ...] = ("lost", "clipped", "lasting", "repeating", "change")
_NEAR_STATIONS = 3  # this many can carry a network of any size
_GONE_MINUTES = 30  # after this long, the others decide without a station
_LOSS_MINUTES = 8  # for this long after its last ballot, the loss of a shaking station is news
_SHOCK_LAG, _LASTING_LAG = 90 * SECOND, 20 * MINUTE  # a minority must have begun together, within this
_PAIR_DB = 10  # two stations make a shock, whatever the quorum, if they are this much louder than it takes
REPEAT_MINUTES = 30
# Six small bursts are a repetition, or three strong shocks, or two that did not fade as an earthquake does.
_BURST_WEIGHT, _SHOCK_WEIGHT, _FLAT_SHOCK_WEIGHT, _REPEAT_WEIGHT = 1, 2, 3, 6
_SHORT_SHARE = 0.8  # of a threshold: all stations at this are enough, even if there are only two
_BAND_SLACK = 1.2
_ARRESTOR_MINUTES = 3  # a distant station sees a weak cause later: give it this long
_FAR_LOUDER_DB = 15


class Case(NamedTuple):
    reason: Reason
    severity: Severity
    witnesses: list[Witness]  # one for each station, strongest first
    quorum: int
    lost: Sequence[str] = ()

    @property
    def stations(self) -> list[str]:
        return sorted(each.station for each in self.witnesses)

    @property
    def is_loud(self) -> bool:
        return self.reason not in ("change", "agreement", "weather")

    @property
    def onset(self) -> int:
        onsets = [each.shaking.onset if self.is_loud else _departure(each).onset for each in self.witnesses]
        return statistics.median_low([each for each in onsets if each] or [self.witnesses[0].minute * MINUTE])

    @property
    def band_hz(self) -> tuple[float, float]:
        strongest = self.witnesses[0]
        return strongest.shaking.band_hz if self.is_loud else _departure(strongest).band_hz

    def size_of(self, witness: Witness) -> float:
        shaking = witness.shaking
        if self.reason == "weather":
            return shaking.level_db
        if not self.is_loud:
            return _departure(witness).size_db or shaking.level_db
        if self.reason == "lasting":
            return max(shaking.lasting_db, shaking.level_db)
        return max(shaking.peak_db, shaking.last_db)


class Jury:
    """The stations of one volcano, and what they must agree on."""

    def __init__(self, box: BallotBox, channels: Sequence[str], settings: NetworkSettings) -> None:
        self.box, self.settings = box, settings
        self.voters = [channel for channel in channels if channel != settings.arrestor]
        self.stations = sorted({station_of(channel) for channel in self.voters})
        self.majority = settings.stations or max(2, len(self.stations) // 2 + 1)
        self.needed = settings.stations or min(self.majority, _NEAR_STATIONS)

    def present(self, minute: int) -> list[Witness]:
        latest = (self.box.latest(channel, minute) for channel in self.voters)
        return [each for each in latest if each and minute - each.minute < ALIVE_MINUTES]

    def seen(self, minute: int, patience: int = ALIVE_MINUTES) -> set[str]:
        """The stations that have voted within `patience` minutes."""
        latest = (self.box.latest(channel, minute) for channel in self.voters)
        return {each.station for each in latest if each and minute - each.minute < patience}

    def able(self, minute: int, patience: int = ALIVE_MINUTES) -> list[str]:
        """The stations that have voted within `patience` minutes, or may only be late."""
        return sorted({station_of(each) for each in self.voters if self.box.missed(each, minute) < patience})

    def quorum(self, minute: int) -> int:
        """For loud cases. It shrinks as stations go, so that those that are left still get the loud notices."""
        able = max(1, len(self.able(minute, _GONE_MINUTES)))
        return min(self.needed, able if self.settings.stations or able < 2 else max(2, able // 2 + 1))

    def arrestor(self, minute: int) -> Arrestor | None:
        if (channel := self.settings.arrestor) is None:
            return None
        if self.box.latest(channel, minute) is None or self.box.missed(channel, minute) >= ALIVE_MINUTES:
            return "dead"
        return "alarmed" if any(each.alarmed for each in self._within_span(channel, minute)) else "quiet"

    def is_arrestor_stirred(self, minute: int) -> bool:
        latest = self.box.latest(self.settings.arrestor, minute) if self.settings.arrestor else None
        return latest is not None and (latest.alarmed or latest.shaking.peak_db >= self.settings.lasting_db)

    def alarmed(self, minute: int, counts: Callable[[Witness], bool] = lambda witness: True) -> list[Witness]:
        """For each channel that is present, its newest alarmed ballot that `counts`, within the span."""
        recent = (self._within_span(each.channel, minute) for each in self.present(minute))
        found = (next((each for each in ballots if each.alarmed and counts(each)), None) for ballots in recent)
        return [each for each in found if each]

    def weigh(self, minute: int) -> tuple[Case | None, bool]:
        """The gravest case that the arrestor lets stand, and whether it vetoed one."""
        present, quorum = self.present(minute), self.quorum(minute)
        shock = self.shock(present, quorum)
        cases = (
            self._loss(minute, quorum),
            shock and self._clipping(shock),
            self._lasting(present, quorum),
            self._repetition(minute, present, quorum),
            self._change(minute, present),
            shock,
            self._agreement(present),
            self._weather(minute),
        )
        gravest_first = sorted(filter(None, cases), key=lambda case: case.reason not in _GRAVE)
        standing = next((case for case in gravest_first if not self._is_vetoed(case, minute)), None)
        return standing, bool(gravest_first) and standing is None

    def shock(self, present: Iterable[Witness], quorum: int) -> Case | None:
        """On its own, a station cannot afford to tell of every earthquake: its shock must be flat."""
        least_db = self.settings.shock_db
        shaken = [
            each for each in present if each.shaking.shock_db >= least_db and (quorum > 1 or each.shaking.is_flat)
        ]
        pair = [each for each in shaken if each.shaking.shock_db >= least_db + _PAIR_DB]
        return self._case("shock", self._together(shaken, _SHOCK_LAG), quorum) or (
            None if self.settings.stations else self._case("shock", self._together(pair, _SHOCK_LAG // 3), 2)
        )

    def _loss(self, minute: int, quorum: int) -> Case | None:
        able, least_db = self.able(minute), self.settings.shock_db
        last = (self.box.latest(each, minute) for each in self.voters if station_of(each) not in able)
        lost = [each for each in last if each and minute - each.minute <= _LOSS_MINUTES]
        lost = [each for each in lost if max(each.shaking.shock_db, each.shaking.last_db) >= least_db]
        if not lost:
            return None
        stations, then = sorted({each.station for each in lost}), max(each.minute for each in lost)
        # One station may be cut off by chance in any small earthquake; several at once are not.
        around = (witness for each in self.voters for witness in self.box.history(each, then + 2, 3))
        shaken = [each for each in around if each.minute >= then - 1 and each.shaking.shock_db >= least_db]
        case = self._case("lost", [*shaken, *(lost if len(stations) > 1 else ())], quorum)
        return case and case._replace(lost=stations)

    def _clipping(self, shock: Case) -> Case | None:
        """Some stations clip at every earthquake, so it takes two."""
        clipped = sum(each.shaking.is_clipped for each in shock.witnesses)
        return self._case("clipped", shock.witnesses, shock.quorum) if clipped >= min(2, shock.quorum) else None

    def _lasting(self, present: Sequence[Witness], quorum: int) -> Case | None:
        """Weather rises over hours, so a slow rise has to be larger. So does one that no neighbour can confirm."""
        settings, near = self.settings, [each for each in present if not each.shaking.is_distant]
        least_db = settings.lasting_db if quorum > 1 else settings.strong_db
        risen = [each for each in near if each.shaking.lasting_db >= least_db]
        strong = [each for each in near if each.shaking.level_db >= settings.strong_db]
        return self._case("lasting", [*self._together(risen, _LASTING_LAG), *strong], quorum)

    def _repetition(self, minute: int, present: Sequence[Witness], quorum: int) -> Case | None:
        bursting = [each for each in present if each.shaking.peak_db >= self.settings.lasting_db]
        if len(bursting) < quorum or any(each.shaking.is_distant for each in bursting):
            return None
        weights: dict[int, int] = {}  # by the minute in which each burst began
        before: list[Witness] = []
        for then in range(minute - REPEAT_MINUTES, minute + 1):
            there = self.present(then)
            new = [each for each in there if each.shaking.is_new and each.minute == then]
            if new and then - 1 not in weights and len({each.station for each in (*new, *before)}) >= quorum:
                weights[then] = _BURST_WEIGHT if quorum > 1 else 0
            if weights and then - (began := max(weights)) <= 2 and (shock := self.shock(there, quorum)):
                is_flat = sum(each.shaking.is_flat for each in shock.witnesses) >= shock.quorum > 1
                weights[began] = max(weights[began], _FLAT_SHOCK_WEIGHT if is_flat else _SHOCK_WEIGHT)
            before = new
        if sum(weights.values()) < _REPEAT_WEIGHT or minute - max(weights) > 2:
            return None
        strong = [each for each in bursting if each.shaking.peak_db >= self.settings.shock_db]
        return self._case("repeating", strong, quorum) or self._case("bursts", bursting, quorum)

    def _change(self, minute: int, present: Sequence[Witness]) -> Case | None:
        """Alarms on most stations, or on a few in one band; or, in one band, shares of a threshold that add up."""
        alarmed = self.alarmed(minute, is_credible)
        # A known source is no excuse for what other stations have too.
        known = [each for each in present if each.source and _departure(each).share]
        short = [each for each in present if each.departure and not (each.alarmed or each.source)]
        for group in alarmed, *_by_band([*alarmed, *known]):
            if case := self._case("change", group, self.majority if group is alarmed else self.needed):
                return case._replace(quorum=self.needed)
        enough = min(self.majority, max(_SHORT_SHARE * len(self.stations), 1.5))
        for group in _by_band([*alarmed, *known, *short]) if short else ():
            shares = {each.station: _departure(each).share for each in reversed(group)}
            if sum(shares.values()) >= enough:
                return self._case("change", group, self.needed)
        return None

    def _agreement(self, present: Sequence[Witness]) -> Case | None:
        """Short of a quorum: an alarm, and a neighbour with something in the same band."""
        stirred = [each for each in present if each.departure and each.departure.share and is_credible(each)]
        groups = _by_band([each for each in stirred if _departure(each).is_present])
        cases = (self._case("agreement", group, 2) for group in groups if any(_departure(x).share == 1 for x in group))
        return next(filter(None, cases), None)

    def _weather(self, minute: int) -> Case | None:
        alarmed = self.alarmed(minute, lambda each: _departure(each).doubt in (None, "weather"))
        return (
            self._case("weather", alarmed, min(self.majority, len(self.stations)))
            if any(not is_credible(each) for each in alarmed)
            else None
        )

    def _is_vetoed(self, case: Case, minute: int) -> bool:
        state = self.arrestor(minute)
        if self.settings.arrestor is None or state == "dead" or case.reason == "lost":
            return False
        recent = [each for each in self._within_span(self.settings.arrestor, minute) if minute - each.minute < 5]
        size_db = case.size_of(case.witnesses[case.quorum - 1])
        if case.is_loud:
            there_db = max((max(case.size_of(each), each.shaking.peak_db) for each in recent), default=0)
            return there_db >= self.settings.lasting_db and size_db < there_db + _FAR_LOUDER_DB
        if state == "alarmed":
            return size_db < max(map(case.size_of, recent), default=0) + _FAR_LOUDER_DB
        earlier = self.present(then := minute - _ARRESTOR_MINUTES)
        return not (
            self._change(then, earlier)
            or (case.reason != "change" and (self._agreement(earlier) or self._weather(then)))
        )

    def _together(self, witnesses: list[Witness], lag: int) -> list[Witness]:
        """In a large network a few stations are always noisy, but they do not begin together."""
        if len({each.station for each in witnesses}) >= self.majority:
            return witnesses
        onsets = [each.shaking.onset for each in witnesses]
        groups = ([each for each in witnesses if 0 <= each.shaking.onset - onset <= lag] for onset in onsets)
        return max(groups, key=lambda group: len({each.station for each in group}), default=[])

    def _case(self, reason: Reason, witnesses: Sequence[Witness], quorum: int) -> Case | None:
        if len(witnesses) < quorum:
            return None
        top = self.settings.severity
        severity: Severity = top if reason in _GRAVE or rank(top) < rank("warning") else "warning"
        case = Case(reason, severity, [], quorum)
        strongest: dict[str, Witness] = {}
        for witness in sorted(witnesses, key=case.size_of, reverse=True):
            if quorum > 1 or witness.speaks_alone or not case.is_loud:
                strongest.setdefault(witness.station, witness)
        return case._replace(witnesses=list(strongest.values())) if len(strongest) >= quorum else None

    def _within_span(self, channel: str, minute: int) -> list[Witness]:
        span = self.settings.span_minutes
        return [each for each in self.box.history(channel, minute, span) if minute - each.minute < span]


def is_credible(witness: Witness) -> bool:
    """Of an alarmed ballot: nothing harmless explains it."""
    return _departure(witness).doubt is None


def _departure(witness: Witness) -> Departure:
    return witness.departure or Departure(witness.alarmed)


def _by_band(witnesses: Sequence[Witness]) -> list[list[Witness]]:
    """For each witness, those whose band reaches its lowest frequency."""
    bands = [(each, each.departure.band_hz) for each in witnesses if each.departure]
    return [
        [each for each, (low_hz, high_hz) in bands if low_hz <= edge_hz <= high_hz * _BAND_SLACK]
        for edge_hz in sorted({low_hz for _, (low_hz, _) in bands})
    ]
