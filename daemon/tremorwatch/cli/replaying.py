"""What `replay` does once its flags are understood."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from tremorwatch.cli import terminal
from tremorwatch.errors import SettingsError, WaveformError
from tremorwatch.model.file import load_model
from tremorwatch.model.model import Model
from tremorwatch.monitor.alerts import Alert, in_time_order
from tremorwatch.monitor.engine import Engine
from tremorwatch.monitor.network import NetworkVote
from tremorwatch.monitor.readings_csv import writing_readings
from tremorwatch.monitor.replay import network_alerts, replay_channel
from tremorwatch.monitor.settings import Rules
from tremorwatch.monitor.tracking import Readings
from tremorwatch.reports.destination import Destination
from tremorwatch.reports.log import MOST_CHANNELS, ChannelLog
from tremorwatch.service.config import load_config
from tremorwatch.service.plan import Plan
from tremorwatch.times import Span, describe_duration
from tremorwatch.waveforms.archive import Archive, NoSamplesError
from tremorwatch.waveforms.response import Response


class Job(NamedTuple):
    archive: Archive
    engines: list[Engine]
    votes: list[NetworkVote]


def channel_for(model: Model, archive: Archive, pattern: str | None) -> str:
    """By default the channel that the model was trained on, if the files have it."""
    trained_on = model.provenance.channel
    channel = trained_on if pattern is None and trained_on in archive.channels else archive.choose_channel(pattern)
    if channel != trained_on:
        terminal.warn(f"The model was trained on {trained_on}, not {channel}. Expect false alarms.")
    return channel


def single_job(
    waveforms: list[str], model_path: Path, pattern: str | None, changes: dict[str, Any], stationxml: Path | None
) -> Job:
    model, rules = load_model(model_path), Rules().overridden(changes, "the rules")
    archive = terminal.open_archive(waveforms)
    channel = channel_for(model, archive, pattern)
    response = Response(stationxml, channel) if stationxml else None
    return Job(archive, [Engine(model, channel, rules=rules, response=response)], [])


def network_job(waveforms: list[str], config_path: Path, changes: dict[str, Any]) -> Job:
    plan = Plan(load_config(config_path))
    for warning in plan.warnings():
        terminal.warn(warning)
    engines = [
        each._replace(rules=each.rules.overridden(changes, "the rules")).engine() for each in plan.channels.values()
    ]
    return Job(terminal.open_archive(waveforms), engines, plan.votes())


def run_job(job: Job, span: Span, *, as_json: bool, csv: Path | None, destination: Destination | None) -> None:
    if destination and len(job.engines) > MOST_CHANNELS:
        raise SettingsError(f"A report holds at most {MOST_CHANNELS} channels. Replay them one by one, with --model.")
    job.archive.refuse_to_overwrite(csv, destination.report if destination else None)
    alerts: list[Alert] = []
    logs = [ChannelLog(engine.channel, engine.model) for engine in job.engines] if destination else []
    watched = 0
    with ExitStack() as stack:
        table = stack.enter_context(writing_readings(csv, [engine.model for engine in job.engines])) if csv else None
        for engine in job.engines:
            try:
                sinks: list[Callable[[Readings], None]] = [log.add for log in logs if log.channel == engine.channel]
                watched += _run_channel(
                    engine, job, span, sinks + ([partial(table.write, engine.channel)] if table else []), alerts
                )
            except NoSamplesError as error:
                if len(job.engines) == 1:
                    raise
                terminal.warn(f"{error} Until then it counts as dead.")
        if not watched and not alerts:
            raise WaveformError("There is not one whole window of data to replay. Give more data, or a longer span.")
    alerts = in_time_order(alerts + network_alerts(job.votes))
    for alert in alerts:
        if as_json:
            print(alert.model_dump_json())
        else:
            terminal.print_alert(alert)
    terminal.report_damage(job.archive)
    if destination:
        from tremorwatch.reports.replay import replay_report

        destination.write(replay_report(logs, alerts, job.archive))
    alarms = sum(alert.is_alarm for alert in alerts)
    terminal.say(f"{len(alerts)} alert(s), {alarms} of them alarms, in {describe_duration(watched)} of sound data.")


def _run_channel(
    engine: Engine, job: Job, span: Span, sinks: list[Callable[[Readings], None]], alerts: list[Alert]
) -> int:
    """Return how much sound data there was."""
    vote = next((vote for vote in job.votes if vote.volcano == engine.volcano), None)
    spectra = 0
    with terminal.progress(f"Replaying {engine.channel}") as advance:
        for update in replay_channel(engine, job.archive, span, advance):
            alerts += update.alerts
            if vote:
                vote.cast(engine.channel, update.ballots)
            if update.readings:
                spectra += len(update.readings.track.times)
                for sink in sinks:
                    sink(update.readings)
    if not spectra and set(engine.faults) & {"slow_rate"} and len(job.engines) == 1:
        raise WaveformError(
            f"{engine.channel} is sampled too slowly for this model, whose band reaches "
            f"{engine.model.recipe.spectrum.band_hz[1]:g} Hz. Train a model on this channel."
        )
    if engine.faults:
        terminal.say(
            f"{engine.channel}: left out {', '.join(f'{name}: {count}' for name, count in engine.faults.items())}."
        )
    return spectra * engine.model.recipe.spectrum.step
