"""A volcano's events by the hour, and a swarm in the real daemon: its notice, its picture and the page."""

import base64
import io

import matplotlib.image
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.crises import CHANNELS, usual_rms
from tests.peers import webhook
from tests.processes import wait_for
from tests.records import ORIGIN, between, quiet, with_samples, write_miniseed
from tremorwatch.live.packer import Packer
from tremorwatch.simulator.signals import earthquake
from tremorwatch.state._event_counts import counts_in, event_counts_name
from tremorwatch.store import keys
from tremorwatch.store.reader import Reader
from tremorwatch.store.writer import Commit, Writer
from tremorwatch.times import DAY, HOUR, MINUTE, format_time


def test_an_unwatched_hour_is_not_zero_and_packing_changes_nothing(client):
    sizes_db = {60: [10, 20], 150: [30]}  # by the minute's end
    minutes = *range(1, 61), *range(121, 151), *range(181, 361)
    rows = [{"time": format_time(ORIGIN + x * MINUTE), "sizes_db": sizes_db.get(x, [])} for x in minutes]
    Writer(client, DAY, 100).commit(Commit(history={event_counts_name("V/1"): rows}))

    def counts():
        found = counts_in(Reader(client), "V/1", range(ORIGIN, ORIGIN + 4 * HOUR, HOUR))
        return [(each.minutes_watched, each.events, each.energy) for each in found]

    expected = [(60, 2, 110), (0, None, None), (30, 1, 1000), (60, 0, 0)]
    assert counts() == expected
    packer = Packer(client, [], 1, ["V/1"])
    packer.start()
    wait_for(lambda: client.xlen(keys.history(event_counts_name("V/1"))) < 100)
    packer.stop(), packer.join()
    assert counts() == expected


def swarming(station):
    """From minute 150, an earthquake every minute and a half."""
    record, rng = between(quiet(station), 0, 215), np.random.default_rng(station)
    samples = record.samples.copy()
    for minute in np.arange(150, 212, 1.5):
        event = earthquake(record.rate_hz, rng, decay_seconds=3, band_hz=(2, 12))
        first = round(minute * 60 * record.rate_hz)
        samples[first : first + len(event)] += 30 * usual_rms(station) * event / abs(event).max()
    return with_samples(record, samples)


@pytest.mark.trial
def test_a_swarm_is_one_notice_with_its_events_in_the_picture_and_on_the_page(processes, network_folder, page):
    server = processes.seedlink(write_miniseed(processes.folder / "w", map(swarming, range(3))))
    with webhook() as hook:
        models = {each: network_folder / f"{each}.npz" for each in CHANNELS}
        target = f'[[notify]]\nname = "duty"\nurl = "{hook.url}"'
        daemon = processes.daemon(processes.config(server.port, models, extra=target))
        notice = daemon.wait_until(lambda: hook.received)[0]
    assert notice["text"].startswith("(late) WARNING Synthetic: swarm of ")
    assert "\nWhy warning: " in notice["text"]
    assert matplotlib.image.imread(io.BytesIO(base64.b64decode(notice["picture_png"]))).shape[0] > 850

    path = "/api/v1/event-counts?volcano=Synthetic&start=2024-03-01T05:00Z&end=2024-03-01T10:00Z"
    daemon.wait_until(lambda: daemon.get(path).json()["items"][-1]["minutes_watched"] >= 30)
    events = [each["events"] for each in daemon.get(path).json()["items"]]
    assert (events[0], max(events[1:3]) < 12, min(events[3:]) >= 18) == (None, True, True)
    refused = "volcano=Etna", "volcano=Synthetic&start=2024-01-01&end=2024-03-01"
    assert [daemon.get(f"/api/v1/event-counts?{each}").status_code for each in refused] == [404, 400]
    series = [each.rpartition(" ")[0] for each in daemon.get("/metrics").text.splitlines() if each[0] != "#"]
    assert (len(set(series)), any('signal="swarm"' in each for each in series)) == (len(series), True)

    page.goto(daemon.url)
    expect(page.locator("h1")).to_contain_text("Swarm of events")
    expect(page.locator("#counts")).to_contain_text("cumulative energy")
    assert page.evaluate("counts.data[0].y")[-5:-1] == events[:-1]
    assert (page.evaluate("counts.layout.shapes.length"), page.errors) == (1, [])
