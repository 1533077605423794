"""What decides how an event classifier is trained, and the named presets."""

from typing import Literal

from pydantic import Field

from tremorwatch.events.features import default_features
from tremorwatch.events.paper_features import PAPER_BAND_HZ, paper_features, prepared
from tremorwatch.settings import Settings, choose_preset
from tremorwatch.waveforms.packet import Packet


class EventRecipe(Settings):
    method: Literal["default", "llaima"] = "default"
    least_confidence: float = Field(default=0.5, ge=0, le=1)
    trees: int = Field(default=200, ge=10, le=500)  # for the default method
    # For the paper's: whether an SVM is chosen by its error, or by the mean of its sensitivity and specificity.
    criterion: Literal["error", "balance"] = "error"
    grid_step: int = Field(default=1, ge=1, le=15)  # in powers of two

    def features_of(self, waveform: Packet) -> dict[str, float]:
        if self.method == "llaima":
            return paper_features(prepared(waveform, PAPER_BAND_HZ))
        return default_features(waveform)


PRESETS = {"default": EventRecipe(), "llaima": EventRecipe(method="llaima", least_confidence=0)}


def preset(name: str) -> EventRecipe:
    return choose_preset(PRESETS, name)
