"""Retrain one channel of a configuration: find its data, train, compare, and promote."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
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
from tremorwatch.monitor.settings import Rules
from tremorwatch.service.config import Config
from tremorwatch.times import Span, describe_duration
from tremorwatch.waveforms import fdsn
from tremorwatch.waveforms.archive import Archive
from tremorwatch.waveforms.backlog import fetch_backlog
from tremorwatch.waveforms.link import Server


class Task(NamedTuple):
    """All that retraining one channel needs, and none of the configuration's secrets."""

    channel: str
    model: Path
    rules: Rules
    source: Archive | str | Server  # files, an FDSN service, or the SeedLink server
    cache: Path
    last: int
    excluded: list[Span]
    include_alerted: bool
    force: bool
    seed: int


class Outcome(NamedTuple):
    channel: str
    result: Literal["trained", "promoted", "refused", "unchanged", "failed"]
    message: str
    model: Model | None = None  # to be installed


def plan_retraining(
    config: Config, pattern: str, last: int | None, *, include_alerted: bool, force: bool, seed: int
) -> list[Task]:
    training = config.training
    archive = Archive(training.archive) if training.archive else None
    return [
        Task(
            channel=channel.id,
            model=config.model_path(channel),
            rules=config.rules_for(volcano, channel),
            source=archive.only(channel.id) if archive else training.fdsn or config.server_for(volcano, channel),
            cache=config.state_dir / "cache",
            last=last or training.last,
            excluded=training.exclude,
            include_alerted=include_alerted,
            force=force,
            seed=seed,
        )
        for volcano, channel in config.channels()
        if fnmatchcase(channel.id, pattern.upper())
    ]


def retrain_channel(task: Task) -> Outcome:
    """Changes no model, so it can be repeated. A failure is an outcome too: the other channels get their turn."""
    try:
        old = load_model(task.model) if task.model.exists() else None
        with _recent_data(task) as archive:
            span = archive.last(task.channel, task.last)
            if old is None:
                return _first(first_model(archive, task.channel, span, task.excluded, task.seed))
            return _judged(
                task,
                succeed(
                    old,
                    task.rules,
                    archive,
                    task.channel,
                    span,
                    task.excluded,
                    include_alerted=task.include_alerted,
                    seed=task.seed,
                ),
            )
    except TremorwatchError as error:
        return Outcome(task.channel, "failed", str(error))


def install(task: Task, outcome: Outcome) -> Outcome:
    try:
        if outcome.model:
            promote(outcome.model, task.model)
    except TremorwatchError as error:
        return Outcome(task.channel, "failed", str(error))
    return outcome


@contextmanager
def _recent_data(task: Task) -> Iterator[Archive]:
    if isinstance(task.source, Archive):
        yield task.source
    elif isinstance(task.source, str):
        yield Archive(
            fdsn.fetch(task.source, task.channel, Span(time.time_ns() - task.last, time.time_ns()), task.cache)
        )
    else:
        with tempfile.TemporaryDirectory(prefix="tremorwatch-") as folder:
            yield Archive([fetch_backlog(task.source, task.channel, task.last, Path(folder) / "backlog")])


def _first(model: Model) -> Outcome:
    duration = model.provenance.spectra * model.recipe.spectrum.step
    caution = " That is thin: retrain when there is more." if duration < THIN else ""
    message = f"Model {model.hash}, from {describe_duration(duration)}, has {len(model.regimes)} regime(s).{caution}"
    return Outcome(model.provenance.channel, "trained", message, model)


def _judged(task: Task, succession: Succession | None) -> Outcome:
    if succession is None:
        return Outcome(task.channel, "unchanged", "Too little has been recorded since the last training to judge by.")
    model, held_out, old, new = succession
    figures = (
        f"On the last {describe_duration(held_out.end - held_out.start)}, held out: "
        f"BMU error {old.bmu_error:.3g} to {new.bmu_error:.3g}, alarms {old.alarms} to {new.alarms}."
    )
    if succession.objection and not task.force:
        return Outcome(task.channel, "refused", f"The new model is worse: {succession.objection}. {figures}")
    has_more = len(recut(model, Cut()).regimes) > len(model.regimes)
    hint = f" The data now shows more regimes: see `tremorwatch model recut {task.model}`." if has_more else ""
    return Outcome(task.channel, "promoted", f"Model {model.hash}. {figures}{hint}", model)
