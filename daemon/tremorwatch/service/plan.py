"""A configuration with the files it names loaded: everything that can be wrong before the first packet."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from tremorwatch.model.file import load_model
from tremorwatch.model.model import Model
from tremorwatch.monitor.engine import Engine
from tremorwatch.monitor.network import NetworkVote
from tremorwatch.monitor.settings import Rules
from tremorwatch.service.config import Config
from tremorwatch.waveforms.response import Response


class ChannelPlan(NamedTuple):
    id: str
    volcano: str
    model: Model
    rules: Rules
    response: Response | None

    def engine(self) -> Engine:
        return Engine(self.model, self.id, volcano=self.volcano, rules=self.rules, response=self.response)


class Plan:
    def __init__(self, config: Config) -> None:
        self.config = config
        load_once = cache(load_model)
        self.channels: dict[str, ChannelPlan] = {}
        for volcano, channel in config.channels():
            stationxml = channel.stationxml or volcano.stationxml
            response = Response(stationxml, channel.id) if stationxml else None
            rules = config.rules_for(volcano, channel)
            self.channels[channel.id] = ChannelPlan(channel.id, volcano.name, load_once(channel.model), rules, response)

    def votes(self) -> list[NetworkVote]:
        return [
            NetworkVote(each.name, [channel.id for channel in each.channel], each.network)
            for each in self.config.volcano
        ]

    def warnings(self) -> Iterator[str]:
        for channel in self.channels.values():
            if (trained_on := channel.model.provenance.channel) != channel.id:
                yield f"The model of {channel.id} was trained on {trained_on}. Expect false alarms."
