"""A configuration with the files it names loaded: everything that can be wrong before the first packet."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tremorwatch._alarm.decide.wording import listed
from tremorwatch._alarm.measure.outlier.daily import thinned
from tremorwatch._alarm.volcano import VolcanoMonitor
from tremorwatch.config.file import ChannelConfig, Config, VolcanoConfig
from tremorwatch.config.model_files import stamp_of
from tremorwatch.config.shard import WHOLE, Shard
from tremorwatch.errors import ModelError
from tremorwatch.events.engine import EventEngine
from tremorwatch.events.settings import EventSettings
from tremorwatch.model.file import load_model
from tremorwatch.model.model import Model
from tremorwatch.model.recipe import Recipe
from tremorwatch.model.sources import KnownSource, load_sources, sources_file
from tremorwatch.monitor.level_engine import LevelEngine
from tremorwatch.monitor.rules.threshold import ThresholdRule
from tremorwatch.monitor.settings import Rules
from tremorwatch.waveforms.packet import plain_channel_id
from tremorwatch.waveforms.response import Response

if TYPE_CHECKING:
    from tremorwatch.events.model import EventModel  # slow to load, so only where a channel needs it

_NO_EVENTS = EventSettings()
_MOST_WHOLE_MODELS = 50


class ChannelPlan(NamedTuple):
    id: str
    volcano: str | None
    model: Model
    rules: Rules
    response: Response | None
    start: int | None
    events: EventSettings = _NO_EVENTS
    event_model: "EventModel | None" = None
    sources: tuple[KnownSource, ...] = ()

    @property
    def warning(self) -> str | None:
        trained_on = self.model.provenance.channel
        return (
            None
            if plain_channel_id(trained_on) == plain_channel_id(self.id)
            else f"The model of {self.id} was trained on {trained_on}. Expect false alarms."
        )

    @property
    def warnings(self) -> list[str]:
        warnings = [self.warning] if self.warning else []
        if self.events.enabled:
            from tremorwatch.events.cataloguer import warnings_for

            warnings += warnings_for(self.id, self.events, self.event_model)
        return warnings

    def engine(self, *, on_its_own: bool = True) -> EventEngine:
        engine = EventEngine(
            self.model,
            self.id,
            volcano=self.volcano,
            rules=self.rules,
            response=self.response,
            on_its_own=on_its_own,
            sources=self.sources,
        )
        if self.events.enabled:
            from tremorwatch.events.cataloguer import Cataloguer

            engine.cataloguer = Cataloguer(self.id, self.volcano, self.events, self.event_model)
        return engine


class UntrainedPlan(NamedTuple):
    """A channel that has no model yet. Its level and events are still measured."""

    id: str
    volcano: str
    rules: Rules
    start: int | None
    train_command: str
    response: Response | None = None
    model: None = None

    def engine(self, *, on_its_own: bool = True) -> LevelEngine:
        return LevelEngine(self.id, self.volcano, self.rules, self.response, on_its_own=on_its_own)


class LoadedConfig:
    def __init__(
        self,
        config: Config,
        shard: Shard = WHOLE,
        predecessor: "LoadedConfig | None" = None,
        *,
        lenient: bool = False,
        lean: bool = False,
    ) -> None:
        """Models whose files have not changed are taken from the `predecessor`; if `lenient`, so are bad ones.

        If `lean`, the models of a large network keep only what the engines need.
        """
        self.config, self.shard = config, shard
        self.volcanoes = shard.volcanoes(config)
        places = [(volcano, channel) for volcano in self.volcanoes for channel in volcano.channel]
        self._is_lean = lean and len(places) > _MOST_WHOLE_MODELS
        self.stamps = {path: stamp_of(path) for path in (config.model_path(channel) for _, channel in places)}
        self.problems: dict[Path, str] = {}  # model files that could not be loaded anew
        self._models: dict[Path, Model] = {}
        self._event_models: dict[Path, EventModel] = {}
        self._earlier, self._lenient = predecessor, lenient
        self.channels: dict[str, ChannelPlan] = {}
        self.untrained: dict[str, str] = {}  # channel: volcano
        self._untrained_plans: list[UntrainedPlan] = []
        for volcano, channel in places:
            if self._has_model(channel):
                self.channels[channel.id] = plan_channel(
                    config, volcano, channel, self._models.__getitem__, self._event_model, self._sources
                )
            else:
                self.untrained[channel.id] = volcano.name
                self._untrained_plans.append(plan_untrained(config, volcano, channel))
        self._earlier = None

    def untrained_plans(self) -> list[UntrainedPlan]:
        return list(self._untrained_plans)

    def votes(self) -> list[VolcanoMonitor]:
        plans: list[ChannelPlan | UntrainedPlan] = [*self.channels.values(), *self._untrained_plans]
        notices = {each.id: each.rules.notice for each in plans}
        votes = []
        for volcano in self.volcanoes:
            channels = [channel.id for channel in volcano.channel]
            own = {each: notices[each] for each in channels}
            activities = {
                each: plan.model.calibration.activity for each in channels if (plan := self.channels.get(each))
            }
            options: dict[str, Any] = {"activities": activities, "advice": volcano.advice}
            votes.append(VolcanoMonitor(volcano.name, channels, volcano.network, own, **options))
        return votes

    def warnings(self) -> list[str]:
        untrained = [untrained_warning(self.config, channel) for channel in self.untrained]
        older = [each.id for each in self.channels.values() if each.model.calibration.activity is None]
        untrained += [_older_models_warning(older)] if older else []
        return untrained + [warning for channel in self.channels.values() for warning in channel.warnings]

    def note_doubts_at(self, time: int) -> None:
        """Enter in the account what is doubtful about the responses that are in force then."""
        for response in filter(None, (channel.response for channel in self.channels.values())):
            response.epochs_at(np.array([time]))

    def _has_model(self, channel: ChannelConfig) -> bool:
        path, earlier = self.config.model_path(channel), self._earlier
        old = earlier._models.get(path) if earlier else None
        if earlier and old and earlier.stamps[path] == self.stamps[path] and path not in earlier.problems:
            self._models[path] = old
        elif path not in self._models and (old or not is_untrained(self.config, channel)):
            try:
                model = _slimmed(load_model(path))
                self._models[path] = model.for_watching_only() if self._is_lean else model
            except ModelError as error:
                if not self._lenient:
                    raise
                self.problems[path] = str(error)
                self._models |= {path: old} if old else {}
        return path in self._models

    def _sources(self, model: Path, channel: str) -> tuple[KnownSource, ...]:
        path = sources_file(model)
        self.stamps[path] = stamp_of(path)
        try:
            return load_sources(model, channel)
        except ModelError as error:
            if not self._lenient:
                raise
            self.problems[path] = str(error)
            earlier = self._earlier.channels.get(channel) if self._earlier else None
            return earlier.sources if earlier else ()

    def _event_model(self, path: Path) -> "EventModel":
        if path not in self._event_models:
            self.stamps[path] = stamp_of(path)
            try:
                self._event_models[path] = _load_event_model(path)
            except ModelError as error:
                if not (self._lenient and self._earlier and path in self._earlier._event_models):
                    raise
                self.problems[path], self._event_models[path] = str(error), self._earlier._event_models[path]
        return self._event_models[path]


def _load_event_model(path: Path) -> "EventModel":
    from tremorwatch.events.model import load_event_model

    return load_event_model(path)


def _slimmed(model: Model) -> Model:
    """The hits of a few weeks outweigh the rest of the model, and most channels have the same recipe."""
    return replace(model, hits=thinned(model.hits), recipe=_shared(model.recipe))


@lru_cache(maxsize=64)
def _shared(recipe: Recipe) -> Recipe:
    return recipe


def is_untrained(config: Config, channel: ChannelConfig) -> bool:
    """A model that is named but missing is an error instead."""
    return channel.model is None and not config.model_path(channel).exists()


def untrained_warning(config: Config, channel: str) -> str:
    return f"{channel} has no model yet, so only strong shaking is noticed there. Run: {config.train_command(channel)}"


def _older_models_warning(channels: list[str]) -> str:
    return (
        f"The model of {listed(channels)} has no record of the usual activity. It works, but retraining would add how "
        "often events come, how large they are and how much tremor there is, so that the usual ones send no notice "
        "and their end is told as a lull."
    )


def plan_channel(
    config: Config,
    volcano: VolcanoConfig,
    channel: ChannelConfig,
    load: Callable[[Path], Model] = load_model,
    load_events: Callable[[Path], "EventModel"] = _load_event_model,
    load_known: Callable[[Path, str], tuple[KnownSource, ...]] = load_sources,
) -> ChannelPlan:
    events, rules = config.events_for(volcano, channel), config.rules_for(volcano, channel)
    return ChannelPlan(
        id=channel.id,
        volcano=volcano.name,
        model=load(config.model_path(channel)),
        rules=rules,
        response=_response(volcano, channel, rules),
        start=config.server_for(volcano, channel).start,
        events=events,
        event_model=load_events(events.model) if events.enabled and events.model else None,
        sources=load_known(config.model_path(channel), channel.id),
    )


def plan_untrained(config: Config, volcano: VolcanoConfig, channel: ChannelConfig) -> UntrainedPlan:
    rules, start = config.rules_for(volcano, channel), config.server_for(volcano, channel).start
    response = _response(volcano, channel, rules) if rules.threshold.needs_response else None
    return UntrainedPlan(channel.id, volcano.name, rules, start, config.train_command(channel.id), response)


def _response(volcano: VolcanoConfig, channel: ChannelConfig, rules: Rules) -> Response | None:
    """It also refuses a threshold that could never be computed."""
    stationxml = channel.stationxml or volcano.stationxml
    response = Response(stationxml, channel.id) if stationxml else None
    if response and volcano.vent:
        response.reduce_to(volcano.vent, channel.id)
    ThresholdRule(channel.id, rules.threshold, response is not None, response.reduction if response else None)
    return response
