"""`inertia`: the group's spread on the map, or its place, is outside anything seen in training (thesis 2.3.3)."""

from typing import Any

from tremorwatch.model.model import Model
from tremorwatch.monitor.alerts import Finding, State, rounded
from tremorwatch.monitor.rules.rule import Minute, Streak
from tremorwatch.monitor.settings import InertiaSettings
from tremorwatch.times import MINUTE, describe_duration

_LEAST_GROUP_FILL = 0.8  # fewer hits lie closer together
_LEAST_CONCENTRATION = 0.5  # below this, the centre of mass wanders by chance


class InertiaRule:
    def __init__(self, model: Model, settings: InertiaSettings, sensitivity: float) -> None:
        self._model = model
        self._settings = settings
        self._sensitivity = sensitivity
        self._streak = Streak()
        self.onset: int | None = None

    def judge(self, minute: Minute, outlier_raised: bool) -> Finding | None:
        if minute.track.group_fill.item(minute.row) < _LEAST_GROUP_FILL:
            return None
        moment = minute.track.hits.moment_of_inertia.item(minute.row)
        distance = self._distance_from_known_centres(minute)
        if self.onset is None:
            departure = self._departure(moment, distance, leeway=1)
            if self._streak.extend(minute.time, departure is not None) < self._settings.hold_minutes:
                return None
            self.onset = self._streak.first - MINUTE
            message = f"For {describe_duration(minute.time - self.onset)} the spectra have been {departure}."
            return self._finding(minute, "raised", self.onset, message, moment, distance)
        calm = self._departure(moment, distance, leeway=0.5) is None and not outlier_raised
        if self._streak.extend(minute.time, calm) < self._settings.clear_minutes:
            return None
        onset, self.onset = self.onset, None
        return self._finding(minute, "cleared", onset, "The spectra lie on the map as usual again.", moment, distance)

    def checkpoint(self) -> dict[str, Any]:
        return {"onset": self.onset, "streak": {**vars(self._streak)}}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self.onset, self._streak = checkpoint["onset"], Streak(**checkpoint["streak"])

    def _limits(self, leeway: float) -> tuple[float, float, float]:
        low, high = self._model.calibration.limits.inertia_range
        scale = leeway / self._sensitivity
        margin = self._settings.margin * scale
        # No spread can exceed an even one by much, so the upper margin is the smaller.
        return low * (1 - margin), high * (1 + margin / 4), self._settings.centre_distance * scale

    def _departure(self, moment: float, distance: float, leeway: float) -> str | None:
        low, high, farthest = self._limits(leeway)
        if low <= moment <= high and distance <= farthest:
            return None
        usual = "usually {:.1f}-{:.1f}".format(*self._model.calibration.limits.inertia_range)
        if distance > farthest:
            return f"centred {distance:.1f} nodes from anywhere they were in training"
        if moment < low:
            return f"bunched on the map (moment of inertia {moment:.1f}, {usual})"
        return f"scattered over the map (moment of inertia {moment:.1f}, {usual})"

    def _distance_from_known_centres(self, minute: Minute) -> float:
        hits, grid = minute.track.hits, self._model.som.grid
        if hits.concentration.item(minute.row) < _LEAST_CONCENTRATION:
            return 0.0
        nearest = grid.node_at(*hits.centre_of_mass[minute.row].tolist())
        return self._model.calibration.centre_distances.item(nearest)

    def _finding(
        self, minute: Minute, state: State, onset: int, message: str, moment: float, distance: float
    ) -> Finding:
        self._streak = Streak()
        low, high, farthest = self._limits(leeway=1)
        evidence = {
            "moment_of_inertia": rounded(moment),
            "moment_thresholds": [rounded(low), rounded(high)],
            "centre_distance": rounded(distance),
            "centre_distance_threshold": rounded(farthest),
        }
        return Finding("inertia", state, self._settings.severity, onset, minute.time, message, evidence)
