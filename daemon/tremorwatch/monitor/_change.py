"""The map's part of a station's row: the channel's rules and alarms, as one `Change`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from tremorwatch._alarm.measure.levels import MinuteLevels
from tremorwatch._alarm.measure.outlier.floors import RSAM
from tremorwatch._alarm.measure.outlier.outline import clearest_line
from tremorwatch._alarm.measure.row import Band, Change, Line
from tremorwatch.arrays import Floats
from tremorwatch.model.model import Model
from tremorwatch.monitor.alerts import Alert, Kind, rounded
from tremorwatch.monitor.rules.amplitude import AmplitudeRule
from tremorwatch.monitor.rules.outlier import OutlierRule
from tremorwatch.monitor.rules.rule import Minute
from tremorwatch.monitor.settings import Rules
from tremorwatch.severity import rank
from tremorwatch.spectra.measures import RSAM_BAND_HZ
from tremorwatch.times import MINUTE, parse_time

_LEAST_SHARE, _SHORT_MINUTES = 0.6, 15  # of a threshold, and for how long, for a change that is short of it to count
_PRESENT_SHARE = 0.75  # this much of a threshold, for this share of the time, says that an alarm's cause is there
_SETTLING_MINUTES = 5  # after an alarm is raised, its size is still filling in, which is no growth
_DISTANT_BELOW_HZ = 2.0  # a distant earthquake has nothing higher
_PEAKED_SHARE = 0.7  # of a rise of RSAM: if less of it is sudden or peculiar to 1-5 Hz, it is broad
_LINE_DB, _LOUDER_DB = 4, 2
_RISES = ("outlier", "amplitude")
_NOT_ON_THE_MAP = ("data_quality", "network", "station", "swarm", "threshold")
_KINDS = tuple(dict.fromkeys([*_RISES, *(kind for kind in get_args(Kind) if kind not in _NOT_ON_THE_MAP)]))


@dataclass
class _Memory:
    shares: list[float] = field(default_factory=list)  # of the last minutes
    size_db: float = 0
    bmu_error: float | None = None
    line: Line | None = None
    minutes: int = 0  # this and the rest are of the alarm in force
    first_db: float = 0
    presences: list[bool] = field(default_factory=list)
    doubt: Literal["distant", "coda", "weather"] | None = None  # what it has so far only been seen with
    is_confirmed: bool = False  # it has been seen with none of those


class ChangeTracker:
    def __init__(self, model: Model, rules: Rules, outlier: OutlierRule, amplitude: AmplitudeRule) -> None:
        self._model, self._rules = model, rules
        self._outlier, self._amplitude = outlier, amplitude
        self._memory = _Memory()

    def note(self, minute: Minute) -> None:
        """Take the map's view of a minute. The rules have just judged it."""
        self._memory.bmu_error, self._memory.line = minute.track.bmu_error_median.item(minute.row), None
        is_louder = minute.floors.item(1, RSAM) >= _LOUDER_DB  # or else the outlier rule finds it, and sooner
        if is_louder and self._rules.outlier.enabled and not self._outlier.source:
            band, size_db = clearest_line(self._model.bands, minute.floors[1, :RSAM], self._usual_db(minute))
            if size_db >= _LINE_DB / self._rules.sensitivity:
                self._memory.line = Line(self._model.bands.rounded_edges_hz[band], round(size_db, 1))

    @property
    def line(self) -> Line | None:
        return self._memory.line

    def follow(
        self, levels: MinuteLevels, active: Mapping[str, Alert], regime: int | None, *, is_final: bool = True
    ) -> Change | None:
        """At the end of a minute, given the alerts in force. A row that is not final leaves no trace."""
        memory = self._memory if is_final else replace(self._memory)
        share, size_db, band_hz = self._strongest(levels)
        waves = _earthquake_waves(levels, band_hz)
        # A coda on top of an alarm is no growth.
        memory.size_db = min(size_db, memory.size_db) if waves and memory.is_confirmed else size_db
        memory.shares = [*memory.shares, 0.0 if waves else share][-_SHORT_MINUTES:]
        in_force = [active[kind] for kind in _KINDS if kind in active] if active else []
        if alarms := [alert for alert in in_force if alert.is_alarm]:
            change = self._of_alarms(levels, memory, alarms, share, band_hz)
        else:
            memory.minutes, memory.doubt, memory.is_confirmed = 0, None, False
            noted = next((alert.evidence["source"] for alert in in_force if "source" in alert.evidence), None)
            source = self._outlier.source or (noted if share >= _PRESENT_SHARE else None)
            held = min(memory.shares) if len(memory.shares) == _SHORT_MINUTES else 0
            if not source and held < _LEAST_SHARE:
                return None
            share = float(bool(noted)) if source else round(min(held, 0.99), 2)
            change = Change(share, memory.size_db, band_hz, (levels.minute - _SHORT_MINUTES) * MINUTE, source=source)
        reach, (low_hz, high_hz) = self._outlier._reach, change.band_hz
        if (
            reach
            and reach[2] * change.size_db > 0
            and reach[0] < high_hz
            and low_hz < reach[1]
            and not change.is_only_louder
        ):
            change = change._replace(band_hz=(reach[0], reach[1]), band_db=round(reach[2], 1))
        return change._replace(regime=regime, bmu_error=memory.bmu_error and rounded(memory.bmu_error))

    def checkpoint(self) -> dict[str, Any]:
        return vars(self._memory).copy()

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._memory = _Memory(**checkpoint)
        if line := checkpoint.get("line"):
            self._memory.line = Line((line[0][0], line[0][1]), line[1])

    def _usual_db(self, minute: Minute) -> Floats:
        """The level of each band that the rises are measured from."""
        model = self._model
        return model.bands.levels(model.calibration.usual_db) + model.node_floors_db.row(minute.bmu)[:RSAM]

    def _of_alarms(
        self, levels: MinuteLevels, memory: _Memory, alarms: Sequence[Alert], share: float, band_hz: Band
    ) -> Change:
        gravest, kinds = max(alarms, key=lambda alert: rank(alert.severity)), {str(alert.kind) for alert in alarms}
        is_only_louder, told_db = kinds == {"amplitude"}, gravest.evidence.get("change_db", 0)
        is_fall = told_db < 0 and share < 1
        band_hz = band_hz if share >= _LEAST_SHARE and not (is_only_louder or is_fall) else self._band_of(gravest)
        if not memory.is_confirmed:
            self._confirm(levels, memory, kinds, share, band_hz)
        size_db = told_db if is_fall else memory.size_db
        if is_only_louder and not levels.is_coda:
            size_db = max(size_db, self._amplitude.rise_db)
        memory.first_db = max(memory.first_db if memory.minutes else 0, size_db * (memory.minutes <= _SETTLING_MINUTES))
        memory.minutes += 1
        unusual = self._outlier.unusual_score if "outlier" in kinds else 0
        strength = max(unusual, self._amplitude.rise_db / self._amplitude.threshold_db)
        is_there = bool(strength >= _PRESENT_SHARE or kinds.difference(_RISES))
        memory.presences = [*(memory.presences if memory.minutes > 1 else ()), is_there][-_SHORT_MINUTES:]
        return Change(
            *(1, round(size_db, 1), band_hz, min(parse_time(alert.onset) for alert in alarms)),
            severity=gravest.severity,
            alert=gravest.id,
            remark="" if gravest.kind in _RISES else gravest.message,
            minutes=memory.minutes - 1,
            growth_db=round(size_db - memory.first_db, 1),
            is_present=is_there and sum(memory.presences) >= _PRESENT_SHARE * len(memory.presences),
            is_broad=memory.doubt == "weather",
            follows=None if memory.doubt == "weather" else memory.doubt,
            is_only_louder=is_only_louder,
        )

    def _confirm(self, levels: MinuteLevels, memory: _Memory, kinds: set[str], share: float, band_hz: Band) -> None:
        """An alarm outlasts its cause, so what it came with is kept until the change shows again without that."""
        sudden_db = levels.shaking.lasting_db if levels.shaking else 0
        if kinds == {"amplitude"} and max(self._peaked_db(levels), sudden_db) < _PEAKED_SHARE * self._amplitude.rise_db:
            memory.doubt = "weather"
        elif waves := _earthquake_waves(levels, band_hz):
            memory.doubt = waves
        elif not memory.doubt or share >= 1 or kinds.difference(_RISES) or sudden_db >= self._amplitude.threshold_db:
            memory.doubt, memory.is_confirmed = None, True

    def _strongest(self, levels: MinuteLevels) -> tuple[float, float, Band]:
        """The share of its threshold, size and band of the clearest rise."""
        found = [(0.0, 0.0, RSAM_BAND_HZ)]
        if self._rules.outlier.enabled and (rise := self._outlier.strongest_rise()):
            found.append(rise)
        if self._rules.amplitude.enabled:
            peaked_db = self._peaked_db(levels)
            found.append((peaked_db / self._amplitude.threshold_db, peaked_db, RSAM_BAND_HZ))
        share = max(found)[0]
        _, size_db, band_hz = max((each for each in found if each[0] >= min(share, 1)), key=lambda each: each[1])
        return share, round(size_db, 1), band_hz

    def _peaked_db(self, levels: MinuteLevels) -> float:
        """The rise of RSAM beyond that of the top of the spectrum, and that of the microseism."""
        return self._amplitude.rise_db - max(self._amplitude.top_rise_db, levels.surf_db, 0)

    def _band_of(self, alert: Alert) -> Band:
        if regime := self._model.regime(alert.evidence.get("to_regime")):
            return round(regime.peak_hz / 1.2, 1), round(regime.peak_hz * 1.2, 1)
        low_hz, high_hz = alert.evidence.get("band_hz", RSAM_BAND_HZ)
        return low_hz, high_hz


def _earthquake_waves(levels: MinuteLevels, band_hz: Band) -> Literal["distant", "coda"] | None:
    if levels.is_distant and band_hz[0] < _DISTANT_BELOW_HZ:
        return "distant"
    return "coda" if levels.is_coda else None
