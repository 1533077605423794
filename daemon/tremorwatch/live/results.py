"""What a channel's engine has found: until it is written, and as the channel's present state."""

from typing import Any

from tremorwatch._alarm.measure.levels import MinuteLevels
from tremorwatch.config.loaded import ChannelPlan, UntrainedPlan
from tremorwatch.events.event import Event
from tremorwatch.live.recent_regimes import extended
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.tracking import Readings
from tremorwatch.state.levels import level_row, levels_name
from tremorwatch.store.writer import Commit


class ChannelResults:
    def __init__(self, plan: ChannelPlan | UntrainedPlan, checkpoint: dict[str, Any] | None) -> None:
        self._plan = plan
        self._regimes = [each.model_dump() for each in plan.model.regimes] if plan.model else []
        self._reading: dict[str, Any] | None = checkpoint["reading"] if checkpoint else None
        self._recent_regimes: list[list[int]] = checkpoint["strip"] if checkpoint else []
        self._rows: list[dict[str, Any]] = []
        self._level_rows: list[dict[str, Any]] = []
        self.alerts: list[Alert] = []
        self.events: list[Event] = []

    def add_readings(self, readings: Readings) -> None:
        for self._reading, spectrum in zip(readings.rows(), readings.packed_spectra(), strict=True):
            self._rows.append(self._reading | {"spectrum": spectrum})
        self._recent_regimes = extended(self._recent_regimes, readings)

    def add_levels(self, minutes: list[MinuteLevels]) -> None:
        self._level_rows += map(level_row, minutes)

    def write_to(self, commit: Commit, late_seconds: float) -> None:
        commit.history.setdefault(self._plan.id, []).extend(self._rows)
        if self._level_rows:
            commit.history.setdefault(levels_name(self._plan.id), []).extend(self._level_rows)
        commit.add_alerts(self.alerts, late_seconds)
        commit.events += self.events
        self._rows, self._level_rows, self.alerts, self.events = [], [], [], []

    def checkpoint(self) -> dict[str, Any]:
        return {"reading": self._reading, "strip": self._recent_regimes}

    def state(self) -> dict[str, Any]:
        if isinstance(self._plan, UntrainedPlan):
            return {"train_command": self._plan.train_command}
        model = self._plan.model
        regime = model.regime(self._reading["regime"]) if self._reading else None
        return {
            **(self._reading or {}),
            "model": model.hash,
            "regime_name": regime.name if regime else None,
            "bmu_error_threshold": model.calibration.limits.bmu_error_threshold,
            "regimes": self._regimes,
            "strip": self._recent_regimes,
        }
