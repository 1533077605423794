"""How H/V is computed and clustered, and the named presets."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tremorwatch.arrays import Floats
from tremorwatch.settings import Settings, choose_preset
from tremorwatch.som.grid import Grid
from tremorwatch.som.schedule import Schedule

_MOST_SECONDS = 600


class HvsrSettings(Settings):
    """Lengths that are left out follow from the bottom of the band."""

    band_hz: tuple[float, float] = (0.3, 20)
    points: int = Field(default=256, ge=32, le=4096)
    spacing: Literal["log", "linear"] = "log"
    konno_ohmachi_bandwidth: float = Field(default=40, ge=5, le=200)
    horizontals: Literal["squared_average", "geometric_mean", "arithmetic_mean", "total", "maximum"] = "squared_average"
    rotate: bool = False
    classical_seconds: float | None = Field(default=None, ge=1, le=_MOST_SECONDS)
    window_seconds: float | None = Field(default=None, ge=1, le=_MOST_SECONDS)  # of the windows that the map sees
    segment_seconds: float | None = Field(default=None, ge=0.5, le=_MOST_SECONDS)
    step_seconds: float | None = Field(default=None, ge=0.05, le=_MOST_SECONDS)
    exponent: float = Field(default=0.5, gt=0, le=1)  # the map sees H/V to this power, so that no one peak rules it
    triangle_bins: int = Field(default=4, ge=1, le=64)
    grid: Grid = Grid(columns=10, rows=10)
    schedule: Schedule = Schedule(epochs=20, last_radius=0.5, winner_only_share=0.2)
    cut_at: float | None = Field(default=None, gt=1)  # on 1 / WCC; by default, from the record's own scatter
    clusters: int | None = Field(default=None, ge=1, le=100)
    least_stability: float = Field(default=0.5, ge=0, le=1)

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        low, high = self.band_hz
        if not 0.02 <= low < high / 1.5:
            raise ValueError("the band must begin at 0.02 Hz or more, and end at least 1.5 times as high. Widen it.")
        segment, window, _ = self.lengths
        if segment > window:
            raise ValueError("segment_seconds is longer than window_seconds. Shorten the segments.")
        if min(segment, self.classical_window_seconds) * low < 1:
            raise ValueError(
                f"the windows cannot resolve {low:g} Hz. Raise the band, or make them {1 / low:.3g} s or more."
            )
        return self

    @property
    def frequencies_hz(self) -> Floats:
        low, high = self.band_hz
        return np.geomspace(low, high, self.points) if self.spacing == "log" else np.linspace(low, high, self.points)

    @property
    def classical_window_seconds(self) -> float:
        """SESAME asks for ten periods."""
        return self.classical_seconds or max(20.0, round(10.5 / self.band_hz[0]))

    @property
    def lengths(self) -> tuple[float, float, float]:
        """Of a Welch segment, a window, and the step between windows, in seconds."""
        segment = self.segment_seconds or min(max(6.0, 3 / self.band_hz[0]), self.window_seconds or _MOST_SECONDS)
        window = self.window_seconds or min(1.5 * segment, _MOST_SECONDS)
        return segment, window, self.step_seconds or window / 15


PRESETS = {
    "default": HvsrSettings(),
    # Thesis 3.3.1: one segment of 320 samples every 15, padded to 1024, at 50 Hz. It leaves the triangle open.
    "salta": HvsrSettings(
        band_hz=(0.7, 7),
        points=130,
        spacing="linear",
        window_seconds=6.4,
        segment_seconds=6.4,
        step_seconds=0.3,
        exponent=1,
        triangle_bins=10,
        grid=Grid(columns=40, rows=40),
        schedule=Schedule(algorithm="online", first_radius=40, first_rate=0.15, last_rate=0.001),
        cut_at=1.033,
    ),
    "geopsy": HvsrSettings(band_hz=(0.3, 40), points=2048, classical_seconds=59.99),
}


def preset(name: str) -> HvsrSettings:
    return choose_preset(PRESETS, name)
