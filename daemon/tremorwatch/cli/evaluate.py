"""tremorwatch evaluate"""

import json
from pathlib import Path
from typing import Annotated

import typer

from tremorwatch.cli.options import (
    Channel,
    End,
    Exclude,
    Json,
    RuleSettings,
    Seed,
    Sensitivity,
    Start,
    Waveforms,
    rule_changes,
)


def evaluate(
    waveforms: Waveforms,
    model: Annotated[Path, typer.Option("--model", metavar="MODEL", help="Its training time is left out of the test.")],
    channel: Channel = None,
    start: Start = None,
    end: End = None,
    exclude: Exclude = None,
    episodes: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Score these known episodes instead.")
    ] = None,
    onsets: Annotated[int, typer.Option(min=1, max=200, metavar="N", help="How many times to add each signal.")] = 8,
    within: Annotated[int, typer.Option(min=5, max=180, metavar="MINUTES", help="How soon a catch must come.")] = 15,
    sensitivity: Sensitivity = None,
    assignments: RuleSettings = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Measure how weak a tremor a model catches, and how often it cries wolf, beside an RSAM alarm."""
    from tremorwatch.cli import terminal
    from tremorwatch.cli.evaluation_summary import print_evaluation
    from tremorwatch.cli.replaying import channel_for
    from tremorwatch.evaluation.episodes import read_episodes
    from tremorwatch.evaluation.record import TestRecord
    from tremorwatch.evaluation.scoring import score_episodes, score_injections
    from tremorwatch.model.file import load_model
    from tremorwatch.monitor.settings import Rules
    from tremorwatch.times import parse_span, span_between

    span, excluded = span_between(start, end), [parse_span(text) for text in exclude or ()]
    rules = Rules().overridden(rule_changes(sensitivity, assignments), "the rules")
    loaded, known = load_model(model), read_episodes(episodes) if episodes else None
    archive = terminal.open_archive(waveforms)
    record = TestRecord(loaded, rules, archive, channel_for(loaded, archive, channel), span, excluded)
    with terminal.progress(f"Evaluating {record.channel}") as advance:
        if known:
            result = score_episodes(record, known, advance)
        else:
            result = score_injections(record, onsets=onsets, limit_minutes=within, seed=seed, on_progress=advance)
    if as_json:
        print(json.dumps(result, indent=2))
    else:
        print_evaluation(result)
