"""Add each kind of crisis to all of a volcano's stations, and see when people are told."""

import copy
import statistics
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tremorwatch._alarm.measure.row import Run, add_rows
from tremorwatch._alarm.volcano import VolcanoMonitor
from tremorwatch.arrays import Integers
from tremorwatch.evaluation.injection import prepare_trials
from tremorwatch.evaluation.record import TestRecord, Untouched
from tremorwatch.monitor.alerts import Alert
from tremorwatch.simulator.crises import CRISES
from tremorwatch.times import MINUTE, SECOND, format_time, parse_time

MOST_ONSETS = 4
_LEAD_MINUTES = 30
_LONGEST_MINUTES = max(crisis.minutes for crisis in CRISES.values())
_PHASE = 17 * SECOND  # each onset falls this much later in its minute: a crisis does not begin on the minute

Shaken = dict[tuple[int, str], list[Run]]  # one channel's ballots, by onset and crisis


class ShakingTask(NamedTuple):
    record: TestRecord
    onsets: Sequence[int]
    usual_rms: float
    runs: list[Run]  # of the untouched record
    seed: int


def choose_crisis_onsets(untouched: Mapping[str, Untouched], count: int) -> list[int]:
    """Evenly spread over the minutes round which the most channels have data, and no alarm."""
    clear: list[Integers] = []
    for each in untouched.values():
        calm = np.array([minute for run in each.runs if not run[2] for minute in range(run[0], run[1] + 1)], dtype=int)
        near = np.searchsorted(calm, calm + _LONGEST_MINUTES + 2) - np.searchsorted(calm, calm - _LEAD_MINUTES)
        clear.append(calm[near == _LEAD_MINUTES + _LONGEST_MINUTES + 2])
    minutes, channels = np.unique(np.concatenate(clear), return_counts=True)
    best = minutes[channels == channels.max(initial=0)]
    count = min(count, MOST_ONSETS, len(best))
    chosen = best[((np.arange(count) + 0.5) * len(best) / max(count, 1)).astype(int)]
    return [minute * MINUTE + number * _PHASE for number, minute in enumerate(chosen.tolist())]


def shake_channel(task: ShakingTask, on_progress: Callable[[float], None] = lambda share: None) -> Shaken:
    record, shaken = task.record, {}
    onsets = [onset for onset in task.onsets if any(run[0] <= onset // MINUTE + 1 <= run[1] for run in task.runs)]
    for done, trial in enumerate(prepare_trials(record, onsets, _LONGEST_MINUTES * MINUTE) if onsets else (), start=1):
        onset, minute = trial.span.start, trial.span.start // MINUTE
        before = [run for run in task.runs if run[0] <= minute and run[1] > minute - _LEAD_MINUTES]
        for number, (name, crisis) in enumerate(CRISES.items()):
            engine = record.engine()
            engine.restore(trial.checkpoint)
            runs = [[max(run[0], minute - _LEAD_MINUTES), min(run[1], minute), *run[2:]] for run in before]
            seed = [task.seed, minute, number, zlib.crc32(record.channel.encode())]
            for packet in crisis.added_to(trial.packets, onset, task.usual_rms, seed):
                add_rows(runs, (ballot for update in engine.push(packet) for ballot in update.ballots))
            add_rows(runs, engine.last_ballots())
            shaken[onset, name] = runs
        on_progress(done / len(onsets))
    return shaken


def score_crises(vote: VolcanoMonitor, onsets: Sequence[int], shaken: Mapping[str, Shaken]) -> dict[str, Any]:
    """`vote` is one that has counted nothing yet."""
    crises = {}
    for name, crisis in CRISES.items():
        delays: dict[str, list[float | None]] = {"notice": [], "critical": []}
        for onset in onsets:
            trial = copy.deepcopy(vote)
            trial.take({channel: each[onset, name] for channel, each in shaken.items() if (onset, name) in each})
            told = [each for each in trial.judge_until(onset // MINUTE + crisis.minutes) if each.is_told_of_the_ground]
            since = onset + crisis.counted_from * MINUTE
            delays["notice"].append(_first_after(since, told))
            delays["critical"].append(_first_after(since, [each for each in told if each.severity == "critical"]))
        summary = {f"minutes_to_{what}": _summary(minutes) for what, minutes in delays.items()}
        crises[name] = {"description": crisis.description, "is_dangerous": crisis.is_dangerous, **summary}
    return {"onsets": [format_time(onset) for onset in onsets], "crises": crises if onsets else {}}


def _first_after(since: int, alerts: Sequence[Alert]) -> float | None:
    times = [time for alert in alerts if (time := parse_time(alert.time)) > since + MINUTE / 2]
    return round((min(times) - since) / MINUTE, 1) if times else None


def _summary(minutes: Sequence[float | None]) -> dict[str, Any]:
    """Of the onsets at which it came."""
    came = [each for each in minutes if each is not None]
    median = round(statistics.median(came), 1) if came else None
    return {"told": len(came), "median": median, "worst": max(came, default=None), "each": list(minutes)}
