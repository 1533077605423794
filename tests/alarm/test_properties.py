"""What must hold whatever the signal, the stations and the order in which their rows come."""

import math
import re
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.alarm.scenes import Ground, notices_in
from tests.crises import CHANNELS
from tremorwatch._alarm.decide.table import TABLE
from tremorwatch._alarm.measure.row import StationMinute
from tremorwatch._alarm.volcano import VolcanoMonitor
from tremorwatch.errors import SettingsError
from tremorwatch.monitor.settings import NetworkSettings, Rules
from tremorwatch.severity import rank
from tremorwatch.store.checkpoints import decode_checkpoint, encode_checkpoint
from tremorwatch.times import parse_time

STORIES = {
    "steps": lambda g: g.tremor(0, 60, 20).tremor(20, 40, 34).tremor(40, 20, 50),
    "blast": lambda g: g.tremor(0, 0.7, 50, band_hz=(1, 4)),
    "ended": lambda g: g.tremor(0, 6, 30),
    "swarm": lambda g: g.events(g.poisson(0, 60, 50)),
    "line": lambda g: g.tremor(0, 60, 9, band_hz=(2.4, 2.6)),
    "aftershocks": lambda g: g.aftershocks(-20).tremor(20, 40, 28),
}


@cache
def rows_of(story):
    runs = STORIES[story](Ground(60)).runs()
    return {
        channel: [run[3] if run[3:] else StationMinute(at, run[2]) for run in own for at in range(run[0], run[1] + 1)]
        for channel, own in runs.items()
    }


def new_monitor(channels=CHANNELS):
    return VolcanoMonitor("V", channels, NetworkSettings(pause_minutes=20))


def delivered(story, turns, *, restarts=False):
    """Each turn gives one channel's next rows, and judges as far as any channel has come."""
    monitor, waiting, alerts = new_monitor(), {name: list(rows) for name, rows in rows_of(story).items()}, []
    for station, count in [*turns, *((each, 1000) for each in range(3))]:
        name = CHANNELS[station]
        monitor.add_rows(name, waiting[name][:count])
        del waiting[name][:count]
        known = {each: monitor.last_minute(each) for each in CHANNELS}
        alerts += monitor.judge_until(max(known.values()), known)
        if restarts:
            checkpoint, monitor = decode_checkpoint(encode_checkpoint(monitor.checkpoint())), new_monitor()
            monitor.restore(checkpoint)
    return monitor, alerts


def in_step(minutes=121):
    return [(station, 1) for _ in range(minutes) for station in range(3)]


def final_state(monitor):
    return sorted((each.evidence["activity"], each.severity) for each in monitor.active_alerts if each.is_alarm)


TURNS = st.lists(st.tuples(st.integers(0, 2), st.integers(1, 15)), max_size=40)


@settings(max_examples=120)
@given(story=st.sampled_from(sorted(STORIES)), turns=TURNS)
def test_the_order_of_arrival_changes_no_final_state_and_no_two_notices_share_an_id(story, turns):
    (monitor, alerts), (expected, all_told) = delivered(story, in_step(50) + turns), _in_step(story)
    assert final_state(monitor) == final_state(expected)
    assert max(map(rank, (x[1] for x in notices_in(alerts)))) == max(map(rank, (x[1] for x in notices_in(all_told))))
    assert len({each.id for each in alerts}) == len(alerts)
    for episode in {each.evidence["episode"] for each in alerts}:
        own = [each for each in alerts if each.evidence["episode"] == episode]
        assert (len({each.onset for each in own}), own) == (1, sorted(own, key=lambda each: parse_time(each.time)))


@cache
def _in_step(story):
    return delivered(story, in_step())


@pytest.mark.parametrize("story", STORIES)
def test_a_restart_after_every_row_changes_no_alert(story):
    assert delivered(story, in_step(), restarts=True)[1] == _in_step(story)[1] != []


