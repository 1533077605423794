"""The set-up of `tremorwatch demo`: models and a configuration for the synthetic volcano."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

from tremorwatch.config.file import Config
from tremorwatch.model.file import save_model
from tremorwatch.model.fitting import fit_model
from tremorwatch.model.recipe import Recipe
from tremorwatch.model.training_set import gather
from tremorwatch.simulator.volcano import BACKLOG, NAME, STATIONS, SyntheticVolcano
from tremorwatch.times import format_time, parse_time

SPEED = 240
CRISIS_SPEED = 180  # slow enough to read each step
STORY = (
    "It replays the last three hours in a minute: some degassing that the maps know, then a weak tremor that they\n"
    "have never seen, which is a warning. It grows, and turns critical. After that it goes on in real time."
)
_ADVICE = "Look at the cameras, then call the scientist in charge."


def volcano_at(now: int, *, crisis: bool = False) -> SyntheticVolcano:
    return SyntheticVolcano(origin=now - BACKLOG, crisis=crisis)


def lasting_volcano() -> SyntheticVolcano:
    """The same record whenever it is started, so that a daemon can resume."""
    return SyntheticVolcano(origin=parse_time("2025-01-01"))


def train_models(
    volcano: SyntheticVolcano, folder: Path, on_progress: Callable[[float], None] = lambda share: None
) -> None:
    recipe = Recipe()
    for done, station in enumerate(STATIONS, start=1):
        model = fit_model(gather(volcano.packets(station, volcano.training_span), recipe.spectrum), recipe)
        for regime, name in zip(model.regimes, ("quiet", "degassing"), strict=False):
            model = model.relabelled(regime.id, {"name": name, "severity": "info"})
        save_model(model, folder / f"{station.channel}.npz")
        on_progress(done / len(STATIONS))


def config_for(volcano: SyntheticVolcano, folder: Path, seedlink_port: int, http_port: int) -> Config:
    channels = [{"id": station.channel, "model": folder / f"{station.channel}.npz"} for station in STATIONS]
    values = {
        "state_dir": folder / "state",
        "seedlink": {"address": f"127.0.0.1:{seedlink_port}", "start": format_time(volcano.origin)},
        "http": {"port": http_port},
        "volcano": [{"name": NAME, "advice": _ADVICE, "channel": channels}],
    }
    return Config.checked(values, "the demo")


def has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser over the demo's own output."""
    return sys.platform == "darwin" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
