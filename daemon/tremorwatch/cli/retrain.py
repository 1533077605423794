"""tremorwatch retrain"""

import json
from typing import Annotated

import typer

from tremorwatch.cli.options import ConfigFile, Jobs, Json, Last, Scheduler, Seed
from tremorwatch.errors import SettingsError


def retrain(
    config: ConfigFile,
    channel: Annotated[str, typer.Option(metavar="ID", help="Only this channel, or a pattern.")] = "*",
    last: Last = None,
    include_alerted: Annotated[bool, typer.Option("--include-alerted", help="Learn the alerted periods too.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Promote the new model even if it is worse.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Compare, but change no model.")] = False,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Train or retrain each channel of a configuration, and promote what is no worse. Exits 1 if a channel fails."""
    from tremorwatch.cli import terminal
    from tremorwatch.parallel import Workers
    from tremorwatch.service.config import load_config
    from tremorwatch.service.retraining import install, plan_retraining, retrain_channel
    from tremorwatch.times import parse_duration

    workers, duration = Workers(jobs, scheduler), parse_duration(last) if last else None
    tasks = plan_retraining(
        load_config(config), channel, duration, include_alerted=include_alerted, force=force, seed=seed
    )
    if not tasks:
        raise SettingsError(f"No channel of {config} matches {channel}. Give one of its ids.")
    terminal.say(f"Training {len(tasks)} channel(s)...")
    failed = False
    for task, outcome in zip(tasks, workers.map(retrain_channel, tasks), strict=True):
        name, result, message, _ = outcome if dry_run else install(task, outcome)
        line = json.dumps({"channel": name, "result": result, "message": message})
        print(line if as_json else f"{name}  {result}: {message}", flush=True)
        failed |= result == "failed"
    if dry_run:
        terminal.say("That was a dry run: no model was changed.")
    raise typer.Exit(int(failed))
