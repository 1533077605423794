from tremorwatch.monitor.engine import Ballot
from tremorwatch.monitor.network import NetworkVote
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


def test_losing_an_alarmed_station_is_not_called_calm():
    _, cleared = count({A: range(200), B: range(200), C: NEVER}, alive={A: range(50)})
    assert "XX.A went blind while alarmed" in cleared.message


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
