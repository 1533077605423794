"""How a wavefield is cut into windows and bands."""

import math
from typing import Self

from pydantic import Field, model_validator

from tremorwatch.settings import Settings


class WavefieldSettings(Settings):
    band_hz: tuple[float, float] = (1, 15)
    winfac: float = Field(default=5, ge=2, le=1000)  # periods of the band's centre in a window
    slowest_velocity: float | None = Field(default=None, gt=0)  # that f-k looks for, in m/s; by default, from the array

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        low, high = self.band_hz
        if not 0.001 <= low < high:
            raise ValueError(
                f"the band {low:g}-{high:g} Hz is empty. Give a low and a higher frequency, from 0.001 Hz."
            )
        return self

    @property
    def centre_hz(self) -> float:
        return math.sqrt(math.prod(self.band_hz))

    @property
    def window_seconds(self) -> float:
        """Equation 2."""
        return self.winfac / self.centre_hz
