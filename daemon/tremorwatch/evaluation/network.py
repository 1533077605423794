"""Evaluate each channel, and then each volcano's verdict."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tremorwatch._alarm.volcano import VolcanoMonitor
from tremorwatch.errors import WaveformError
from tremorwatch.evaluation.budget import monthly_rate, notices_of, propose, watched_minutes
from tremorwatch.evaluation.episodes import Episode
from tremorwatch.evaluation.loud import ShakingTask, choose_crisis_onsets, score_crises, shake_channel
from tremorwatch.evaluation.record import TestRecord, Untouched
from tremorwatch.evaluation.scoring import score

# Does some work for each task, under a label, wherever it likes, and gives the results in order.
Spread: TypeAlias = Callable[[str, Callable[..., Any], Sequence[Any]], Iterable[Any]]


class Scored(NamedTuple):
    result: dict[str, Any]
    untouched: Untouched | None


def evaluate_network(
    records: Sequence[TestRecord],
    votes: Sequence[VolcanoMonitor],
    episodes: Sequence[Episode] | None,
    spread: Spread,
    *,
    onsets: int,
    limit_minutes: int,
    seed: int,
    wanted_rate: float | None = None,
) -> list[dict[str, Any]]:
    """An entry for each channel. Its key `volcano` has what concerns the whole volcano."""
    work = partial(_score_channel, episodes=episodes, onsets=onsets, limit_minutes=limit_minutes, seed=seed)
    scored = dict(zip((each.channel for each in records), spread("Evaluating", work, records), strict=True))
    by_channel = {record.channel: record for record in records}
    for vote in votes:
        untouched = {each: found for each in vote.channels if each in scored and (found := scored[each].untouched)}
        if not untouched or episodes:
            continue
        chosen = choose_crisis_onsets(untouched, onsets)
        tasks = [
            ShakingTask(by_channel[channel], chosen, float(np.median(each.rsam)), each.runs, seed)
            for channel, each in untouched.items()
            if channel != vote.arrestor
        ]
        shaken = zip(
            (each.record.channel for each in tasks), spread("Adding crises", shake_channel, tasks), strict=True
        )
        volcano: dict[str, Any] = {
            "name": vote.volcano or None,
            "channels": list(untouched),
            **score_crises(vote, chosen, dict(shaken)),
        }
        runs = {channel: each.runs for channel, each in untouched.items()}
        told = notices_of(vote, runs)
        volcano["notices"] = monthly_rate(len(told), watched_minutes(list(runs.values())))
        volcano["notices"]["alerts"] = [each.model_dump() for each in told]
        proposals = propose(vote, runs, wanted_rate) if wanted_rate is not None else {}
        for channel in untouched:
            rate = monthly_rate(sum(each.channel == channel for each in told), watched_minutes([runs[channel]]))
            scored[channel].result.update(volcano=volcano, notices=rate, proposal=proposals.get(channel))
    return [each.result for each in scored.values()]


def _score_channel(
    record: TestRecord,
    episodes: Sequence[Episode] | None,
    on_progress: Callable[[float], None] = lambda share: None,
    **options: int,
) -> Scored:
    """A channel that cannot be tested gives its `error`, so that it does not stop the rest of a network."""
    try:
        untouched = record.run_untouched(lambda share: on_progress(share / 4))
    except WaveformError as error:
        return Scored({"channel": record.channel, "error": str(error)}, None)
    return Scored(score(record, episodes, on_progress=on_progress, untouched=untouched, **options), untouched)
