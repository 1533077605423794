from pathlib import Path

from tremorwatch.monitor.network import NetworkVote

from tests import records
from tremorwatch.config.loaded import ChannelPlan
from tremorwatch.events.settings import EventSettings
from tremorwatch.model.file import load_model
from tremorwatch.monitor.engine import Ballot, Engine
from tremorwatch.monitor.settings import NetworkSettings, Rules
from tremorwatch.simulator.crises import CRISES
from tremorwatch.store.checkpoints import decode_checkpoint
from tremorwatch.times import MINUTE, parse_time

TESTS = Path(__file__).parents[1]


def test_a_released_checkpoint_goes_on_as_its_release_did():
    """It was taken at minute 200 of the story, during the tremor, by a release that knew no events."""
    model = load_model(TESTS / "model/format-1.npz")
    engine = ChannelPlan(records.CHANNEL, None, model, Rules(), None, None, EventSettings(enabled=True)).engine()
    engine.restore(decode_checkpoint((TESTS / "store/checkpoint-1.json").read_text()))
    assert [alert.kind for alert in engine.active_alerts] == ["outlier"]
    alerts = records.run(engine, [records.between(records.story(), 199, 360)])[1]
    # That release cleared both a minute sooner, because its background crept up on the tremor.
    assert [(alert.kind, alert.time[11:16]) for alert in alerts] == [
        ("inertia", "09:28"),
        ("outlier", "11:10"),
        ("inertia", "11:29"),
    ]
    assert alerts[0].id == "7d33a2399f106fed"
    assert engine.take_events()


def test_a_released_channel_gets_the_loud_path_without_retraining():
    engine = Engine(load_model(TESTS / "model/format-1.npz"), records.CHANNEL)
    engine.restore(decode_checkpoint((TESTS / "store/checkpoint-1.json").read_text()))
    onset = records.ORIGIN + 202 * MINUTE
    packets = CRISES["explosion"].added_to([records.between(records.story(), 199, 210)], onset, 150, [0])
    ballots = [ballot for packet in packets for update in engine.push(packet) for ballot in update.ballots]
    assert max(ballot.shaking.shock_db for ballot in ballots if ballot.shaking) > 25


def test_a_released_volcano_keeps_its_alarm_and_ends_it():
    """Release ebe20b8 wrote it 40 minutes into an alarm on two stations of three."""
    channels = [f"XX.{name}..HHZ" for name in "ABC"]
    vote = NetworkVote("V", channels, NetworkSettings())
    vote.restore(decode_checkpoint((TESTS / "store/volcano-checkpoint-1.json").read_text()))
    raised, first = vote.active, vote.counted + 1
    for channel in channels:
        vote.cast(channel, (Ballot(first + minute, minute < 10 and channel != channels[2]) for minute in range(60)))
    [cleared] = vote.count_until(first + 59)
    assert (cleared.state, cleared.evidence["episode"], cleared.evidence["notice"]) == (
        "cleared",
        raised.id,
        "critical",
    )
    assert parse_time(cleared.time) // MINUTE == first + 30
