"""Running the engines of a network over an archive, and then each volcano's verdict."""

import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tremorwatch import account
from tremorwatch._alarm.measure.row import Run, add_rows
from tremorwatch._alarm.volcano import judge_records
from tremorwatch.arrays import Samples
from tremorwatch.config.loaded import ChannelPlan, UntrainedPlan
from tremorwatch.errors import WaveformError
from tremorwatch.library.network import ReplayInput
from tremorwatch.library.reporting import QUIET, Reporter, work_through
from tremorwatch.monitor.alerts import Alert, in_time_order
from tremorwatch.monitor.readings_csv import columns_for, columns_of, write_header, write_readings
from tremorwatch.monitor.replay import replay_channel
from tremorwatch.output import replacing
from tremorwatch.parallel import Workers
from tremorwatch.reports.log import ChannelLog
from tremorwatch.times import ALL_TIME, MINUTE, Span
from tremorwatch.waveforms.archive import Archive, NoSamplesError


class Task(NamedTuple):
    channel: ChannelPlan | UntrainedPlan
    archive: Archive
    span: Span
    csv: tuple[Path, list[str]] | None  # a file for this channel's rows alone, and the columns
    keeps_log: bool
    keeps_columns: bool = False
    threads: int = 1


@dataclass
class Result:
    log: ChannelLog | None  # None for a channel with no model
    alerts: list[Alert] = field(default_factory=list)
    ballots: list[Run] = field(default_factory=list)
    faults: Counter[str] = field(default_factory=Counter)
    watched: int = 0
    absence: str | None = None  # why there were no samples
    channel: str = ""
    columns: list[dict[str, Samples]] = field(default_factory=list)  # of each batch of readings


def replay_task(task: Task, on_progress: Callable[[float], None] = lambda share: None) -> Result:
    engine, model = task.channel.engine(on_its_own=False), task.channel.model
    result = Result(ChannelLog(engine.channel, model) if model else None, channel=engine.channel)
    with ExitStack() as stack:
        file = (
            stack.enter_context(stack.enter_context(replacing(task.csv[0])).open("w", encoding="utf-8"))
            if task.csv
            else None
        )
        try:
            for readings, alerts, ballots in replay_channel(engine, task.archive, task.span, on_progress, task.threads):
                engine.take_events()  # `events classify` lists them; here they would only pile up
                result.alerts += alerts
                add_rows(result.ballots, ballots)
                if model is None:
                    result.watched += len(ballots) * MINUTE
                elif readings:
                    result.watched += len(readings.track.times) * model.recipe.spectrum.step
                if readings and task.keeps_log and result.log is not None:
                    result.log.add(readings)
                if readings and task.keeps_columns:
                    result.columns.append(columns_of(readings))
                if readings and task.csv and file:
                    write_readings(file, task.csv[1], engine.channel, readings)
        except NoSamplesError as error:
            result.absence = str(error)
    account.leave_out_faults(engine.channel, engine.faults)
    result.faults = engine.faults + task.archive.faults
    return result


def with_verdicts(network: ReplayInput, results: list[Result], span: Span) -> list[Alert]:
    """The channels' alerts and the volcanoes', in order of time."""
    for vote in network.votes:
        vote.take({result.channel: result.ballots for result in results})
    verdicts = judge_records(network.votes, span.end if span.end <= time.time_ns() else ALL_TIME.end)
    return in_time_order([*(alert for result in results for alert in result.alerts), *verdicts])


def run_channels(
    network: ReplayInput,
    span: Span,
    workers: Workers,
    reporter: Reporter = QUIET,
    *,
    csv: Path | None = None,
    keeps_log: bool = False,
    keeps_columns: bool = False,
) -> list[Result]:
    """Unless the log or the columns are kept, a long record needs no more memory than a short one."""
    channels: list[ChannelPlan | UntrainedPlan] = [*network.channels, *network.untrained]
    columns = columns_for([channel.model for channel in network.channels])
    with ExitStack() as stack:
        draft = stack.enter_context(replacing(csv)) if csv else None
        # Beside the table, where a cluster's workers can reach it too.
        beside = draft.parent if draft and draft != csv else None
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".tremorwatch-", dir=beside)))
        tasks = [
            Task(
                channel,
                network.archive.only(channel.id),
                span,
                (folder / str(index), columns) if csv else None,
                keeps_log,
                keeps_columns,
                max(1, workers.jobs // len(channels)),
            )
            for index, channel in enumerate(channels)
        ]
        results = list(work_through("Replaying", replay_task, tasks, workers, reporter))
        _check(results, reporter)
        if draft:
            with draft.open("w", encoding="utf-8") as table:
                write_header(table, columns)
                for index in range(len(tasks)):
                    with (folder / str(index)).open(encoding="utf-8") as rows:
                        shutil.copyfileobj(rows, table)
    return results


def _check(results: list[Result], reporter: Reporter) -> None:
    first = results[0]
    if not any(result.watched for result in results) and first.log is not None and first.faults["slow_rate"]:
        raise WaveformError(
            f"{first.log.channel} is sampled too slowly for this model, whose band reaches "
            f"{first.log.model.recipe.spectrum.band_hz[1]:g} Hz. Train a model on this channel."
        )
    if not any(result.watched or result.alerts for result in results):
        raise WaveformError(
            first.absence or "There is not one usable window to replay. Give more data, or a longer span."
        )
    for result in results:
        if result.absence:
            reporter.warn(f"{result.absence} Until then it counts as dead.")
