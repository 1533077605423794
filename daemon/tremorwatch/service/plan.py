"""A configuration with the files it names loaded: everything that can be wrong before the first packet."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from tremorwatch.model.file import load_model
from tremorwatch.model.model import Model
from tremorwatch.monitor.engine import Engine
from tremorwatch.monitor.network import NetworkVote
from tremorwatch.monitor.settings import Rules
from tremorwatch.service.config import ChannelConfig, Config, VolcanoConfig
from tremorwatch.service.model_files import stamp_of
from tremorwatch.waveforms.response import Response


class ChannelPlan(NamedTuple):
    id: str
    volcano: str
    model: Model
    rules: Rules
    response: Response | None
    start: int | None

    @property
    def warning(self) -> str | None:
        trained_on = self.model.provenance.channel
        return (
            None
            if trained_on == self.id
            else f"The model of {self.id} was trained on {trained_on}. Expect false alarms."
        )

    def engine(self) -> Engine:
        return Engine(self.model, self.id, volcano=self.volcano, rules=self.rules, response=self.response)


class Plan:
    def __init__(self, config: Config, predecessor: "Plan | None" = None) -> None:
        """Models whose files have not changed are taken from the `predecessor`."""
        self.config = config
        self.stamps = {path: stamp_of(path) for path in (config.model_path(each) for _, each in config.channels())}
        known = predecessor._models if predecessor else {}
        self._models: dict[Path, Model] = {
            path: model
            for path, model in known.items()
            if predecessor and self.stamps.get(path) == predecessor.stamps[path]
        }
        self.channels: dict[str, ChannelPlan] = {}
        self.untrained: dict[str, str] = {}  # channel: volcano
        for volcano, channel in config.channels():
            if is_untrained(config, channel):
                self.untrained[channel.id] = volcano.name
            else:
                self.channels[channel.id] = plan_channel(config, volcano, channel, self._load)

    def votes(self) -> list[NetworkVote]:
        volcanoes = self.config.volcano
        return [NetworkVote(each.name, [channel.id for channel in each.channel], each.network) for each in volcanoes]

    def warnings(self) -> list[str]:
        untrained = [untrained_warning(self.config, channel) for channel in self.untrained]
        return untrained + [channel.warning for channel in self.channels.values() if channel.warning]

    def _load(self, path: Path) -> Model:
        if path not in self._models:
            self._models[path] = load_model(path)
        return self._models[path]


def is_untrained(config: Config, channel: ChannelConfig) -> bool:
    """A model that is named but missing is an error instead."""
    return channel.model is None and not config.model_path(channel).exists()


def untrained_warning(config: Config, channel: str) -> str:
    return f"{channel} has no model yet, and is not watched. Run: {config.train_command(channel)}"


def plan_channel(
    config: Config, volcano: VolcanoConfig, channel: ChannelConfig, load: Callable[[Path], Model] = load_model
) -> ChannelPlan:
    stationxml = channel.stationxml or volcano.stationxml
    return ChannelPlan(
        id=channel.id,
        volcano=volcano.name,
        model=load(config.model_path(channel)),
        rules=config.rules_for(volcano, channel),
        response=Response(stationxml, channel.id) if stationxml else None,
        start=config.server_for(volcano, channel).start,
    )
