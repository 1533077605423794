"""When the daemon counts a vote, with a clock that the test turns."""

import pytest

from tests.records import ORIGIN, STATIONS, between, minute_of, story, synthetic_model
from tremorwatch.monitor.network import NetworkVote
from tremorwatch.monitor.settings import NetworkSettings, Rules
from tremorwatch.service.config import TimingConfig
from tremorwatch.service.plan import ChannelPlan
from tremorwatch.service.polling import Polling
from tremorwatch.service.watch import Watch
from tremorwatch.store.writer import Commit
from tremorwatch.times import MINUTE


@pytest.fixture
def deliver():
    """Give a station some minutes of the story, whose tremor begins at minute 150; return the network's alerts."""
    channels, timing = [station.channel for station in STATIONS], TimingConfig(reorder_seconds=0)
    plans = [
        ChannelPlan(each, "V", synthetic_model(index), Rules(), None, ORIGIN + 110 * MINUTE)
        for index, each in enumerate(channels)
    ]
    watches, commit = [Watch(plan, timing, None) for plan in plans], Commit()
    polling = Polling(NetworkVote("V", channels, NetworkSettings()), watches, timing)

    def deliver(now, stations, first=0, last=0):
        for station in stations:
            watches[station].take([between(story(station), first, last)], now)
        polling.collect(now)
        polling.write_to(commit)
        return [(minute_of(alert.time), len(alert.evidence["stations_alarmed"])) for alert, _ in commit.alerts]

    deliver(0, range(3), 110, 130)
    return deliver


def test_backlogs_that_arrive_one_after_another_after_an_outage_are_all_counted(deliver):
    deliver(3600, [])
    assert deliver(3601, [0], 130, 170) == deliver(3602, [1], 130, 170) == []
    assert deliver(3603, [2], 130, 170) == [(157, 3)]


def test_a_station_that_stays_behind_delays_the_alarm_only_so_long(deliver):
    assert deliver(100, [0, 1], 130, 170) == deliver(110, [2], 130, 131) == deliver(210, [0, 1], 170, 172) == []
    assert deliver(221, []) == [(157, 2)]


def test_a_station_that_is_catching_up_is_waited_for(deliver):
    deliver(100, [0, 1], 130, 170)
    deliver(110, [2], 130, 131)
    deliver(210, [0, 1], 170, 172)
    assert deliver(221, [2], 131, 150) == []
    assert deliver(230, [2], 150, 170) == [(157, 3)]
