"""tremorwatch retrain"""

import json
from fnmatch import fnmatchcase
from typing import Annotated

import typer

from tremorwatch.cli.options import ConfigFile, Json, Last, Seed
from tremorwatch.errors import SettingsError


def retrain(
    config: ConfigFile,
    channel: Annotated[str, typer.Option(metavar="ID", help="Only this channel, or a pattern.")] = "*",
    last: Last = None,
    include_alerted: Annotated[bool, typer.Option("--include-alerted", help="Learn the alerted periods too.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Promote the new model even if it is worse.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Compare, but change no model.")] = False,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Train or retrain each channel of a configuration, and promote what is no worse. Exits 1 if a channel fails."""
    from tremorwatch.cli import terminal
    from tremorwatch.service.config import load_config
    from tremorwatch.service.retraining import Request, retrain_channel
    from tremorwatch.times import parse_duration

    loaded = load_config(config)
    request = Request(parse_duration(last) if last else loaded.training.last, include_alerted, force, dry_run, seed)
    places = [(volcano, each) for volcano, each in loaded.channels() if fnmatchcase(each.id, channel.upper())]
    if not places:
        raise SettingsError(f"No channel of {config} matches {channel}. Give one of its ids.")
    failed = False
    for volcano, each in places:
        terminal.say(f"Training {each.id}...")
        outcome = retrain_channel(loaded, volcano, each, request)
        print(json.dumps(outcome._asdict()) if as_json else "{}  {}: {}".format(*outcome), flush=True)
        failed |= outcome.result == "failed"
    if dry_run:
        terminal.say("That was a dry run: no model was changed.")
    raise typer.Exit(int(failed))
