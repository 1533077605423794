"""How the learning rate and the neighbourhood shrink over the epochs (thesis 1.2.3 and 1.2.4)."""

from typing import Literal, TypeAlias

import numpy as np
from pydantic import Field

from tremorwatch.arrays import Floats
from tremorwatch.settings import Settings

Decay: TypeAlias = Literal["linear", "exponential", "inverse_time"]
Neighbourhood: TypeAlias = Literal["gaussian", "bubble"]

_LAST_CURVED_RADIUS = 0.3  # the curved decays never reach 0; at this radius a neighbour's weight is 0.004
_NEGLIGIBLE_WEIGHT = 1e-6


class Schedule(Settings):
    algorithm: Literal["online", "batch"] = "batch"
    initialisation: Literal["samples", "random"] = "samples"
    epochs: int = Field(default=100, ge=1, le=10_000)
    neighbourhood: Neighbourhood = "gaussian"
    decay: Decay = "linear"
    first_radius: float | None = Field(default=None, ge=0)  # by default, a quarter of the map's longer side
    last_radius: float = Field(default=0, ge=0)
    winner_only_share: float = Field(default=0.5, ge=0, lt=1)  # the last part of training, at radius 0
    first_rate: float = Field(default=0.1, gt=0, le=1)  # the rates are for online training only
    last_rate: float = Field(default=0.001, gt=0, le=1)

    def rates(self) -> Floats:
        return _decay(self.decay, self.first_rate, self.last_rate, np.linspace(0, 1, self.epochs))

    def radii(self, longer_side: int) -> Floats:
        first = longer_side / 4 if self.first_radius is None else self.first_radius
        ordering_epochs = max(1, round(self.epochs * (1 - self.winner_only_share)))
        radii = np.zeros(self.epochs)
        if first > 0:
            last = min(first, self.last_radius if self.decay == "linear" else self.last_radius or _LAST_CURVED_RADIUS)
            radii[:ordering_epochs] = _decay(self.decay, first, last, np.arange(ordering_epochs) / ordering_epochs)
        return radii


def neighbourhood_weights(distances: Floats, radius: float, shape: Neighbourhood = "gaussian") -> Floats:
    """Equation 1.3 or 1.5. At radius 0 only the winner has weight."""
    if shape == "bubble" or radius == 0:
        return (distances <= radius + 1e-6).astype(distances.dtype)
    weights = np.exp(-0.5 * np.square(distances / float(radius)))
    return np.where(weights < _NEGLIGIBLE_WEIGHT, 0, weights)


def _decay(law: Decay, first: float, last: float, progress: Floats) -> Floats:
    """Equations 1.7 and 1.8, with the time constant that arrives at `last` when `progress` is 1."""
    if law == "exponential":
        return first * (last / first) ** progress
    if law == "inverse_time":
        return first / (1 + (first / last - 1) * progress)
    return first + (last - first) * progress
