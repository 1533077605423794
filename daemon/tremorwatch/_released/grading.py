"""The sensitive path's part of a ballot: how far the channel is from its map, and what else could explain it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, get_args

from tremorwatch._released.ballots import Departure, Doubt
from tremorwatch._released.loudness import Loudness
from tremorwatch.model.model import Model
from tremorwatch.monitor.alerts import Alert, Kind
from tremorwatch.monitor.rules.amplitude import AmplitudeRule
from tremorwatch.monitor.rules.outlier import OutlierRule
from tremorwatch.monitor.settings import Rules
from tremorwatch.severity import rank
from tremorwatch.spectra.measures import RSAM_BAND_HZ
from tremorwatch.times import MINUTE, parse_time

_LEAST_SHARE = 0.6  # of a threshold, for a change that is short of it to count
_SHORT_MINUTES = 15  # and for how long
_PRESENT_SHARE = 0.75  # an alarm outlasts its cause; this much, for this share of the time, says it is there
_SETTLING_MINUTES = 5  # after an alarm is raised, its size is still filling in, which is no growth
_DISTANT_BELOW_HZ = 2.0  # a distant earthquake explains nothing higher
_WEATHER_SHARE = 0.7  # of a rise of RSAM: if less of it is sudden or shaped like tremor, it is weather
_LEADING = ("outlier", "amplitude", "regime_change", "inertia")  # the most telling first
_NOT_ON_THE_MAP = ("data_quality", "network", "station", "swarm", "threshold")
_KINDS = tuple(dict.fromkeys([*_LEADING, *(kind for kind in get_args(Kind) if kind not in _NOT_ON_THE_MAP)]))


@dataclass
class _Memory:
    shares: list[float] = field(default_factory=list)  # of the last minutes
    size_db: float = 0
    minutes: int = 0  # this and the rest are of the alarm in force
    first_db: float = 0
    presences: list[bool] = field(default_factory=list)
    doubt: Doubt | None = None
    is_confirmed: bool = False  # it has shown itself at a time when nothing else explained it


class Grader:
    def __init__(self, model: Model, rules: Rules, outlier: OutlierRule, amplitude: AmplitudeRule) -> None:
        self._model, self._rules = model, rules
        self._outlier, self._amplitude = outlier, amplitude
        self._memory = _Memory()

    def grade(self, loudness: Loudness, active: Mapping[str, Alert], *, is_final: bool = True) -> Departure | None:
        """A ballot that is not final leaves no trace."""
        memory = self._memory if is_final else replace(self._memory)
        share, size_db, band_hz = self._strongest(loudness)
        excuse = _excuse(loudness, band_hz)
        # A coda on top of an alarm is no step up.
        memory.size_db = min(size_db, memory.size_db) if excuse and memory.is_confirmed else size_db
        memory.shares = [*memory.shares, 0.0 if excuse else share][-_SHORT_MINUTES:]
        in_force = [active[kind] for kind in _KINDS if kind in active] if active else []
        if alarms := [alert for alert in in_force if alert.is_alarm]:
            return self._of_alarms(loudness, memory, alarms, share, band_hz)
        memory.minutes, memory.doubt, memory.is_confirmed = 0, None, False
        onset = (loudness.minute - _SHORT_MINUTES) * MINUTE
        noted = next((alert.evidence["source"] for alert in in_force if "source" in alert.evidence), None)
        if source := self._outlier.source or (noted if share >= _PRESENT_SHARE else None):
            return Departure(1 if noted else 0, memory.size_db, band_hz, onset, source=source)
        held = min(memory.shares) if len(memory.shares) == _SHORT_MINUTES else 0
        return Departure(round(min(held, 0.99), 2), memory.size_db, band_hz, onset) if held >= _LEAST_SHARE else None

    def checkpoint(self) -> dict[str, Any]:
        return vars(self._memory).copy()

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._memory = _Memory(**checkpoint)

    def _of_alarms(
        self, loudness: Loudness, memory: _Memory, alarms: Sequence[Alert], share: float, band_hz: tuple[float, float]
    ) -> Departure:
        gravest, kinds = max(alarms, key=lambda alert: rank(alert.severity)), {str(alert.kind) for alert in alarms}
        is_only_louder, is_rise = kinds == {"amplitude"}, gravest.evidence.get("change_db", 0) > 0
        band_hz = band_hz if share >= _LEAST_SHARE and not is_only_louder else self._band_of(gravest)
        if not memory.is_confirmed:
            self._question(loudness, memory, kinds, share, band_hz)
        size_db = memory.size_db
        if is_only_louder and not loudness.is_coda:
            size_db = max(size_db, self._amplitude.rise_db)
        memory.first_db = max(memory.first_db if memory.minutes else 0, size_db * (memory.minutes <= _SETTLING_MINUTES))
        memory.minutes += 1
        unusual = self._outlier.unusual_score if "outlier" in kinds else 0
        strength = max(unusual, self._amplitude.rise_db / self._amplitude.threshold_db)
        is_there = bool(strength >= _PRESENT_SHARE or kinds - {"outlier", "amplitude"})
        memory.presences = [*(memory.presences if memory.minutes > 1 else ()), is_there][-_SHORT_MINUTES:]
        is_habit = is_only_louder and loudness.shaking is not None and loudness.shaking.is_habit(size_db)
        doubt = memory.doubt or ("habit" if is_habit else None)
        return Departure(
            *(1, round(size_db, 1), band_hz, min(parse_time(alert.onset) for alert in alarms), doubt),
            *(gravest.severity, gravest.id, "" if is_rise else gravest.message),
            minutes=memory.minutes - 1,
            growth_db=round(size_db - memory.first_db, 1),
            is_present=is_there and sum(memory.presences) >= _PRESENT_SHARE * len(memory.presences),
        )

    def _question(
        self, loudness: Loudness, memory: _Memory, kinds: set[str], share: float, band_hz: tuple[float, float]
    ) -> None:
        """An alarm outlasts its cause, so a doubt stands until the change shows again with nothing to explain it."""
        unlike_weather_db = max(self._tremor_db(loudness), loudness.shaking.lasting_db if loudness.shaking else 0)
        if kinds == {"amplitude"} and unlike_weather_db < _WEATHER_SHARE * self._amplitude.rise_db:
            memory.doubt = "weather"
        elif excuse := _excuse(loudness, band_hz):
            memory.doubt = excuse
        elif memory.doubt is None or share >= 1 or kinds - {"outlier", "amplitude"} or self._is_sudden(loudness):
            memory.doubt, memory.is_confirmed = None, True

    def _is_sudden(self, loudness: Loudness) -> bool:
        return loudness.shaking is not None and loudness.shaking.lasting_db >= self._amplitude.threshold_db

    def _strongest(self, loudness: Loudness) -> tuple[float, float, tuple[float, float]]:
        """The share of its threshold, size and band of the clearest rise."""
        found = [(0.0, 0.0, RSAM_BAND_HZ)]
        if self._rules.outlier.enabled and (rise := self._outlier.strongest_rise()):
            found.append(rise)
        if self._rules.amplitude.enabled:
            tremor_db = self._tremor_db(loudness)
            found.append((tremor_db / self._amplitude.threshold_db, tremor_db, RSAM_BAND_HZ))
        share, _, band_hz = max(found)
        return share, round(max(each[1] for each in found if each[0] >= min(share, 1)), 1), band_hz

    def _tremor_db(self, loudness: Loudness) -> float:
        """Wind and a change of gain lift the top of the spectrum as much as RSAM, and surf what lies below it."""
        return self._amplitude.rise_db - max(self._amplitude.top_rise_db, loudness.surf_db, 0)

    def _band_of(self, alert: Alert) -> tuple[float, float]:
        if regime := self._model.regime(alert.evidence.get("to_regime")):
            return round(regime.peak_hz / 1.2, 1), round(regime.peak_hz * 1.2, 1)
        low_hz, high_hz = alert.evidence.get("band_hz", RSAM_BAND_HZ)
        return low_hz, high_hz


def _excuse(loudness: Loudness, band_hz: tuple[float, float]) -> Doubt | None:
    if loudness.is_distant and band_hz[0] < _DISTANT_BELOW_HZ:
        return "distant"
    return "coda" if loudness.is_coda else None
