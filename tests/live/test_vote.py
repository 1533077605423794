"""When the daemon judges a volcano, with a clock that the test turns."""

from dataclasses import replace

import pytest

from tests.crises import CHANNELS, ONSET, new_engine, rows_of, shaken, verdict
from tests.records import ORIGIN, synthetic_model
from tremorwatch._alarm.volcano import VolcanoMonitor
from tremorwatch.config.file import TimingConfig
from tremorwatch.config.loaded import ChannelPlan
from tremorwatch.live.channel import LiveChannel
from tremorwatch.live.vote import LiveVote
from tremorwatch.monitor.settings import NetworkSettings, Rules
from tremorwatch.simulator.crises import CRISES, Crisis, steady
from tremorwatch.store.writer import Commit
from tremorwatch.times import MINUTE, SECOND, Span, parse_time

FIRST_MINUTE = 30
CALM = Crisis("", steady(-200), 15)


def live(records, arrival=lambda station, time: time, minutes=15, reorder_seconds=0):
    """Deliver each ten seconds of data when it arrives; return the verdict's alerts, each with when it was given."""
    timing, start = TimingConfig(reorder_seconds=reorder_seconds), ORIGIN + FIRST_MINUTE * MINUTE
    plans = [ChannelPlan(each, "V", synthetic_model(index), Rules(), None, None) for index, each in enumerate(CHANNELS)]
    watches, given = [LiveChannel(plan, timing, None) for plan in plans], []
    polling = LiveVote(VolcanoMonitor("V", CHANNELS, NetworkSettings()), watches, timing)
    waiting = [
        [record.within(Span(time, time + 10 * SECOND)) for time in range(record.start, record.end, 10 * SECOND)]
        for record in records
    ]
    for station, packets in enumerate(waiting):
        packets.sort(key=lambda packet, station=station: arrival(station, packet.end))
    for now in range(start, ONSET + minutes * MINUTE + 1, 5 * SECOND):
        for station, packets in enumerate(waiting):
            while packets and arrival(station, packets[0].end) <= now:
                watches[station].take([packets.pop(0)], (now - start) / SECOND)
        polling.collect((now - start) / SECOND)
        polling.write_to(commit := Commit())
        given += [(alert, now) for alert, _ in commit.alerts]
    return given


def records_of(*crises):
    return [shaken(crisis, station, FIRST_MINUTE)[0] for station, crisis in enumerate(crises)]


def replayed(records):
    runs = {CHANNELS[index]: rows_of(new_engine(index), [record]) for index, record in enumerate(records)}
    return verdict(runs, ONSET // MINUTE + 14)


def delays(given):
    return [(now - parse_time(alert.time)) / SECOND for alert, now in given]


def ids(alerts):
    return [alert.id for alert in alerts]


def test_stations_a_few_seconds_apart_give_exactly_the_alerts_of_a_replay():
    records = records_of(*[CRISES["sustained"]] * 3)
    given = live(records, lambda station, time: time + 5 * SECOND * station)
    assert [alert for alert, _ in given] == replayed(records) != []


def test_a_late_station_is_not_waited_for_when_the_others_suffice():
    records = records_of(*[CRISES["sustained"]] * 3)
    given = live(records, lambda station, time: time + 5 * MINUTE * (station == 2))
    assert (ids(alert for alert, _ in given), max(delays(given)) <= 15) == (ids(replayed(records)), True)


def test_a_late_row_is_counted_when_it_comes():
    records = records_of(CRISES["explosion"], CALM, CRISES["explosion"])
    given = live(records, lambda station, time: time + 270 * SECOND * (station == 2))
    assert [alert for alert, _ in given] == replayed(records)
    assert delays(given) == [pytest.approx(270, abs=5)]


def test_a_fast_clock_does_not_lead_the_count():
    records = records_of(*[CRISES["sustained"]] * 3)
    records[0] = replace(records[0], start=records[0].start + 6 * MINUTE)
    given = [
        each
        for each in live(records, lambda station, time: time - 6 * MINUTE * (station == 0))
        if each[0].kind == "network"
    ]
    assert ids(alert for alert, _ in given) == ids(each for each in replayed(records) if each.kind == "network")
    assert ([alert.severity for alert, _ in given], max(delays(given)) <= 15) == (["warning", "critical"], True)


@pytest.mark.parametrize("dead_after", [0.7, 2])
def test_stations_that_die_are_noticed_by_the_clock_as_a_replay_notices_them(dead_after):
    records = records_of(*[CRISES["destroyed"]._replace(dead_after=dead_after)] * 3)
    given = live(records, minutes=18)
    assert [alert for alert, _ in given][: len(replayed(records))] == replayed(records)
    assert max(delays(each for each in given if each[0].severity == "critical")) < 60


def beside_live_data(first, last, stations=range(3)):
    """These minutes after the onset are held up, and then come at six times real speed between the live ones."""
    first, last = ONSET + first * MINUTE, ONSET + last * MINUTE
    return lambda station, time: last + (time - first) / 6 if first < time <= last and station in stations else time


def test_an_explosion_in_an_outage_is_told_from_the_backlogs():
    records = records_of(*[CRISES["explosion"]] * 3)
    given = [
        each for each in live(records, beside_live_data(-12, 8), reorder_seconds=30) if each[0].kind != "data_quality"
    ]
    assert [alert for alert, _ in given] == replayed(records) != []


@pytest.mark.parametrize("back", [-3, 0, 2])
@pytest.mark.trial
def test_live_shaking_does_not_wait_for_a_backlog(back):
    records = records_of(*[CRISES["sustained"]] * 3)
    given = live(records, beside_live_data(back - 20, back), reorder_seconds=30)
    [now] = [now for alert, now in given if alert.severity == "critical"]
    assert now - parse_time(replayed(records)[-1].time) <= 2 * MINUTE


def test_stations_that_send_in_bursts_are_not_lost_between_them():
    records = records_of(*[CRISES["explosion"]] * 3)
    given = live(records, lambda station, time: -(-time // (4 * MINUTE)) * 4 * MINUTE)
    assert [alert for alert, _ in given] == replayed(records)


def test_backlogs_that_arrive_one_after_another_after_an_outage_are_all_counted():
    records, back = records_of(*[CRISES["sustained"]] * 3), ONSET + 14 * MINUTE
    given = live(
        records, lambda station, time: time if time < ONSET - 20 * MINUTE else max(time, back + 5 * SECOND * station)
    )
    assert [alert for alert, _ in given if alert.kind != "data_quality"] == replayed(records)
    assert [alert.state for alert, _ in given if alert.kind == "data_quality"] == ["raised", "cleared"]


def test_a_failure_in_one_volcano_is_its_own_fault_and_ends(monkeypatch, caplog):
    real, failing = VolcanoMonitor._judge, range(ONSET // MINUTE - 20, ONSET // MINUTE - 18)

    def judge(monitor, minute):
        assert minute not in failing, "a bug"
        return real(monitor, minute)

    monkeypatch.setattr(VolcanoMonitor, "_judge", judge)
    raised, cleared, *rest = (alert for alert, _ in live(records_of(*[CRISES["sustained"]] * 3)))
    assert (raised.volcano, raised.evidence["condition"], raised.evidence["notice"]) == ("V", "error", "warning")
    assert (cleared.state, [each.severity for each in rest]) == ("cleared", ["warning", "critical"])
    assert caplog.text.count("a bug") >= 1
