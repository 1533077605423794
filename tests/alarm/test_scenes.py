"""What people are told in the life of an active volcano. Each rule that keeps quiet has a danger that looks alike."""

from functools import cache

import numpy as np
import pytest

from tests.alarm.scenes import FAR_DB, Ground, notices_in, seconds
from tests.crises import CHANNELS


def kinds(notices):
    return [each[1:] for each in notices]


@cache
def open_vent():
    return Ground(420, seed=5).explosions(-60, 420).activities()


def test_calm_ground_gives_no_alert_at_all():
    assert Ground(120).alerts() == []


def test_strong_tremor_is_named_with_its_place_size_and_course():
    first, second = Ground(30).tremor(0, 30, 30).alerts()
    assert first.message == "V: shaking at 1-5 Hz, 30 dB above usual on 3 of 3 stations, for 65 seconds so far."
    assert second.message == "V: tremor at 1-5 Hz, 30 dB above usual on 3 of 3 stations, for 4 minutes and steady."
    assert notices_in([first, second]) == [(1, "warning", "shaking"), (4, "critical", "tremor")]
    assert (second.onset, second.evidence["episode"], second.evidence["row"]) == (first.onset, first.id, "strong")


@pytest.mark.parametrize("seed", range(4))
def test_tremor_that_wobbles_is_critical_as_soon_as_steady_tremor(seed):
    since, phase = seconds(900), np.pi * seed / 2
    notices = Ground(15, seed).add(0, 26 + 2 * np.sin(since / 30 + phase)).notices()
    assert notices[-1] == (4, "critical", "tremor")


def test_weak_tremor_is_a_warning_until_its_row_is_changed():
    ground = Ground(40).tremor(0, 40, 6, band_hz=(2.4, 2.6))
    [(minute, *kind)] = ground.notices()
    assert (minute < 12, kind) == (True, ["warning", "tremor"])
    assert kinds(ground.notices(severities={"weak_change": "critical"}))[-1] == ("critical", "tremor")
    assert ground.notices(severities={"weak_change": "info", "few_stations": "info"}) == []


def bands(ground, starts, minutes=15, level_db=24):
    for start in starts:
        ground.tremor(start, minutes, level_db)
    return ground


def test_banded_tremor_is_one_episode_until_it_is_stronger_or_longer():
    start = [(2, "warning", "shaking"), (4, "critical", "tremor")]
    assert kinds(bands(Ground(300), range(0, 300, 70)).notices()) == kinds(start)
    assert bands(bands(Ground(160), [0, 70]), [140], level_db=38).notices()[2:] == [(141, "critical", "shaking")]
    [(minute, *kind)] = bands(bands(Ground(240), [0, 70]), [140], minutes=100).notices()[2:]
    assert (180 < minute < 205, kind) == (True, ["critical", "tremor"])


def test_tremor_that_comes_back_after_its_end_is_told_once_more():
    alerts = bands(Ground(420), [0, 130, 260, 390]).alerts(trained=False)
    assert [each.state for each in alerts] == ["raised", "raised", "cleared", "raised"]
    assert (notices_in(alerts)[-1], "come back as it was" in alerts[-1].evidence["why"]) == (
        (134, "critical", "tremor"),
        True,
    )


def test_bands_that_training_had_are_silent_but_not_stronger_ones_nor_their_end():
    usual = bands(Ground(400), range(-50, 400, 60)).activities()
    assert bands(Ground(130), range(-50, 130, 60)).notices(usual, trained=False) == []
    assert Ground(20).tremor(0, 20, 38).notices(usual, trained=False)[-1] == (4, "critical", "tremor")
    assert kinds(bands(Ground(160), [-50]).notices(usual, trained=False)) == [("warning", "lull")]


@pytest.mark.parametrize(("shares_db", "signal"), [((0, -5, -9), "explosion"), (FAR_DB, "shaking")])
def test_a_blast_is_told_at_once_and_named_only_if_it_has_the_marks(shares_db, signal):
    raised, cleared = Ground(40).tremor(0.1, 0.5, 48, band_hz=(0.8, 4), shares_db=shares_db).alerts()
    assert notices_in([raised]) == [(1, "warning", signal)]
    assert ("explosion or earthquake" in raised.message, cleared.state) == (signal == "shaking", "cleared")


def test_a_swelling_signal_of_high_frequencies_is_a_flow():
    spindle = 45 - 45 * (seconds(180) / 90 - 1) ** 2
    assert kinds(Ground(15).add(0, spindle, (3, 18)).notices()) == [("warning", "flow")]


def test_a_steady_swarm_is_one_warning_with_its_counts():
    ground = Ground(180)
    [alert] = ground.events(ground.poisson(0, 180, 30)).alerts()
    assert (notices_in([alert])[0][0] < 40, alert.evidence["signal"], alert.severity) == (True, "swarm", "warning")
    assert (15 < alert.evidence["events_per_hour"] < 60, alert.evidence["usual_per_hour"]) == (True, 0)
    assert "events an hour (usually under 1) on 3 of 3 stations" in alert.message


