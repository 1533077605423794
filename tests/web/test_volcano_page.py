"""The volcano's page, in headless Chromium against a real daemon, and /docs."""

import re
import threading
from urllib.parse import quote

import numpy as np
import pytest
import uvicorn
from fastapi import FastAPI
from playwright.sync_api import expect

from tests.processes import Processes, free_port, wait_for
from tests.records import CHANNEL, ORIGIN, between, story, synthetic_model, whole, write_miniseed
from tremorwatch.model.file import save_model
from tremorwatch.model.regimes import default_colour, shown_colour
from tremorwatch.simulator.volcano import STATIONS, SyntheticVolcano
from tremorwatch.times import MINUTE, Span
from tremorwatch.web.page.files import file_router
from tremorwatch.web.page.stories import gathered

NAME = "Piton & Co/100% <img src=x onerror=alert(1)>?+#"
UNTRAINED, DEAD = STATIONS[2].channel, "XX.DEAD..BHZ"
BURST_MINUTE = 10
PAGE = f"/#/?volcano={quote(NAME, safe='')}"


@pytest.fixture(scope="module")
def crisis(tmp_path_factory):
    """The demo's crisis to its end, on two stations with models and one without. A fourth never delivers."""
    folder, volcano = tmp_path_factory.mktemp("crisis"), SyntheticVolcano(ORIGIN, crisis=True)
    packets = [whole(volcano.packets(each, Span(ORIGIN, ORIGIN + 350 * MINUTE))) for each in STATIONS]
    packets[1].samples[BURST_MINUTE * 3000 : (BURST_MINUTE + 1) * 3000 + 500] *= 15
    for station in 0, 1:
        save_model(synthetic_model(station).relabelled(2, {"severity": "info"}), folder / f"{station}.npz")
    models = {STATIONS[0].channel: "0.npz", STATIONS[1].channel: "1.npz"}
    with Processes(folder) as processes:
        server = processes.seedlink(write_miniseed(folder / "w.mseed", packets))
        config = processes.config(server.port, models, volcano=NAME)
        more = "".join(f'[[volcano.channel]]\nid = "{each}"\n' for each in (UNTRAINED, DEAD))
        config.write_text(config.read_text() + more + "[volcano.network]\nstations = 2\npause_minutes = 20\n")
        daemon = processes.daemon(config)
        daemon.wait_until(lambda: [each["state"] for each in told(daemon)][-1:] == ["cleared"])
        for channel in models:
            daemon.wait_for_time(channel, "2024-03-01T11:49")
        yield daemon


def told(daemon):
    return daemon.get("/api/v1/alerts?kind=network").json()["items"]


def trace(page, name, kind="scatter"):
    expect(page.locator("#stack")).to_contain_text("Levels")
    script = "([name, kind]) => stack.data.find(each => each.name === name && (each.type ?? 'scatter') === kind)"
    return page.evaluate(script, [name, kind])


@pytest.mark.trial
def test_a_notice_opens_its_alert_and_the_whole_story_on_a_phone(crisis, page):
    first, *steps, _ = told(crisis)
    page.set_viewport_size({"width": 380, "height": 800})
    page.goto(f"{crisis.url}{PAGE}&alert={first['id']}")
    expect(page.locator("dialog")).to_contain_text(first["message"])
    expect(page).to_have_url(re.compile(r"start=2024-03-01T05:\S+&end=2024-03-01T08:"))
    page.get_by_role("button", name="Close").click()
    expect(page.locator("h1")).to_contain_text(NAME)
    expect(page.locator("#summary")).to_contain_text(re.compile(r"Partly watched: XX.SYN3 \(untrained\)"))
    expect(page.locator(".story")).to_have_count(1)
    expect(page.locator(".story li b")).to_have_text(["Start.", *["Step up."] * len(steps), "End."])
    expect(page.locator("#stack")).to_contain_text("no data in this range")
    assert len(steps) >= 2
    assert page.evaluate("document.documentElement.scrollWidth") == 380
    assert (page.locator("main img, header img, dialog img").count(), page.errors) == (0, [])


def test_clipping_and_an_untrained_channel_are_never_blank(crisis, page):
    clipping = "start=2024-03-01T08:48:00Z&end=2024-03-01T08:53:00Z"
    assert crisis.get(f"/api/v1/channels/{CHANNEL}/history?{clipping}").json()["items"] == []
    page.goto(f"{crisis.url}{PAGE}&{clipping}")
    for channel in CHANNEL, UNTRAINED:
        lane = trace(page, channel, "heatmap")
        at_3_hz = np.array(lane["z"], dtype=float)[np.searchsorted(lane["y"], 3) - 1]
        assert at_3_hz.min() > 25
    assert len(trace(page, f"{CHANNEL} clipped")["x"]) >= 5
    expect(page.locator("#stack")).to_contain_text(f"{CHANNEL} clipped")
    expect(page.locator(".story")).to_contain_text("ended, was critical")  # though none of its alerts is in the range


