from pathlib import Path

from tests import records
from tremorwatch.events.settings import EventSettings
from tremorwatch.model.file import load_model
from tremorwatch.monitor.settings import Rules
from tremorwatch.service.plan import ChannelPlan
from tremorwatch.store.checkpoints import decode_checkpoint


def test_a_released_checkpoint_goes_on_as_its_release_did():
    """It was taken at minute 200 of the story, during the tremor, by a release that knew no events."""
    tests = Path(__file__).parents[1]
    model = load_model(tests / "model/format-1.npz")
    engine = ChannelPlan(records.CHANNEL, None, model, Rules(), None, None, EventSettings(enabled=True)).engine()
    engine.restore(decode_checkpoint((tests / "store/checkpoint-1.json").read_text()))
    assert [alert.kind for alert in engine.active_alerts] == ["outlier"]
    alerts = records.run(engine, [records.between(records.story(), 199, 360)])[1]
    assert [alert.id for alert in alerts] == ["7d33a2399f106fed", "886d503fd429bafb", "d06c18dd199faf70"]
    assert engine.take_events()
