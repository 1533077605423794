"""A configuration with the files it names loaded: everything that can be wrong before the first packet."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from tremorwatch.model.file import load_model
from tremorwatch.model.model import Model
from tremorwatch.monitor.engine import Engine
from tremorwatch.monitor.network import NetworkVote
from tremorwatch.monitor.settings import Rules
from tremorwatch.service.config import ChannelConfig, Config, VolcanoConfig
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
    def __init__(self, config: Config) -> None:
        self.config = config
        load_once = cache(load_model)
        self.channels = {each.id: plan_channel(config, volcano, each, load_once) for volcano, each in config.channels()}

    def votes(self) -> list[NetworkVote]:
        volcanoes = self.config.volcano
        return [NetworkVote(each.name, [channel.id for channel in each.channel], each.network) for each in volcanoes]

    def warnings(self) -> list[str]:
        return [channel.warning for channel in self.channels.values() if channel.warning]


def plan_channel(
    config: Config, volcano: VolcanoConfig, channel: ChannelConfig, load: Callable[[Path], Model] = load_model
) -> ChannelPlan:
    stationxml = channel.stationxml or volcano.stationxml
    return ChannelPlan(
        id=channel.id,
        volcano=volcano.name,
        model=load(channel.model),
        rules=config.rules_for(volcano, channel),
        response=Response(stationxml, channel.id) if stationxml else None,
        start=config.server_for(volcano, channel).start,
    )
