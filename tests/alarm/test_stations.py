"""Which stations must agree, and what their silence means. The rows hold nothing but the map's alarms."""

from itertools import zip_longest

import pytest

from tremorwatch._alarm.measure.row import Change, StationMinute
from tremorwatch._alarm.volcano import VolcanoMonitor
from tremorwatch.monitor.settings import NetworkSettings
from tremorwatch.times import MINUTE, parse_time

FIRST = 28_000_000
A, B, C, FAR = "XX.A..HHZ", "XX.B..HHZ", "XX.C..HHZ", "XX.FAR..HHZ"
NEVER = range(0)


def vote_with(alarmed, alive=None, **settings):
    vote = VolcanoMonitor("V", list(alarmed), NetworkSettings(pause_minutes=20, **settings))
    for channel, minutes in alarmed.items():
        vote.add_rows(
            channel,
            (StationMinute(FIRST + minute, minute in minutes) for minute in (alive or {}).get(channel, range(200))),
        )
    return vote


def count(alarmed, alive=None, **settings):
    return vote_with(alarmed, alive, **settings).judge_until(FIRST + 200)


def minutes(alerts):
    return [(alert.state, parse_time(alert.time) // MINUTE - FIRST) for alert in alerts]


def test_two_of_three_is_told_once():
    raised, cleared = count({A: range(10, 60), B: range(20, 80), C: NEVER})
    assert minutes([raised, cleared]) == [("raised", 20), ("cleared", 99)]
    assert (raised.severity, raised.channel, raised.volcano) == ("warning", None, "V")
    assert raised.message == "V: shaking on 2 of 3 stations, for 1 minute."


def test_alarms_must_fall_within_the_span():
    assert count({A: range(10, 15), B: range(30, 35), C: NEVER})
    assert not count({A: range(10, 15), B: range(40, 45), C: NEVER})


def test_one_station_has_one_vote_however_many_components():
    assert not count({A: range(99), "XX.A..HHN": range(99), B: NEVER})


def test_the_number_needed_can_be_set():
    assert not count({A: range(99), B: range(99), C: NEVER}, stations=3)


def test_a_dead_station_does_not_vote():
    assert not count({A: range(99), B: range(20, 99), C: NEVER}, alive={A: range(10)})
    raised, _ = count({A: range(9, 99), B: range(9, 99), C: NEVER}, alive={C: NEVER})
    assert raised.evidence["stations_blind"] == ["XX.C"]


def test_a_blind_station_holds_the_alarm_and_says_so():
    raised, held = count({A: range(200), B: range(200), C: NEVER}, alive={A: range(50)})
    assert (raised.state, held.kind, held.evidence["condition"]) == ("raised", "data_quality", "alarm_held")
    assert "stays in force, because XX.A has sent nothing" in held.message


def test_a_station_that_comes_back_has_to_show_its_calm():
    alerts = count(
        {A: range(50), B: range(50), C: NEVER},
        alive={A: [*range(50), *range(120, 200)], B: [*range(50), *range(120, 200)]},
    )
    assert minutes([each for each in alerts if each.kind == "network"]) == [("raised", 0), ("cleared", 139)]
    assert [each.state for each in alerts if each.kind == "data_quality"] == ["raised", "cleared"]


def test_the_calm_of_the_other_stations_ends_an_alarm_but_names_the_blind_one():
    *_, cleared = (
        each
        for each in count({A: range(200), B: range(90), C: range(90)}, alive={A: range(50)})
        if each.kind == "network"
    )
    assert (cleared.state, "XX.A is blind" in cleared.message) == ("cleared", True)


def test_too_few_stations_is_told_as_a_fault():
    raised, cleared = count({A: NEVER, B: NEVER, C: NEVER}, alive={A: [*range(50), *range(90, 200)], B: range(30)})
    assert (raised.kind, raised.evidence["condition"], raised.evidence["notice"]) == (
        "data_quality",
        "too_few_stations",
        "warning",
    )
    assert minutes([raised, cleared]) == [("raised", 59), ("cleared", 90)]


def test_a_long_veto_is_told():
    alerts = count({A: range(10, 120), B: range(10, 120), FAR: range(10, 120)}, arrestor=FAR)
    raised, cleared = (each for each in alerts if each.evidence["notice"])
    assert (raised.evidence["condition"], minutes([raised]), cleared.state) == ("vetoed", [("raised", 70)], "cleared")


def graded(changes, total):
    """The first stations have these changes from minute 10 on."""
    channels = [f"XX.S{number}..HHZ" for number in range(total)]
    vote = VolcanoMonitor("V", channels, NetworkSettings())
    for channel, change in zip_longest(channels, changes):
        present = [change if minute >= 10 else None for minute in range(60)]
        vote.add_rows(
            channel,
            (StationMinute(FIRST + at, bool(each and each.share == 1), None, each) for at, each in enumerate(present)),
        )
    return [each.evidence["row"] for each in vote.judge_until(FIRST + 59) if each.kind == "network"]


@pytest.mark.parametrize("total", [6, 20])
def test_three_stations_carry_a_large_network_if_they_agree_on_the_band(total):
    assert graded([Change(1, 5, (2, 2.5)), Change(1, 4, (2.2, 2.6)), Change(1, 3, (1.5, 3))], total) == ["weak_change"]
    assert "weak_change" not in graded([Change(1, 5, (1, 1.2)), Change(1, 4, (3, 3.3)), Change(1, 3, (8, 9))], total)


def test_stations_a_little_short_of_their_thresholds_add_up():
    assert graded([Change(0.8, 2, (2, 3))] * 3, 3) == graded([Change(0.8, 2, (2, 3))] * 2, 2) == ["weak_change"]
    assert graded([Change(0.8, 2, (2, 3))] * 2, 3) == []
    assert graded([Change(0.8, 2, (2, 3))] * 2 + [Change(0.8, 2, (7, 8))], 3) == []


def test_the_arrestor_vetoes_even_a_little_late_but_not_when_dead():
    stations = {A: range(10, 60), B: range(10, 60)}
    assert {each.severity for each in count({**stations, FAR: range(12, 60)}, arrestor=FAR)} == {"info"}
    assert minutes(count({**stations, FAR: NEVER}, arrestor=FAR))[0] == ("raised", 13)
    raised, _ = count({**stations, FAR: range(60)}, alive={FAR: range(5)}, arrestor=FAR)
    assert raised.evidence["arrestor"] == "dead"


def test_counting_in_steps_across_restarts_gives_the_same_alerts():
    alarmed = {A: range(10, 60), B: range(20, 80), C: range(50, 120)}
    vote, alerts = vote_with(alarmed), []
    for minute in range(0, 207, 7):
        alerts += vote.judge_until(FIRST + minute)
        checkpoint, vote = vote.checkpoint(), VolcanoMonitor("V", [A, B, C], NetworkSettings(pause_minutes=20))
        vote.restore(checkpoint)
    assert alerts == count(alarmed) != []
