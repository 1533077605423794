"""What a replay keeps of a channel for its report: a few numbers for each spectrum, and one spectrum a minute."""

from functools import cached_property

import numpy as np

from tremorwatch.arrays import Samples
from tremorwatch.model.model import Model
from tremorwatch.monitor.tracking import Readings
from tremorwatch.times import MINUTE

MOST_CHANNELS = 20


class ChannelLog:
    def __init__(self, channel: str, model: Model) -> None:
        self.channel = channel
        self.model = model
        self._parts: list[dict[str, Samples]] = []

    def __bool__(self) -> bool:
        return bool(self._parts)

    def __getitem__(self, name: str) -> Samples:
        """Once everything has been added."""
        return self._columns[name]

    def add(self, readings: Readings) -> None:
        track = readings.track
        each_minute = track.times % MINUTE < self.model.recipe.spectrum.step
        numbers = {
            "regime": readings.regime,
            "outlier_score": readings.outlier_score,
            "bmu_error": track.bmu_error_median,
            "centre": track.hits.centre_of_mass,
            "moment": track.hits.moment_of_inertia,
            "rsam": track.measures.rsam,
            "spectrum": readings.decibels[each_minute],
        }
        nodes = {"bmu": track.bmu.astype(np.int16), "largest_node": track.hits.largest_node.astype(np.int16)}
        times = {"time": track.times, "spectrum_time": track.times[each_minute]}
        self._parts.append({name: values.astype(np.float32) for name, values in numbers.items()} | nodes | times)

    @cached_property
    def _columns(self) -> dict[str, Samples]:
        return {name: np.concatenate([part[name] for part in self._parts]) for name in self._parts[0]}
