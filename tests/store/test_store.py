"""Every test here runs on the embedded server and on the system's redis-server."""

import json

import numpy as np
import pytest

from tests.processes import program, wait_for
from tests.records import CHANNEL, ORIGIN
from tremorwatch.errors import StoreError
from tremorwatch.events.cataloguer import event_of
from tremorwatch.monitor.alerts import Finding
from tremorwatch.store import keys
from tremorwatch.store.connection import check_format, connect
from tremorwatch.store.embedded import EmbeddedRedis
from tremorwatch.store.reader import Reader
from tremorwatch.store.writer import Commit, Writer
from tremorwatch.times import ALL_TIME, HOUR, MINUTE, SECOND, Span, format_time
from tremorwatch.waveforms.packet import Packet


@pytest.fixture(params=["embedded", "redis-server"])
def client(request, processes, tmp_path):
    if request.param == "embedded":
        with EmbeddedRedis(tmp_path / "state") as server, connect(server.url) as connection:
            yield connection
    else:
        with connect(processes.redis(program("redis-server")).url) as connection:
            yield connection


def alert(minute, channel=CHANNEL):
    time = ORIGIN + minute * MINUTE
    return Finding("outlier", "raised", "warning", time, time, "Höhe / 火山", {"empty": []}).at(channel, "V")


def rows(minutes):
    return [
        {"time": format_time(ORIGIN + minute * MINUTE), "bmu": minute, "regime": None, "at": [0.5, 1]}
        for minute in minutes
    ]


def pages(read):
    items, cursor = read(None)
    while cursor:
        more, cursor = read(cursor)
        items += more
    return items


def test_a_commit_written_twice_is_there_once(client):
    listener = client.pubsub()
    listener.subscribe(keys.ALERTS)
    assert listener.get_message(timeout=5)["type"] == "subscribe"
    commit = Commit(
        channels={CHANNEL: {"id": CHANNEL}},
        checkpoints={CHANNEL: {"n": 2**60 + 1}},
        history={CHANNEL: rows(range(3))},
        alerts=[(alert(1), False)],
    )
    writer, reader = Writer(client, HOUR, 100), Reader(client)
    assert (writer.commit(commit), writer.commit(commit)) == ([alert(1)], [])
    [(_, entry)] = client.xrange(keys.ALERTS)
    assert json.loads(entry["json"]) == alert(1).model_dump() == reader.alert(alert(1).id)
    assert wait_for(listener.get_message)["data"] == entry["json"]
    assert listener.get_message(timeout=0.1) is None
    assert reader.history(CHANNEL, ALL_TIME, 10, None) == (rows(range(3)), None)
    assert (reader.channels([CHANNEL, "other"]), writer.checkpoints([CHANNEL, "other"])[CHANNEL]) == (
        [{"id": CHANNEL}],
        {"n": 2**60 + 1},
    )
    assert reader.alert_counts() == [(["V", CHANNEL, "outlier", "raised", "warning"], 1)]
    listener.close()


@pytest.mark.parametrize("newest_first", [False, True])
def test_paging_by_time_misses_and_repeats_nothing(client, newest_first):
    alerts = [(alert(minute, channel), False) for channel in "ABC" for minute in range(400)]
    Writer(client, 100 * HOUR, 10_000).commit(Commit(history={CHANNEL: rows(range(400))}, alerts=alerts))
    reader, span = Reader(client), Span(ORIGIN + 10 * MINUTE, ORIGIN + 390 * MINUTE)
    minutes = sorted(range(10, 390), reverse=newest_first)
    assert pages(lambda cursor: reader.history(CHANNEL, span, 95, cursor, newest_first=newest_first)) == rows(minutes)
    found = pages(
        lambda cursor: reader.alerts(span, 200, cursor, lambda each: each["channel"] == "B", newest_first=newest_first)
    )
    assert [each["id"] for each in found] == [alert(minute, "B").id for minute in minutes]


def test_history_and_alerts_are_bounded(client):
    writer = Writer(client, HOUR, 100)
    for first in range(0, 2000, 100):
        minutes = range(first, first + 100)
        writer.commit(Commit(history={CHANNEL: rows(minutes)}, alerts=[(alert(minute), False) for minute in minutes]))
    assert 60 <= client.xlen(keys.history(CHANNEL)) <= 160
    assert 100 <= client.xlen(keys.ALERTS) <= 200
    assert client.hlen(keys.ALERTS_BY_ID) == client.zcard(keys.ALERTS_BY_TIME) == 100
    assert Reader(client).alerts(ALL_TIME, 1, None).items[0]["id"] == alert(1900).id


def test_a_full_redis_takes_nothing_of_a_commit(client):
    client.config_set("maxmemory", 1)
    with pytest.raises(StoreError, match="refused"):
        Writer(client, HOUR, 100).commit(Commit(checkpoints={CHANNEL: {}}, alerts=[(alert(1), False)]))
    assert client.dbsize() == 0


def test_a_store_of_a_later_format_is_refused(client):
    check_format(client)
    assert client.get(keys.FORMAT) == "1"
    client.set(keys.FORMAT, 2)
    with pytest.raises(StoreError, match=r"format 2.*Upgrade"):
        check_format(client)


def test_events_are_written_once_and_only_the_newest_are_kept(client):
    found = Packet("XX.A..HHZ", 0, 50, np.arange(9.0))
    events = [event_of(found, Span(number * SECOND, (number + 1) * SECOND), None, None) for number in range(130)]
    writer = Writer(client, HOUR, 100, most_events=100)
    for part in events[:90], events[60:]:
        writer.commit(Commit(events=part))
    reader = Reader(client)
    assert reader.events(Span(), 1000, None, lambda event: True).items == [each.model_dump() for each in events[30:]]
    assert reader.event_counts() == [([None, "XX.A..HHZ", "event"], 130)]
