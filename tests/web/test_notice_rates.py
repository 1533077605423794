import pytest

from tests.records import ORIGIN
from tremorwatch.config.file import load_config
from tremorwatch.monitor.alerts import Finding
from tremorwatch.state.notice_rates import NoticeCounter
from tremorwatch.store import keys
from tremorwatch.store.writer import Commit, Writer
from tremorwatch.times import DAY, HOUR, MINUTE, format_time

A, B, UNTRAINED = "XX.A..BHZ", "XX.B..BHZ", "XX.C..BHZ"
MIDNIGHT = ORIGIN // DAY * DAY


@pytest.fixture
def counter(processes, client):
    config = processes.config(1, dict.fromkeys((A, B, UNTRAINED), "m.npz"), extra="[redis]\nmax_alerts = 100")
    return NoticeCounter(load_config(config), client)


def readings(first_day, last_day, step=MINUTE):
    return [{"time": format_time(MIDNIGHT + each), "bmu": 0} for each in range(first_day * DAY, last_day * DAY, step)]


def episode(kind, channel, hour, notice=None, hours=1, severity="warning"):
    start = MIDNIGHT + round(hour * HOUR)
    return [
        (Finding(kind, state, severity, start, time, "", {"notice": notice}).at(channel, "Synthetic"), False)
        for state, time in (("raised", start), ("cleared", start + round(hours * HOUR)))
    ]


def write(client, history=None, alerts=()):
    Writer(client, 2 * DAY, 100).commit(Commit(history=history or {}, alerts=list(alerts)))


def rows(counter):
    return [(each.channel, each.count, each.days, each.per_month) for each in counter.rates().channels]


def test_rates_are_of_the_time_really_watched_and_the_noisiest_comes_first(counter, client):
    assert rows(counter) == [(each, 0, 0, None) for each in (A, B, UNTRAINED)]
    alerts = [
        *episode("station", A, 1, "warning"),
        *episode("swarm", B, 5, "warning"),
        *episode("network", None, 9, "critical"),
        *episode("data_quality", A, 13, "warning"),
        *episode("inertia", A, 17, "info", severity="info"),
    ]
    for _ in range(2):  # a commit may be repeated
        write(client, {A: readings(0, 2) + readings(5, 6), B: readings(0, 1, MINUTE // 6)}, alerts)
    assert rows(counter) == [(B, 1, 1, 30), (A, 1, 3, 10), (UNTRAINED, 0, 0, None)]
    [volcano] = counter.rates().volcanoes
    assert (volcano.count, volcano.per_month, volcano.interval_95) == (3, 30, (6.2, 87.7))

    write(client, {A: readings(30, 31)}, episode("station", UNTRAINED, 30 * 24, "warning"))
    assert rows(counter) == [(UNTRAINED, 1, 3, 10), (A, 0, 3, 0), (B, 0, 0, None)]  # the first day has dropped out


def test_an_alarm_is_untold_unless_its_station_or_volcano_had_a_notice_meanwhile(counter, client):
    alone = [*episode("outlier", A, 1), *episode("amplitude", A, 1.5)]  # one episode
    write(client, {A: readings(0, 1)}, [*alone, *episode("outlier", A, 5), *episode("outlier", A, 9)])
    assert (counter.rates().channels[0].channel, counter.rates().channels[0].alarms_not_told) == (A, 3)
    verdicts = [
        *episode("station", B, 1.2, "warning"),
        *episode("station", "XX.A..BHE", 5.5, "warning"),
        *episode("network", None, 8, "critical", hours=3),
    ]
    write(client, alerts=verdicts)
    assert {each.channel: each.alarms_not_told for each in counter.rates().channels} == {A: 1, B: 0, UNTRAINED: 0}


def test_a_store_that_never_counted_the_time_has_it_from_its_history(counter, client):
    """There, a channel's own alarm was the notice."""
    alerts = [*episode("outlier", A, -100, "warning"), *episode("outlier", A, 3, "warning")]
    write(client, {A: readings(0, 1, MINUTE // 2)[:1440] + readings(1, 2, MINUTE // 2)}, alerts)
    client.delete(keys.WATCHED)
    assert (rows(counter)[0], counter.rates().channels[0].alarms_not_told) == ((A, 1, 1.5, 20), 0)
    write(client, {A: readings(2, 5)})
    assert rows(counter)[0] == (A, 1, 4.5, 6.7)


def test_alerts_dropped_for_room_do_not_lower_the_rate(counter, client):
    hourly = [each for hour in range(96) for each in episode("station", A, hour, "warning", hours=0.5)]
    write(client, {A: readings(0, 4)}, hourly)
    assert rows(counter)[0] == (A, 48, 2, 720)


def test_each_alert_is_read_once_and_a_lost_store_is_forgotten(counter, client):
    write(client, {A: readings(0, 1)}, episode("station", A, 1, "warning"))
    assert rows(counter)[0] == rows(counter)[0] == (A, 1, 1, 30)
    client.flushall()
    write(client, {A: readings(0, 1)}, episode("station", A, 1, "warning"))
    assert rows(counter)[0] == (A, 1, 1, 30)


def test_a_signal_that_is_only_recorded_is_no_notice_and_covers_no_alarm(counter, client):
    usual, known = episode("network", None, 1, severity="info"), episode("network", None, 5, severity="critical")
    write(client, {A: readings(0, 1)}, [*usual, *known, *episode("outlier", A, 1.2), *episode("outlier", A, 5.2)])
    assert (counter.rates().volcanoes[0].count, counter.rates().channels[0].alarms_not_told) == (0, 2)
