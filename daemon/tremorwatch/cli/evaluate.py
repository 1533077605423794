"""tremorwatch evaluate"""

import json
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from tremorwatch.cli.options import (
    Channel,
    End,
    Exclude,
    Jobs,
    Json,
    ModelOption,
    Network,
    RuleSettings,
    Scheduler,
    Seed,
    Sensitivity,
    Start,
    Waveforms,
    rule_changes,
)


def evaluate(
    waveforms: Waveforms,
    model: ModelOption = None,
    config: Network = None,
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
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Measure a model's sensitivity and false alarms, beside an RSAM alarm.

    The model's own training time is left out of the test.
    """
    from tremorwatch.cli import terminal
    from tremorwatch.cli.evaluation_summary import print_evaluation
    from tremorwatch.cli.subjects import choose_subjects
    from tremorwatch.errors import WaveformError
    from tremorwatch.evaluation.episodes import read_episodes
    from tremorwatch.evaluation.record import TestRecord
    from tremorwatch.evaluation.scoring import score
    from tremorwatch.parallel import Workers
    from tremorwatch.times import parse_span, span_between

    span, excluded = span_between(start, end), [parse_span(text) for text in exclude or ()]
    workers, known = Workers(jobs, scheduler), read_episodes(episodes) if episodes else None
    archive, channels, _ = choose_subjects(waveforms, model, config, channel, rule_changes(sensitivity, assignments))
    records = [TestRecord(each.model, each.rules, archive.only(each.id), each.id, span, excluded) for each in channels]
    work = partial(score, episodes=known, onsets=onsets, limit_minutes=within, seed=seed)
    results = list(terminal.work_through("Evaluating", work, records, workers))
    if all("error" in result for result in results):
        raise WaveformError(results[0]["error"])
    if as_json:
        print(json.dumps(results if config else results[0], indent=2))
    else:
        for number, result in enumerate(results):
            print(end="\n\n" if number else "")
            print_evaluation(result)