def test_a_swarm_needs_no_model():
    ground = Ground(150)
    ground.events(ground.poisson(90, 150, 40))
    assert kinds(ground.notices(dict.fromkeys(open_vent()), trained=False)) == [("warning", "swarm")]


def test_a_swarm_that_accelerates_becomes_critical():
    ground = Ground(200)
    alerts = ground.events(ground.poisson(0, 200, lambda minutes: 12 * 2 ** (minutes / 50))).alerts()
    assert kinds(notices_in(alerts))[0] == ("warning", "swarm")
    assert "accelerating_swarm" in [each.evidence["row"] for each in alerts if each.severity == "critical"]


def test_events_that_each_station_has_to_itself_are_no_swarm():
    ground = Ground(180)
    for station in range(3):
        for minute in ground.poisson(0, 180, 45):
            ground.add(minute, 22 - 1.5 * seconds(20), (2, 12), np.where(np.arange(3) == station, 0, -200))
    assert "swarm" not in [each[2] for each in ground.notices()]


def test_an_open_vent_is_silent_but_not_its_paroxysm_a_larger_blast_or_its_end():
    def vent(last, until):
        return Ground(last, seed=1).explosions(-60, until)

    assert vent(240, 240).notices(open_vent()) == []
    assert kinds(vent(240, 240).notices()) != []
    paroxysm = vent(30, 30).explosions(0, 30, 50).tremor(0, 30, 30).notices(open_vent())
    assert min(minute for minute, severity, _ in paroxysm if severity == "critical") <= 6
    assert kinds(vent(10, 10).tremor(0, 0.7, 56, band_hz=(1, 4)).notices(open_vent())) == [("warning", "explosion")]
    assert kinds(vent(150, 0).notices(open_vent())) == [("warning", "lull")]


def test_events_that_a_storm_hides_are_no_lull():
    assert Ground(150, seed=1).explosions(-60, 0).wind(0, 150, 17).notices(open_vent()) == []


@pytest.mark.parametrize("seed", range(2))
def test_aftershocks_are_recorded_and_send_nothing(seed):
    alerts = Ground(150, seed).aftershocks(0).alerts()
    assert (notices_in(alerts), alerts[0].severity, alerts[0].evidence["signal"]) == ([], "info", "earthquake")


def test_a_large_earthquake_under_the_volcano_is_told():
    since = seconds(400)
    notices = Ground(20).add(0, 68 - since / 4 - np.where(since < 6, 14, -3), (1, 10)).notices()
    assert [each[:2] for each in notices] == [(2, "warning")]


def test_a_squall_is_recorded_and_sends_nothing():
    alerts = Ground(110).wind(0, 70, 13).alerts()
    assert (notices_in(alerts), alerts[0].severity, alerts[0].evidence["signal"]) == ([], "info", "weather")


@pytest.mark.parametrize(
    "cause", [lambda g: g.aftershocks(-30), lambda g: g.wind(-40, 100, 13)], ids=["quakes", "wind"]
)
class TestAnExplanationNeverBlinds:
    def test_to_tremor(self, cause):
        notices = cause(Ground(20)).tremor(0, 20, 28).notices()
        assert min(minute for minute, severity, _ in notices if severity == "critical") <= 6

    def test_to_a_line(self, cause):
        notices = cause(Ground(40)).tremor(0, 40, 19, band_hz=(2.45, 2.55)).notices()
        assert min(minute for minute, _, signal in notices if signal == "tremor") <= 20

    def test_to_a_blast(self, cause):
        assert cause(Ground(10)).tremor(0, 0.7, 55, band_hz=(1, 4)).notices()[0][0] <= 2


def test_a_swarm_among_aftershocks_is_told():
    ground = Ground(120).aftershocks(-40)
    assert ("warning", "swarm") in kinds(ground.events(ground.poisson(0, 120, 35)).notices())


def test_one_station_tells_a_steady_swarm_after_an_earthquake_but_not_aftershocks():
    swarm = Ground(60).regional(0, 45).events(np.arange(2, 60, 0.6))
    assert ("warning", "swarm") in kinds(swarm.notices(channels=CHANNELS[:1]))
    assert Ground(150).aftershocks(0).notices(channels=CHANNELS[:1]) == []


def test_events_too_few_for_a_swarm_do_not_hide_weak_tremor():
    ground = Ground(60).events(np.arange(-45, 60, 4)).tremor(0, 60, 3, band_hz=(2, 4))
    assert kinds(ground.notices(channels=CHANNELS[:1])) == [("warning", "tremor")]


def test_a_swarm_that_begins_with_an_earthquake_under_the_volcano_is_not_its_aftershocks():
    since = seconds(400)
    ground = Ground(50).add(0, 55 - since / 4 - np.where(since < 12, 14, -3), (1, 10))
    notices = ground.events(np.arange(2, 50, 0.6)).notices()
    assert [each[2] for each in notices] == ["earthquake", "swarm"]
