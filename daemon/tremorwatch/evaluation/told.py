"""The weakest synthetic tremor that people are told of, when one station has it alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tremorwatch._alarm.measure.row import Run, add_rows
from tremorwatch._alarm.volcano import VolcanoMonitor
from tremorwatch.evaluation.budget import notices_of
from tremorwatch.evaluation.injection import LEVELS_DB, SIGNALS, Case, Catch, Trial, prepare_trials
from tremorwatch.evaluation.record import TestRecord, Untouched
from tremorwatch.monitor.settings import NetworkSettings
from tremorwatch.simulator.crises import mixed
from tremorwatch.times import MINUTE, SECOND, parse_time
from tremorwatch.waveforms.packet import Packet

TOLD_MINUTES = 45


def weakest_told(record: TestRecord, untouched: Untouched, cases: Sequence[Case], seed: int) -> dict[Any, Catch]:
    """By signal and onset, for the onsets that have enough quiet record after them."""
    calm = {minute for first, last, alarmed, *_ in untouched.runs if not alarmed for minute in range(first, last + 1)}
    onsets = sorted({case.onset for case in cases})
    onsets = [each for each in onsets if calm >= set(range(each // MINUTE + 1, each // MINUTE + TOLD_MINUTES))]
    trials = {each.span.start: each for each in prepare_trials(record, onsets, TOLD_MINUTES * MINUTE)} if onsets else {}
    noise_rms = float(np.median(untouched.rsam))
    return {
        (case.signal, case.onset): _search(record, trials[case.onset], case, noise_rms, seed)
        for case in cases
        if case.onset in trials
    }


def _search(record: TestRecord, trial: Trial, case: Case, noise_rms: float, seed: int) -> Catch:
    """Up or down the ladder from the level that raised an alarm, to the last one that is told."""
    rate_hz = trial.packets[0].rate_hz
    rng = np.random.default_rng([seed, trial.span.start // MINUTE, list(SIGNALS).index(case.signal)])
    shape = SIGNALS[case.signal](round(TOLD_MINUTES * MINUTE / SECOND * rate_hz), rate_hz, rng)

    def attempt(rung: int) -> Catch | None:
        added = Packet(record.channel, trial.span.start, rate_hz, noise_rms * 10 ** (LEVELS_DB[rung] / 20) * shape)
        minutes = _minutes_to_notice(record, trial, added)
        return None if minutes is None else Catch(LEVELS_DB[rung], minutes)

    raised_db = case.tremorwatch.level_db
    rung = LEVELS_DB.index(LEVELS_DB[-1] if raised_db is None else raised_db)
    if (found := attempt(rung)) is None:
        return next(filter(None, map(attempt, range(rung + 1, len(LEVELS_DB)))), Catch(None, None))
    while rung and (weaker := attempt(rung := rung - 1)):
        found = weaker
    return found


def _minutes_to_notice(record: TestRecord, trial: Trial, added: Packet) -> float | None:
    engine, runs = record.engine(), list[Run]()
    engine.restore(trial.checkpoint)
    for update in (update for packet in trial.packets for update in engine.push(mixed(packet, added))):
        add_rows(runs, update.ballots)
    notices, activities = {record.channel: record.rules.notice}, {record.channel: record.model.calibration.activity}
    vote = VolcanoMonitor(None, [record.channel], NetworkSettings(), notices, activities=activities)
    times = [parse_time(alert.time) for alert in notices_of(vote, {record.channel: runs})]
    return round((min(times) - trial.span.start) / MINUTE, 1) if times else None