def test_a_week_keeps_the_loudest_minute_and_longer_goes_to_the_summaries(crisis, page):
    def peak(span):
        lane = crisis.get(f"/page/channels/{STATIONS[1].channel}/lane?{span}&points=400").json()["levels"]
        times = lane["start_ms"] + lane["interval_ms"] * np.arange(1, len(lane["level_db"]) + 1)
        around_the_burst = np.array(lane["level_db"], dtype=float)[
            times * 10**6 <= ORIGIN + (BURST_MINUTE + 50) * MINUTE
        ]
        return np.nanmax(around_the_burst), lane["interval_ms"]

    fine = peak("start=2024-03-01T06:00Z&end=2024-03-01T07:40Z")
    thinned = peak("start=2024-02-24T00:00Z&end=2024-03-02T00:00Z")
    assert (thinned[0], fine[1], thinned[1] > 20 * 60_000) == (fine[0], 60_000, True)
    assert fine[0] > 20
    for refused in "start=2024-02-01T00:00Z&end=2024-03-01T00:00Z", "", "start=2024-03-01T00:00Z&end=2024-03-01T00:00Z":
        assert crisis.get(f"/page/channels/{CHANNEL}/lane?{refused}").status_code == 400

    for address in PAGE, f"/#/{CHANNEL}":
        page.goto(crisis.url + address)
        with page.expect_request(re.compile(r"/years\?start=2023-03-0")):
            page.get_by_role("button", name="Year", exact=True).click()
        expect(page.locator("#years")).to_be_visible()
        page.get_by_role("button", name="10 min").click()
        expect(page.locator("#years")).to_be_hidden()


@pytest.mark.trial
def test_an_untold_alarm_is_shown_but_is_no_alarm_and_old_colours_give_way(processes, page, model, tmp_path):
    save_model(model.relabelled(1, {"name": "all calm"}).relabelled(2, {"colour": "#e69f00"}), tmp_path / "m.npz")
    waveforms = write_miniseed(tmp_path / "w.mseed", [between(story(), 0, 165)])
    patient = "[timing]\nlate_seconds = 1e9\n[rules.notice]\nstrong_db = 40"
    daemon = processes.daemon(processes.config(processes.seedlink(waveforms).port, {CHANNEL: "m.npz"}, extra=patient))
    page.goto(daemon.url)
    expect(page.locator("#verdict")).to_contain_text("A change at XX.SYN1 is recorded, but not told")
    expect(page.locator("#verdict")).to_have_class("calm")
    expect(page.locator("h1")).to_contain_text("No alarm, but a change at XX.SYN1")
    for view in "/#/", "/#/?view=channels", f"/#/{CHANNEL}":
        page.goto(daemon.url + view)
        expect(page.locator(".state")).to_have_text(re.compile(r"changed at 1\.\d.*Hz"))
    expect(page.locator(f"#map polygon[fill='{default_colour(2)}']").first).to_be_visible()
    assert (page.locator("#map polygon[fill='#e69f00']").count(), page.errors) == (0, [])


def test_no_default_colour_is_warm_and_a_chosen_one_is_kept():
    for colour in *map(default_colour, range(1, 100)), *map(shown_colour, ("#e69f00", "#d55e00", "#f0e442")):
        red, green, blue = bytes.fromhex(colour[1:])
        assert red < green or blue > 0.75 * red, colour
    assert shown_colour("#ff0000") == "#ff0000"


def test_the_volcanos_episode_takes_in_those_of_its_stations():
    def alert(minute, kind, station, episode, state="raised", **evidence):
        time, channel = f"2024-03-01T06:{minute:02d}:00Z", station and f"{station}..BHZ"
        fields = {"id": minute, "kind": kind, "state": state, "channel": channel, "time": time, "onset": time}
        return fields | {"evidence": {"episode": episode, **evidence}}

    alerts = [
        alert(1, "station", "XX.A", "a"),
        alert(2, "station", "XX.B", "b"),
        alert(3, "station", "XX.C", "c"),
        alert(4, "network", None, "a", stations_alarmed=["XX.A", "XX.B"]),
        alert(5, "station", "XX.B", "b", "cleared"),
        alert(6, "network", None, "a", "cleared"),
        alert(7, "station", "XX.B", "again"),
    ]
    assert [[each["id"] for each in steps] for steps in gathered(alerts[::-1])] == [[1, 2, 4, 5, 6], [3], [7]]


def test_the_api_docs_need_no_internet(page):
    app, port = FastAPI(docs_url=None), free_port()
    app.include_router(file_router())
    app.get("/example", summary="An example route")(lambda: "an answer")
    server = uvicorn.Server(uvicorn.Config(app, host="127.0.0.1", port=port, log_config=None))
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        wait_for(lambda: server.started)
        page.goto(f"http://127.0.0.1:{port}/docs")
        page.get_by_text("An example route").click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text("an answer")
        assert (page.errors, page.hosts) == ([], {"127.0.0.1"})
    finally:
        server.should_exit = True
        thread.join()
