"""The channels that a replay or an evaluation runs over: one with its model, or a whole network."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

from tremorwatch._alarm.volcano import VolcanoMonitor
from tremorwatch.config.file import load_config
from tremorwatch.config.loaded import ChannelPlan, LoadedConfig, UntrainedPlan
from tremorwatch.errors import SettingsError
from tremorwatch.library.arguments import PathName
from tremorwatch.library.reporting import QUIET, Reporter
from tremorwatch.library.training import ChannelModel, load_model
from tremorwatch.model.model import Model
from tremorwatch.monitor.settings import NetworkSettings, Rules
from tremorwatch.waveforms.archive import Archive
from tremorwatch.waveforms.channel_ids import spelling_among
from tremorwatch.waveforms.inventory import Metadata
from tremorwatch.waveforms.response import Response

Network = PathName | Iterable[Model | PathName] | Mapping[str, Model | PathName]


class ReplayInput(NamedTuple):
    archive: Archive
    channels: list[ChannelPlan]
    votes: list[VolcanoMonitor]
    untrained: Sequence[UntrainedPlan] = ()

    @classmethod
    def of_channel(
        cls,
        archive: Archive,
        model: ChannelModel,
        pattern: str | None,
        rules: Rules,
        inventory: Metadata | None = None,
        reporter: Reporter = QUIET,
    ) -> Self:
        """By default the channel that the model was trained on, if the data has it."""
        trained_on = None if pattern else spelling_among(model.provenance.channel, archive.channels)
        plan = _plan(trained_on or archive.choose_channel(pattern), None, model, rules, inventory, reporter)
        return cls(archive, [plan], [_monitor(None, [plan], NetworkSettings())])

    @classmethod
    def of_config(
        cls,
        open_archive: Callable[[list[str]], Archive],
        config: Path,
        rule_changes: Mapping[str, Any],
        reporter: Reporter = QUIET,
    ) -> Self:
        """`open_archive` is given the channels' ids."""
        loaded = LoadedConfig(load_config(config))
        for warning in loaded.warnings():
            reporter.warn(warning)
        channels = [_overridden(each, rule_changes) for each in loaded.channels.values()]
        untrained = [_overridden(each, rule_changes) for each in loaded.untrained_plans()]
        votes, notices = loaded.votes(), {each.id: each.rules.notice for each in (*channels, *untrained)}
        for vote in votes:
            vote.notices = {channel: notices[channel] for channel in vote.channels}
        return cls(open_archive(list(notices)), channels, votes, untrained)

    @classmethod
    def of_network(
        cls, archive: Archive, network: Network, changes: Mapping[str, Any], volcano: str, inventory: Metadata | None
    ) -> Self:
        """From a configuration file, or from the models of one volcano, which has the settings `network`."""
        if not isinstance(network, Iterable) or isinstance(network, str):
            if isinstance(network, Model) or inventory is not None:
                raise SettingsError("Give a list of models, or a configuration file, which names its own StationXML.")
            return cls.of_config(lambda _: archive, Path(network), changes)
        rules = Rules().overridden({key: value for key, value in changes.items() if key != "network"}, "the rules")
        models = [model_of(each) for each in (network.values() if isinstance(network, Mapping) else network)]
        ids = list(network) if isinstance(network, Mapping) else [each.provenance.channel for each in models]
        if not ids or len(set(ids)) < len(ids):
            raise SettingsError("A network needs one model for each channel. To share one, give {channel: model}.")
        plans = [_plan(channel, volcano, each, rules, inventory) for channel, each in zip(ids, models, strict=True)]
        settings = NetworkSettings.checked(changes.get("network", {}), "network")
        if settings.arrestor not in (None, *ids):
            raise SettingsError(f"The arrestor {settings.arrestor} is not one of the channels. Add its model.")
        return cls(archive, plans, [_monitor(volcano, plans, settings)])


def _monitor(volcano: str | None, plans: Sequence[ChannelPlan], settings: NetworkSettings) -> VolcanoMonitor:
    notices = {each.id: each.rules.notice for each in plans}
    activities = {each.id: each.model.calibration.activity for each in plans}
    return VolcanoMonitor(volcano, list(notices), settings, notices, activities=activities)


def model_of(model: Model | PathName) -> ChannelModel:
    if isinstance(model, Model):
        return model if isinstance(model, ChannelModel) else ChannelModel.of(model)
    if not isinstance(model, str) and not hasattr(model, "__fspath__"):
        raise SettingsError(f"A {type(model).__name__} is no model. Give what `train` returned, or its file.")
    return load_model(model)


def _plan(
    channel: str,
    volcano: str | None,
    model: ChannelModel,
    rules: Rules,
    inventory: Metadata | None,
    reporter: Reporter = QUIET,
) -> ChannelPlan:
    response = None if inventory is None else Response(inventory, channel)
    sources = tuple(each for each in model.sources if each.channel.upper() == channel.upper())
    plan = ChannelPlan(channel, volcano, model, rules, response, None, sources=sources)
    if plan.warning:
        reporter.warn(plan.warning)
    return plan


def _overridden(plan: Any, changes: Mapping[str, Any]) -> Any:
    return plan._replace(rules=plan.rules.overridden(changes, "the rules"))
