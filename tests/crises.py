"""Shaking added to the three synthetic stations, and what their volcano makes of it."""

import copy
from functools import cache

from tests.records import ORIGIN, STATIONS, between, minute_of, quiet, synthetic_model
from tremorwatch._alarm.measure.row import add_rows
from tremorwatch._alarm.volcano import VolcanoMonitor
from tremorwatch.monitor.engine import Engine
from tremorwatch.monitor.level_engine import LevelEngine
from tremorwatch.monitor.settings import NetworkSettings
from tremorwatch.times import MINUTE, SECOND

ONSET_MINUTE = 60
ONSET = ORIGIN + ONSET_MINUTE * MINUTE
CHANNELS = [station.channel for station in STATIONS]


def usual_rms(station):
    return synthetic_model(station).calibration.limits.rsam_median


def shaken(crisis, station, first_minute=0, second=0):
    """A station's record with the crisis added at `second` past ONSET."""
    record = between(quiet(station), first_minute, ONSET_MINUTE + crisis.minutes + 1)
    return list(crisis.added_to([record], ONSET + second * SECOND, usual_rms(station), [station]))


def rows_of(engine, packets, runs=()):
    runs = copy.deepcopy(list(runs))
    add_rows(runs, (ballot for packet in packets for update in engine.push(packet) for ballot in update.ballots))
    add_rows(runs, engine.last_ballots())
    return runs


def new_engine(station, trained=True):
    return Engine(synthetic_model(station), CHANNELS[station]) if trained else LevelEngine(CHANNELS[station])


@cache
def _before(station, trained):
    engine = new_engine(station, trained)
    return rows_of(engine, [between(quiet(station), 0, ONSET_MINUTE - 1)]), engine.checkpoint()


def rows_in(crisis, station, *, second=0, trained=True, spoil=lambda packet: packet):
    runs, checkpoint = _before(station, trained)
    engine = new_engine(station, trained)
    engine.restore(checkpoint)
    return rows_of(engine, map(spoil, shaken(crisis, station, ONSET_MINUTE - 2, second)), runs)


def verdict(runs, last_minute, **settings):
    vote = VolcanoMonitor("V", list(runs), NetworkSettings(**settings))
    vote.take(copy.deepcopy(runs))
    return vote.judge_until(last_minute)


def alerts_in(*crises, calm_stations=0, settings=None, **options):
    """One crisis for each station, beside so many more stations that stay calm."""
    last = ONSET // MINUTE + max(crisis.minutes for crisis in crises)
    runs = {CHANNELS[station]: rows_in(crisis, station, **options) for station, crisis in enumerate(crises)}
    runs |= {f"XX.CALM{number}..BHZ": [[ORIGIN // MINUTE + 1, last, False]] for number in range(calm_stations)}
    return verdict(runs, last, **settings or {})


def told(alerts, severity=None, state="raised", second=0):
    """The minutes after the onset at which people are told about the ground."""
    return [
        minute_of(each.time, ONSET) - second / 60
        for each in alerts
        if each.state == state
        and each.kind != "data_quality"
        and each.evidence["notice"]
        and severity in (None, each.severity)
    ]
