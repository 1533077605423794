"""The engines go on while Redis writes, and nothing is lost or reordered for it."""

import pytest

from tests.processes import wait_for
from tests.records import CHANNEL
from tremorwatch.live.outbox import Outbox
from tremorwatch.monitor.alerts import Finding
from tremorwatch.store import keys
from tremorwatch.store.reader import Reader
from tremorwatch.store.writer import Writer
from tremorwatch.times import ALL_TIME, HOUR, SECOND


@pytest.fixture
def told():
    return []


@pytest.fixture
def box(client, told):
    box = Outbox(Writer(client, HOUR, 100), told.append, most_pending=4)
    add_round(box, 0)
    box.flush()
    return box


def add_round(box, number):
    box.pending.history.setdefault(CHANNEL, []).append({"time": f"2024-03-01T06:00:{number:02d}Z", "bmu": number})
    box.pending.checkpoints[CHANNEL] = {"round": number}
    box.pending.add_alerts([Finding("network", "raised", "critical", 0, number * SECOND, "", {}).at(None, "V")], 600)


def stored(box, client):
    """The rounds of the readings and that of the checkpoint, and the number of alerts."""
    rounds = [row["bmu"] for row in Reader(client).history(CHANNEL, ALL_TIME, 10, None).items]
    return rounds, box.writer.checkpoints([CHANNEL])[CHANNEL]["round"], client.xlen(keys.ALERTS)


def send_until(box, is_done):
    wait_for(lambda: box.send() or is_done(), seconds=30)


def test_a_slow_redis_holds_up_no_round_but_fills_the_outbox(box, client, told):
    client.client_pause(60_000, all=False)
    for number in 1, 2:
        add_round(box, number)
        box.send()
    assert (box.failing, box.is_full, len(told)) == (False, True, 1)
    client.client_unpause()
    send_until(box, lambda: len(told) == 3)
    assert (stored(box, client), box.size) == (([0, 1, 2], 2, 3), 0)


def test_a_round_that_fails_on_its_way_goes_again_ahead_of_the_next(box, client, told):
    client.config_set("min-replicas-to-write", 1)
    add_round(box, 1)
    box.send()
    add_round(box, 2)
    send_until(box, lambda: box.failing)
    assert len(box.stranded()) == 3
    client.config_set("min-replicas-to-write", 0)
    send_until(box, lambda: not box.failing)
    assert stored(box, client) == ([0, 1, 2], 2, 3)
    assert [alert.time for alert in told] == sorted({alert.time for alert in told})


def test_the_last_flush_waits_for_what_is_on_its_way(box, client):
    add_round(box, 1)
    box.send()
    add_round(box, 2)
    box.flush(at_once=True)
    assert stored(box, client) == ([0, 1, 2], 2, 3)


def test_alerts_that_redis_forgot_are_written_again_with_the_new_ones(box, client):
    client.flushall()
    add_round(box, 1)
    box.send()
    add_round(box, 2)
    box.flush()
    assert stored(box, client) == ([1, 2], 2, 3)
