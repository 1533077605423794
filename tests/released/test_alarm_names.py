"""The released classes of the alarm logic, used as a program written against them would."""

from tremorwatch.monitor.ballots import Ballot, Departure, Shaking, add_ballots
from tremorwatch.monitor.loudness import LoudnessMeter
from tremorwatch.monitor.network import NetworkVote
from tremorwatch.monitor.verdict.ballot_box import BallotBox
from tremorwatch.monitor.verdict.cases import Jury

from tests.crises import CHANNELS, ONSET, new_engine, shaken, usual_rms
from tremorwatch.model.stream import SpectrumStream
from tremorwatch.monitor.replay import network_alerts
from tremorwatch.monitor.settings import NetworkSettings
from tremorwatch.simulator.crises import CRISES
from tremorwatch.spectra.settings import SpectrumSettings
from tremorwatch.times import MINUTE, SECOND

FIRST = 28_000_000


def ballots_of(station):
    engine = new_engine(station)
    return [each for packet in shaken(CRISES["sustained"], station) for x in engine.push(packet) for each in x.ballots]


def test_an_engines_ballots_can_be_read_cast_and_counted():
    vote, box = NetworkVote("V", CHANNELS, NetworkSettings()), BallotBox(CHANNELS)
    for station, channel in enumerate(CHANNELS):
        vote.cast(channel, ballots := ballots_of(station))
        box.cast(channel, ballots)
    minute, alarmed = last = ballots[-1]
    assert (alarmed, last.shaking.lasting_db > 30, last.departure.doubt, last.departure.share) == (True, True, None, 1)
    alerts = vote.count_until(minute)
    assert ([each.severity for each in alerts], vote.active, vote.counted) == (
        ["warning", "critical"],
        alerts[-1],
        minute,
    )
    assert Jury(box, CHANNELS, NetworkSettings()).weigh(minute)[0].severity == "critical"


def test_ballots_made_by_hand_count():
    def severities(**evidence):
        vote, runs = NetworkVote("V", CHANNELS, NetworkSettings()), []
        add_ballots(runs, (Ballot(FIRST + minute, True, **evidence) for minute in range(10)))
        vote.take(dict.fromkeys(CHANNELS, runs))
        return [each.severity for each in network_alerts([vote])]

    assert severities() == severities(departure=Departure(1, 5, (2, 3))) == ["warning"]
    assert severities(departure=Departure(1, 5, (1, 2), doubt="distant")) == []
    assert severities(shaking=Shaking(lasting_db=25, level_db=25, peak_db=26, onset=FIRST * MINUTE)) == ["critical"]


def test_the_loudness_meter_measures_as_it_did():
    meter, stream = LoudnessMeter(10 * SECOND, usual_rms(0)), SpectrumStream(SpectrumSettings())
    batches = (batch for packet in shaken(CRISES["explosion"], 0) for batch in stream.push(packet))
    minutes = {each.minute: each for batch in batches for each in meter.push(batch.slots, batch.levels)}
    assert 35 < minutes[ONSET // MINUTE + 2].shaking.shock_db < 42
