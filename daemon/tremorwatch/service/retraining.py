"""Retrain one channel of a configuration: find its data, train, compare, and promote."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

from tremorwatch.errors import TremorwatchError
from tremorwatch.evaluation.succession import Succession, first_model, succeed
from tremorwatch.model.calibration import THIN
from tremorwatch.model.file import load_model
from tremorwatch.model.lineage import recut
from tremorwatch.model.model import Model
from tremorwatch.model.recipe import Cut
from tremorwatch.model.versions import promote
from tremorwatch.service.config import ChannelConfig, Config, VolcanoConfig
from tremorwatch.times import Span, describe_duration
from tremorwatch.waveforms import fdsn
from tremorwatch.waveforms.archive import Archive
from tremorwatch.waveforms.backlog import fetch_backlog


class Request(NamedTuple):
    last: int
    include_alerted: bool = False
    force: bool = False
    dry_run: bool = False
    seed: int = 0


class Outcome(NamedTuple):
    channel: str
    result: Literal["trained", "promoted", "refused", "unchanged", "failed"]
    message: str


def retrain_channel(config: Config, volcano: VolcanoConfig, channel: ChannelConfig, request: Request) -> Outcome:
    """A failure is an outcome too, so that one channel cannot keep the others from their turn."""
    path, excluded = config.model_path(channel), config.training.exclude
    try:
        old = load_model(path) if path.exists() else None
        with _recent_data(config, volcano, channel, request.last) as (archive, span):
            if old is None:
                return _install_first(first_model(archive, channel.id, span, excluded, request.seed), path, request)
            rules = config.rules_for(volcano, channel)
            succession = succeed(
                old,
                rules,
                archive,
                channel.id,
                span,
                excluded,
                include_alerted=request.include_alerted,
                seed=request.seed,
            )
        return _install_successor(channel.id, succession, path, request)
    except TremorwatchError as error:
        return Outcome(channel.id, "failed", str(error))


@contextmanager
def _recent_data(
    config: Config, volcano: VolcanoConfig, channel: ChannelConfig, last: int
) -> Iterator[tuple[Archive, Span]]:
    training = config.training
    with tempfile.TemporaryDirectory(prefix="tremorwatch-") as folder:
        if training.archive:
            archive = _indexed(tuple(training.archive))
        elif training.fdsn:
            span = Span(time.time_ns() - last, time.time_ns())
            archive = Archive(fdsn.fetch(training.fdsn, channel.id, span, config.state_dir / "cache"))
        else:
            archive = Archive(
                [fetch_backlog(config.server_for(volcano, channel), channel.id, last, Path(folder) / "backlog")]
            )
        yield archive, archive.last(channel.id, last)


@cache
def _indexed(sources: tuple[Path, ...]) -> Archive:
    return Archive(sources)


def _install_first(model: Model, path: Path, request: Request) -> Outcome:
    if not request.dry_run:
        promote(model, path)
    duration = model.provenance.spectra * model.recipe.spectrum.step
    caution = " That is thin: retrain when there is more." if duration < THIN else ""
    message = f"Model {model.hash}, from {describe_duration(duration)}, has {len(model.regimes)} regime(s).{caution}"
    return Outcome(model.provenance.channel, "trained", message)


def _install_successor(channel: str, succession: Succession | None, path: Path, request: Request) -> Outcome:
    if succession is None:
        return Outcome(
            channel, "unchanged", "Too little has been recorded since the last training to compare models on."
        )
    old, new = succession.old, succession.new
    figures = (
        f"On the last {describe_duration(succession.held_out.end - succession.held_out.start)}, held out: "
        f"BMU error {old.bmu_error:.3g} to {new.bmu_error:.3g}, alarms {old.alarms} to {new.alarms}."
    )
    if succession.objection and not request.force:
        return Outcome(channel, "refused", f"The new model is worse: {succession.objection}. {figures}")
    if not request.dry_run:
        promote(succession.model, path)
    model = succession.model
    has_more = len(recut(model, Cut()).regimes) > len(model.regimes)
    hint = f" The data now shows more regimes: see `tremorwatch model recut {path}`." if has_more else ""
    return Outcome(channel, "promoted", f"Model {model.hash}. {figures}{hint}")