def test_a_step_up_that_a_late_station_brings_has_its_own_id():
    """Two stations tell of a minute, and then the third shows that it was far stronger on two."""
    runs = Ground(5).tremor(0, 5, 45, shares_db=(0, -28, 0)).runs()
    monitor = new_monitor()
    monitor.take({channel: runs[channel] for channel in CHANNELS[:2]})
    last = monitor.last_minute(CHANNELS[0]) - 1
    before = monitor.judge_until(last, {CHANNELS[2]: last - 10})
    monitor.take({CHANNELS[2]: runs[CHANNELS[2]]})
    after = monitor.judge_until(last)
    assert (before[-1].severity, after[0].evidence["notice"], after[0].evidence["is_step_up"]) == (
        "critical",
        "critical",
        True,
    )
    assert len({each.id for each in before + after}) == len(before + after)


def gravity(notices):
    """When people are first told, and when of a critical."""
    return [min((x[0] for x in notices if least in (None, x[1])), default=math.inf) for least in (None, "critical")]


KINDS = {
    "tremor": lambda g, level_db, shares_db: g.tremor(0, 20, level_db, shares_db=shares_db),
    "line": lambda g, level_db, shares_db: g.tremor(0, 20, level_db, band_hz=(2.4, 2.6), shares_db=shares_db),
    "blast": lambda g, level_db, shares_db: g.tremor(0.3, 0.7, level_db + 15, band_hz=(1, 4), shares_db=shares_db),
    "bursts": lambda g, level_db, shares_db: g.tremor(0, 2, level_db, shares_db=shares_db).tremor(
        7, 2, level_db, shares_db=shares_db
    ),
}


@settings(max_examples=25)
@given(kind=st.sampled_from(sorted(KINDS)), level_db=st.integers(0, 45), more_db=st.integers(2, 30))
def test_a_stronger_signal_of_the_same_kind_is_never_told_later_or_less(kind, level_db, more_db):
    weaker, stronger = (
        gravity(KINDS[kind](Ground(20), x, (0, -5, -9)).notices()) for x in (level_db, level_db + more_db)
    )
    assert all(a >= b for a, b in zip(weaker, stronger, strict=True)), (weaker, stronger)


@settings(max_examples=25)
@given(
    kind=st.sampled_from(sorted(KINDS)),
    level_db=st.integers(5, 45),
    second_db=st.sampled_from([-200, -12, -4, 0]),
    third_db=st.integers(-15, 3),
)
def test_one_more_station_that_sees_the_signal_never_lowers_the_severity(kind, level_db, second_db, third_db):
    def severity(shares_db):
        return max((rank(each[1]) for each in KINDS[kind](Ground(20), level_db, shares_db).notices()), default=0)

    assert severity((0, second_db, third_db)) >= severity((0, second_db, -200))


def test_one_station_that_takes_bursts_for_distant_does_not_cancel_their_repeating():
    ground = KINDS["bursts"](Ground(20), 26, (0, 0, -25))
    assert kinds_of(ground.tremor(-2, 22, 45, band_hz=(0.1, 0.3), shares_db=(-200, -200, 0)))[-1] == "critical"


def kinds_of(ground):
    return [each[1] for each in ground.notices()]


def test_the_manual_prints_the_decision_table():
    manual = (Path(__file__).parents[2] / "docs/alerts.md").read_text()
    printed = re.findall(r"^\| `(\w+)` \|(.*)\| (info|warning|critical) \|$", manual, re.MULTILINE)

    def cells(row):
        columns = row.signals, row.sizes, row.trends, [row.where] * bool(row.where), ["yes"] * row.is_usual
        return [", ".join(each) for each in columns]

    assert [(name, [each.strip() for each in rest.split("|")], severity) for name, rest, severity in printed] == [
        (row.name, cells(row), row.severity) for row in TABLE
    ]


def test_a_row_that_the_table_lacks_is_refused():
    with pytest.raises(SettingsError, match=r"no row 'weak'.*weak_change"):
        NetworkSettings.checked({"severities": {"weak": "critical"}}, "network")


def test_the_former_name_of_at_once_db_still_sets_it():
    for name in "strong_db", "at_once_db":
        rules = Rules().overridden({"notice": {"at_once_db": 9}}).overridden({"notice": {name: 21}})
        assert (rules.notice.at_once_db, rules.overridden({"sensitivity": 2}).notice.strong_db) == (21, 21)
