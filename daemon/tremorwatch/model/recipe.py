"""Everything that decides what training does, and the named presets."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tremorwatch.settings import Settings, choose_preset
from tremorwatch.som.grid import Grid
from tremorwatch.som.schedule import Schedule
from tremorwatch.som.similarity import Similarity
from tremorwatch.spectra.settings import SpectrumSettings


class Cut(Settings):
    """Where the dendrogram is cut."""

    by: Literal["time_coherence", "davies_bouldin", "count", "threshold"] = "time_coherence"
    count: int | None = Field(default=None, ge=1, le=100)
    threshold: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _check_value(self) -> Self:
        if self.by in ("count", "threshold") and getattr(self, self.by) is None:
            raise ValueError(f"a cut by {self.by} needs a {self.by}. Set cut.{self.by} too.")
        return self


class Recipe(Settings):
    spectrum: SpectrumSettings = SpectrumSettings()
    similarity: Similarity = Similarity(measure="wcc")
    grid: Grid = Grid()
    schedule: Schedule = Schedule(epochs=40, last_radius=0.7, winner_only_share=0)
    cut: Cut = Cut()
    group_spectra: int = Field(default=60, ge=4, le=2000)


_THESIS_SCHEDULE = Schedule(algorithm="online", epochs=100, first_radius=10, first_rate=0.1, last_rate=0.001)

PRESETS = {
    "default": Recipe(),
    # Thesis 2.2.1. It names no taper.
    "raoul": Recipe(
        spectrum=SpectrumSettings(
            method="fft",
            window_seconds=12.8,
            step_seconds=6.4,
            konno_ohmachi_bandwidth=0,
            smoothed="amplitude",
            band_hz=(1 / 12.8, 15),
            bin_hz=1 / 12.8,
            median_of=1,
        ),
        similarity=Similarity(measure="euclidean"),
        grid=Grid(columns=20, rows=15, toroidal=False),
        schedule=_THESIS_SCHEDULE,
        group_spectra=120,
    ),
    # Thesis 2.3.1. It leaves open the band, the smoothing bandwidth, the triangle, the map's size and the schedule.
    "ruapehu": Recipe(
        spectrum=SpectrumSettings(
            window_seconds=20.48,
            step_seconds=10,
            segment_seconds=10.24,
            segment_overlap=920 / 1024,
            detrend="mean",
            taper="tukey",
            tukey_share=0.2,
            konno_ohmachi_bandwidth=40,
            smoothed="amplitude",
            median_of=1,
        ),
        schedule=_THESIS_SCHEDULE,
        cut=Cut(by="threshold", threshold=1.06),
        group_spectra=120,
    ),
}


def preset(name: str) -> Recipe:
    return choose_preset(PRESETS, name)
