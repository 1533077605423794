"""`regime_change`: the group of spectra has moved into another regime, and stayed there."""

from typing import Any

from tremorwatch.model.model import Model
from tremorwatch.model.regimes import TRANSIENT, Regime
from tremorwatch.monitor.alerts import Alert, Finding, rounded
from tremorwatch.monitor.rules.rule import LEAST_GROUP_FILL, Minute, Streak
from tremorwatch.monitor.settings import RegimeChangeSettings
from tremorwatch.severity import rank
from tremorwatch.times import parse_time

_MOST_TRANSIENT_SHARE = 0.5


class RegimeChangeRule:
    def __init__(self, model: Model, settings: RegimeChangeSettings) -> None:
        self._model = model
        self._settings = settings
        self._challenger: int | None = None
        self._streak = Streak()
        self.regime: int | None = None

    def judge(self, minute: Minute, outlier_raised: bool) -> Finding | None:
        shares = minute.track.regime_shares[minute.row].tolist()
        leader = max(self._model.regimes, key=lambda regime: shares[regime.id])
        if minute.track.group_fill.item(minute.row) < LEAST_GROUP_FILL or shares[TRANSIENT] > _MOST_TRANSIENT_SHARE:
            return None
        share = shares[leader.id] / (1 - shares[TRANSIENT])
        current = self._model.regime(self.regime)
        if current is None:
            return self._begin(minute, leader, share)
        if leader.id != self._challenger:
            self._challenger, self._streak = leader.id, Streak()
        if leader is current:
            self._streak.extend(minute.time, holds=False)
            return None
        worse = rank(leader.severity) > rank(current.severity)
        # An unknown spectrum has a nearest regime too. That may warn, but it must not reassure.
        credible = worse or not (outlier_raised or self._is_unfamiliar(minute))
        holds = share >= self._settings.share and credible
        needed = self._settings.hold_minutes if worse else self._settings.calm_hold_minutes
        if self._streak.extend(minute.time, holds) < needed:
            return None
        onset = self._streak.first - round(self._settings.share * self._group_duration)
        return self._enter(minute, leader, share, onset, f"changed from {current.name} to {leader.name}")

    def relabel(self, minute: Minute, in_force: Alert | None) -> Finding | None:
        """Announce the present regime again if `model label` has changed its severity, or its alarm's name."""
        regime = self._model.regime(self.regime)
        if regime is None or not self._settings.enabled:
            return None
        if in_force is None and regime.severity == "info":
            return None
        if in_force and (in_force.severity, in_force.evidence.get("name", regime.name)) == (
            regime.severity,
            regime.name,
        ):
            return None
        onset = parse_time(in_force.onset) if in_force else minute.time
        share = float(minute.track.regime_shares[minute.row, regime.id])
        return self._enter(minute, regime, share, onset, f"is in {regime.name}, which has been given a new label")

    def checkpoint(self) -> dict[str, Any]:
        return {"regime": self.regime, "challenger": self._challenger, "streak": {**vars(self._streak)}}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self.regime, self._challenger = checkpoint["regime"], checkpoint["challenger"]
        self._streak = Streak(**checkpoint["streak"])

    @property
    def _group_duration(self) -> int:
        return self._model.recipe.group_spectra * self._model.recipe.spectrum.step

    def _is_unfamiliar(self, minute: Minute) -> bool:
        return minute.track.bmu_error_median[minute.row] > self._model.calibration.limits.bmu_error_threshold

    def _begin(self, minute: Minute, leader: Regime, share: float) -> Finding | None:
        """The first regime is no change, but one that would be alarmed on entry is alarmed now.

        If a new model lacks the regime that was in force, its successor is announced, which ends any alarm about it.
        """
        if leader.severity == "info" and self.regime is None:
            self.regime = leader.id
        elif share >= self._settings.share:
            onset = minute.time - round(minute.track.group_fill[minute.row] * self._group_duration)
            return self._enter(minute, leader, share, onset, f"is in {leader.name}")
        return None

    def _enter(self, minute: Minute, regime: Regime, share: float, onset: int, what: str) -> Finding:
        evidence = {
            "from_regime": self.regime,
            "to_regime": regime.id,
            "name": regime.name,
            "share": rounded(share),
            "share_threshold": self._settings.share,
            "training_share": regime.share,
        }
        self.regime, self._streak = regime.id, Streak()
        commonest = regime.share == max(each.share for each in self._model.regimes)
        character = "the usual one" if commonest else f"stronger near {regime.peak_hz:.1f} Hz"
        message = f"The spectrum {what} ({character}; {regime.share:.0%} of the training time)."
        return Finding("regime_change", "raised", regime.severity, onset, minute.time, message, evidence)
