"""Which of one station's alarms people are told of."""

from dataclasses import replace

import numpy as np
import pytest

from tests.crises import CHANNELS, ONSET, new_engine, rows_of, told
from tests.records import ORIGIN, between, minutes_of, quiet, story, synthetic_model, with_samples
from tremorwatch._alarm.measure.row import Change, StationMinute
from tremorwatch._alarm.volcano import VolcanoMonitor
from tremorwatch.evaluation.budget import monthly_rate, notices_of, propose
from tremorwatch.model.regimes import Hits
from tremorwatch.monitor.engine import Engine
from tremorwatch.monitor.settings import NetworkSettings, NoticeSettings
from tremorwatch.simulator import signals
from tremorwatch.som.map import SelfOrganisingMap
from tremorwatch.times import HOUR, MINUTE

SINCE = minutes_of(quiet()) - 60


def with_line(station, size, engine=None):
    """`size` is its RMS, as a share of the usual one, for each minute since the onset."""
    line = synthetic_model(station).calibration.limits.rsam_median * np.sqrt(2) * np.sin(2 * np.pi * 2.2 * 60 * SINCE)
    return rows_of(
        engine or new_engine(station),
        [between(with_samples(quiet(station), quiet(station).samples + line * size * (SINCE > 0)), 0, 150)],
    )


def notices(*records, stations=6, **notice):
    runs = dict(zip(CHANNELS, records, strict=False))
    runs |= {
        f"XX.CALM{number}..BHZ": [[ORIGIN // MINUTE + 1, records[0][-1][1], False]]
        for number in range(stations - len(records))
    }
    return notices_of(
        VolcanoMonitor("V", list(runs), NetworkSettings(), dict.fromkeys(runs, NoticeSettings(**notice))), runs
    )


def first_alarm(runs):
    return next(run[0] for run in runs if run[2]) - ONSET // MINUTE


def test_a_weak_change_that_passes_is_an_alarm_but_no_notice():
    runs = with_line(0, 0.4 * (SINCE < 18))
    assert (first_alarm(runs) < 12, notices(runs)) == (True, [])
    assert told(notices(runs, every_alarm=True)) == [pytest.approx(first_alarm(runs), abs=0.2)]


def test_a_weak_change_is_told_once_it_has_lasted():
    runs = with_line(0, 0.4)
    [notice] = notices(runs)
    assert (notice.kind, told([notice])) == ("station", [pytest.approx(first_alarm(runs) + 24, abs=0.2)])
    assert told(notices(runs, after_minutes=60))[0] > 60


def test_what_is_usual_at_this_time_of_day_does_not_last_but_more_than_that_does():
    """The map is made to expect the night at all hours, as it does when it lags behind a Monday morning."""
    model, spare = synthetic_model(), synthetic_model().som.grid.size - 1
    low_hz, high_hz = model.calibration.band_edges_hz.T
    floors_db, vectors = model.calibration.node_floors_db.copy(), model.som.code_vectors.copy()
    floors_db[spare, :-1] = np.median(floors_db[:, :-1], axis=0) + 9 * ((low_hz < 2.5) & (high_hz > 1.9))
    vectors[spare] = np.eye(vectors.shape[1])[-1]

    def told_with(size, hours_apart):
        slots = (ONSET + hours_apart * HOUR) // model.hits.step + np.arange(300)
        daily = replace(
            model,
            som=SelfOrganisingMap(model.som.grid, model.recipe.similarity, vectors),
            calibration=replace(model.calibration, node_floors_db=floors_db),
            hits=Hits(slots, np.full(300, spare), model.hits.step),
        )
        return len(notices(with_line(0, size, Engine(daily, CHANNELS[0])), at_once_db=99))

    assert [told_with(0.4, -24), told_with(0.4, -12), told_with(1.5, -24)] == [0, 1, 1]


def test_or_once_it_has_grown():
    assert 15 < told(notices(with_line(0, np.where(SINCE < 15, 0.4, 1.1))))[0] < 24


def test_or_once_a_neighbour_agrees():
    [notice] = notices(with_line(0, 0.4), with_line(1, 0.4))
    assert (notice.kind, notice.severity, notice.evidence["reason"], told([notice])[0] < 12) == (
        "network",
        "warning",
        "agreement",
        True,
    )


def test_a_station_that_joins_one_that_was_told_of_sends_nothing_new():
    records = with_line(0, 2), with_line(1, 2 * (SINCE > 10))
    assert [each.channel for each in notices(*records)] == [CHANNELS[0]]
    assert [each.severity for each in notices(*records, stations=3)] == ["warning"]
    assert [each.channel for each in notices(records[0], with_line(1, 20 * (SINCE > 10)))] == CHANNELS[:2]


def test_a_strong_change_is_told_as_soon_as_it_is_raised():
    runs = with_line(0, 2)
    assert told(notices(runs)) == [pytest.approx(first_alarm(runs), abs=0.2)]


def test_a_stations_habit_is_not_told_but_something_louder_is():
    noise = synthetic_model().calibration.limits.rsam_median * signals.broad_tremor(
        len(SINCE), 50, np.random.default_rng(0), (1, 8)
    )
    traffic = with_samples(quiet(), quiet().samples + 18 * noise * (SINCE % 60 < 8))

    def on_the_second_day(size):
        later = with_samples(quiet(), quiet().samples + size * noise * ((SINCE > 30) & (SINCE < 45)))
        later = type(later)(later.channel, traffic.end, later.rate_hz, later.samples)
        runs = rows_of(new_engine(0, trained=False), [traffic, later])
        return notices([run for run in runs if run[1] > traffic.end // MINUTE + 60])

    assert (on_the_second_day(25), len(on_the_second_day(120))) == ([], 1)


@pytest.mark.parametrize(("first", "then"), [("warning", "info"), ("info", "critical")])
def test_a_new_label_applies_to_the_regime_in_force(model, first, then):
    engine = Engine(model.relabelled(2, {"severity": first}), CHANNELS[0])
    engine.push(between(story(), 0, 70))
    successor = Engine(model.relabelled(2, {"severity": then, "name": "spate"}), CHANNELS[0])
    successor.restore(engine.checkpoint())
    [alert] = [alert for update in successor.push(between(story(), 69, 80)) for alert in update.alerts]
    assert (alert.severity, "is in spate" in alert.message, successor.active_alerts) == (
        then,
        True,
        [alert] * (then != "info"),
    )


def test_the_interval_is_garwoods():
    """Published exact 95 % limits for a Poisson count: 0 to 3.689 for none, and 1.090 to 10.242 for four."""
    assert [monthly_rate(count, 4320)["interval_95"] for count in (0, 4)] == [[0, 36.9], [10.9, 102.4]]


def test_a_setting_is_proposed_from_each_channels_own_history():
    def record(alarm_minutes):
        runs = []
        for first in range(0, 20 * 1440, 1440):
            runs += [
                [
                    first + at,
                    first + at,
                    True,
                    StationMinute(0, True, None, Change(1, 4, severity="warning", minutes=at)),
                ]
                for at in range(alarm_minutes)
            ]
            runs.append([first + alarm_minutes, first + 1439, False])
        return [[28_000_000 + first, 28_000_000 + last, *rest] for first, last, *rest in runs]

    runs = {"XX.A..Z": record(0), "XX.B..Z": record(60)}
    proposals = propose(VolcanoMonitor("V", list(runs), NetworkSettings()), runs, wanted=6)
    assert [(each["notice"]["after_minutes"], each["count"], each["is_shown"]) for each in proposals.values()] == [
        (6, 0, True),
        (90, 0, True),
    ]
