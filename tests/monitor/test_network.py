from itertools import zip_longest

import pytest
from tremorwatch.monitor.ballots import Departure
from tremorwatch.monitor.network import NetworkVote

from tremorwatch.monitor.engine import Ballot
from tremorwatch.monitor.settings import NetworkSettings
from tremorwatch.times import MINUTE, parse_time

FIRST = 28_000_000
A, B, C, FAR = "XX.A..HHZ", "XX.B..HHZ", "XX.C..HHZ", "XX.FAR..HHZ"
NEVER = range(0)


def vote_with(alarmed, alive=None, **settings):
    vote = NetworkVote("V", list(alarmed), NetworkSettings(**settings))
    for channel, minutes in alarmed.items():
        vote.cast(
            channel, (Ballot(FIRST + minute, minute in minutes) for minute in (alive or {}).get(channel, range(200)))
        )
    return vote


def count(alarmed, alive=None, **settings):
    return vote_with(alarmed, alive, **settings).count_until(FIRST + 200)


def minutes(alerts):
    return [(alert.state, parse_time(alert.time) // MINUTE - FIRST) for alert in alerts]


def test_two_of_three_is_critical_once():
    raised, cleared = count({A: range(10, 60), B: range(20, 80), C: NEVER})
    assert minutes([raised, cleared]) == [("raised", 21), ("cleared", 80)]
    assert (raised.severity, raised.channel, raised.volcano) == ("critical", None, "V")
    assert raised.message == "2 stations on V are alarmed (XX.A, XX.B); 3 of its 3 could vote."


def test_alarms_must_fall_within_the_span():
    assert count({A: range(10, 15), B: range(30, 35), C: NEVER})
    assert not count({A: range(10, 15), B: range(40, 45), C: NEVER})


def test_one_station_has_one_vote_however_many_components():
    assert not count({A: range(99), "XX.A..HHN": range(99), B: NEVER})


def test_the_number_needed_can_be_set():
    assert not count({A: range(99), B: range(99), C: NEVER}, stations=3)


def test_a_dead_station_does_not_vote():
    assert not count({A: range(99), B: range(20, 99), C: NEVER}, alive={A: range(10)})
    raised, _ = count({A: range(99), B: range(99), C: NEVER}, alive={C: NEVER})
    assert "2 of its 3 could vote" in raised.message


def test_a_blind_station_holds_the_alarm_and_says_so():
    raised, held = count({A: range(200), B: range(200), C: NEVER}, alive={A: range(50)})
    assert (raised.state, held.kind, held.evidence["condition"]) == ("raised", "data_quality", "alarm_held")
    assert "stays in force, because XX.A has sent nothing" in held.message


def test_a_station_that_comes_back_has_to_show_its_calm():
    alerts = count(
        {A: range(50), B: range(50), C: NEVER},
        alive={A: [*range(50), *range(120, 200)], B: [*range(50), *range(120, 200)]},
    )
    assert minutes([each for each in alerts if each.kind == "network"]) == [("raised", 1), ("cleared", 140)]
    assert [each.state for each in alerts if each.kind == "data_quality"] == ["raised", "cleared"]


def test_the_calm_of_the_other_stations_ends_an_alarm_but_names_the_blind_one():
    *_, cleared = (
        each
        for each in count({A: range(200), B: range(90), C: range(90)}, alive={A: range(50)})
        if each.kind == "network"
    )
    assert (cleared.state, "XX.A went blind while alarmed" in cleared.message) == ("cleared", True)


def test_too_few_stations_is_told_as_a_fault():
    raised, cleared = count({A: NEVER, B: NEVER, C: NEVER}, alive={A: [*range(50), *range(90, 200)], B: range(30)})
    assert (raised.kind, raised.evidence["condition"], raised.evidence["notice"]) == (
        "data_quality",
        "too_few_stations",
        "warning",
    )
    assert minutes([raised, cleared]) == [("raised", 59), ("cleared", 90)]


def test_a_long_veto_is_told():
    raised, cleared = count({A: range(10, 120), B: range(10, 120), FAR: range(10, 120)}, arrestor=FAR)
    assert (raised.evidence["condition"], minutes([raised]), cleared.state) == ("vetoed", [("raised", 70)], "cleared")


def graded(departures, total):
    """The first stations have these departures from minute 10 on."""
    channels = [f"XX.S{number}..HHZ" for number in range(total)]
    vote = NetworkVote("V", channels, NetworkSettings())
    for channel, departure in zip_longest(channels, departures):
        present = [departure if minute >= 10 else None for minute in range(60)]
        vote.cast(
            channel, (Ballot(FIRST + at, bool(each and each.share == 1), None, each) for at, each in enumerate(present))
        )
    return [each.severity for each in vote.count_until(FIRST + 59) if each.kind == "network"]


@pytest.mark.parametrize("total", [6, 20])
def test_three_stations_carry_a_large_network_if_they_agree_on_the_band(total):
    assert graded([Departure(1, 5, (2, 2.5)), Departure(1, 4, (2.2, 2.6)), Departure(1, 3, (1.5, 3))], total) == [
        "critical"
    ]
    assert "critical" not in graded(
        [Departure(1, 5, (1, 1.2)), Departure(1, 4, (3, 3.3)), Departure(1, 3, (8, 9))], total
    )


def test_stations_a_little_short_of_their_thresholds_add_up():
    assert graded([Departure(0.8, 2, (2, 3))] * 3, 3) == graded([Departure(0.8, 2, (2, 3))] * 2, 2) == ["critical"]
    assert graded([Departure(0.8, 2, (2, 3))] * 2, 3) == []
    assert graded([Departure(0.8, 2, (2, 3))] * 2 + [Departure(0.8, 2, (7, 8))], 3) == []


def test_the_arrestor_vetoes_even_a_little_late_but_not_when_dead():
    stations = {A: range(10, 60), B: range(10, 60)}
    assert not count({**stations, FAR: range(12, 60)}, arrestor=FAR)
    assert minutes(count({**stations, FAR: NEVER}, arrestor=FAR))[0] == ("raised", 14)
    raised, _ = count({**stations, FAR: range(60)}, alive={FAR: range(5)}, arrestor=FAR)
    assert "the arrestor is dead" in raised.message


def test_counting_in_steps_across_restarts_gives_the_same_alerts():
    alarmed = {A: range(10, 60), B: range(20, 80), C: range(50, 120)}
    vote, alerts = vote_with(alarmed), []
    for minute in range(0, 207, 7):
        alerts += vote.count_until(FIRST + minute)
        checkpoint, vote = vote.checkpoint(), NetworkVote("V", [A, B, C], NetworkSettings())
        vote.restore(checkpoint)
    assert alerts == count(alarmed) != []
