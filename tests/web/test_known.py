"""Known activity: its end, its record, and the real daemon under it, from the terminal, the API and the page."""

import json
import signal
import time
from zoneinfo import ZoneInfo

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.crises import CHANNELS, shaken
from tests.peers import webhook
from tests.processes import refusal, tremorwatch
from tests.records import CHANNEL, ORIGIN, between, write_miniseed
from tremorwatch.errors import SettingsError, StoreError
from tremorwatch.simulator.crises import Crisis
from tremorwatch.state._declaring import parse_until
from tremorwatch.store import _known
from tremorwatch.store._known import Declaration, Declarations
from tremorwatch.times import DAY, MINUTE, format_time, parse_time

NAME = "Piton & Co/100% <img src=x onerror=alert(1)>?+#"
WEDNESDAY_EVENING = parse_time("2025-03-27T05:00Z")  # in Anchorage, eight hours behind
ANCHORAGE = ZoneInfo("America/Anchorage")


@pytest.mark.parametrize(
    ("text", "until"),
    [
        ("Friday", "2025-03-29T08:00Z"),
        ("fri 17:00", "2025-03-29T01:00Z"),
        ("wednesday", "2025-03-27T08:00Z"),
        ("Wednesday 09:00", "2025-04-02T17:00Z"),
        ("tomorrow 9 am", "2025-03-27T17:00Z"),
        ("2025-03-28", "2025-03-29T08:00Z"),
        ("28 March 2025", "2025-03-29T08:00Z"),
        ("2025-03-28 00:00", "2025-03-28T08:00Z"),
        ("2025-03-28T17:00Z", "2025-03-28T17:00Z"),
    ],
)
def test_the_end_is_read_in_the_observatorys_zone(text, until):
    assert parse_until(text, ANCHORAGE, WEDNESDAY_EVENING) == parse_time(until)


@pytest.mark.parametrize("text", ["", "soon", "Friday evening", "04/05/2025", "9999-12-31", "0001-01-01"])
def test_an_end_that_is_unclear_is_refused(text):
    with pytest.raises(SettingsError, match=r"Write|Give"):
        parse_until(text, ANCHORAGE, WEDNESDAY_EVENING)


def test_the_record_is_bounded_but_keeps_all_that_is_in_force(client, monkeypatch):
    monkeypatch.setattr(_known, "MOST_ENDED", 2)
    store, now = Declarations(client), time.time_ns()
    for days in 1, -4, -3, -2, -1, 2:
        until = format_time(now + days * DAY)
        store.add(Declaration(id=str(days), volcano="V", time=until, until=until, activities={}))
    assert [each.id for each in store.on_record()] == ["2", "1", "-1", "-2"]
    assert [store.withdraw("1", by, "").withdrawal.by for by in ("Ana", "Bo")] == ["Ana", "Ana"]
    assert (store.withdraw("-1", "Ana", "").withdrawal, store.withdraw("none", "", "")) == (None, None)
    assert [each.id for each in store.in_force()["V"]] == ["2"]

    client.hset("tremorwatch:known", "2", json.dumps({"format_version": 2}))
    assert Declarations(client).in_force() == {}
    with pytest.raises(StoreError, match="later release"):
        store.on_record()


def spells(since):
    """Tremor from minute 60; as strong again from minutes 125 and 145; far stronger from minute 165."""
    is_on = (since < 15) | ((since >= 65) & (since < 80)) | ((since >= 85) & (since < 100))
    return np.where(since >= 105, 42, np.where(is_on, 24, -200))


@pytest.mark.trial
def test_known_tremor_sends_nothing_and_stronger_tremor_is_told(processes, network_folder, tmp_path, page):
    records = [shaken(Crisis("", spells, 120), station)[0] for station in range(3)]

    def serve(minute, port=None):
        waveforms = write_miniseed(tmp_path / f"until-{minute}", [between(each, 0, minute) for each in records])
        return processes.seedlink(waveforms, port=port)

    def go_on_to(minute):
        nonlocal server
        server.kill()
        server = serve(minute, server.port)
        daemon.wait_until(lambda: minutes_judged() >= minute - 4)

    def minutes_judged():
        asked = {"volcano": NAME, "start": format_time(ORIGIN), "end": format_time(ORIGIN + 180 * MINUTE)}
        return sum(each["minutes_watched"] for each in daemon.get("/api/v1/event-counts", params=asked).json()["items"])

    def post(**asked):
        return httpx.post(f"{daemon.url}/api/v1/known", json={"volcano": NAME, **asked}, trust_env=False)

    def told():
        return [(each["state"], each["severity"]) for each in hook.alerts() if each["kind"] != "data_quality"]

    with webhook() as hook:
        server = serve(50)
        models = {each: network_folder / f"{each}.npz" for each in CHANNELS}
        target = f'[[notify]]\nname = "duty"\nurl = "{hook.url}"\npictures = false'
        config = processes.config(server.port, models, extra=target, volcano=NAME)
        config.write_text(config.read_text() + "[volcano.network]\npause_minutes = 20\n")
        daemon = processes.daemon(config)
        daemon.wait_for_time(CHANNEL, "2024-03-01T06:49")
        assert "nothing to declare" in refusal("known", "declare", "--for", "1d", "--config", config)
        assert post(minutes=5).status_code == 409

        go_on_to(122)
        daemon.wait_until(lambda: told()[-1:] == [("cleared", "critical")])
        before = told()
        wrong = {}, {"until": "2020-01-01"}, {"minutes": 1e6}, {"minutes": 5, "volcano": "Etna"}
        assert [post(**each).status_code for each in wrong] == [400, 400, 400, 404]
        assert post(minutes=5, alert="none").status_code == 404
        page.goto(daemon.url)
        page.get_by_text("Declare it known").click()
        for label, text in ("Known until", "someday"), ("Declared by", "Ana"), ("Why it is known", NAME):
            page.get_by_label(label).fill(text)
        page.get_by_role("button", name="Declare").click()
        expect(page.locator("#known .error")).to_contain_text("like Friday")
        page.get_by_label("Known until").fill("tomorrow")
        page.get_by_role("button", name="Declare").click()
        expect(page.locator(".declaration")).to_contain_text(NAME)

        go_on_to(138)  # the running monitor has it
        expect(page.locator("#summary")).to_contain_text("Recorded as known")
        expect(page.locator("#verdict")).to_contain_text("No alarm")
        expect(page.locator("#recorded")).to_contain_text("Declared known")
        expect(page.locator(".story")).to_have_count(1)
        status = tremorwatch("status", "--config", config, status=1).stdout
        assert ("Declared known." in status, f"Known at {NAME} until" in status) == (True, True)
        active = [x for x in daemon.get("/metrics").text.splitlines() if 'kind="network"' in x and "alert_active" in x]
        assert (bool(active), all('severity="info"' in each for each in active)) == (True, True)
        assert daemon.metric("tremorwatch_volcano_verdict") < 2
        assert page.errors == ["Failed to load resource: the server responded with a status of 400 (Bad Request)"]

        daemon.popen.send_signal(signal.SIGHUP)
        daemon.wait_for_output("Reloaded")
        go_on_to(150)
        daemon.stop()
        server.kill()
        server = serve(163, server.port)
        daemon.start()  # and it has it before its first data
        daemon.wait_for_time(CHANNEL, "2024-03-01T08:42")
        alerts = daemon.get("/api/v1/alerts?start=2024-03-01T08:02Z").json()["items"]
        assert (told(), [x for x in alerts if x["evidence"].get("notice")]) == (before, [])

        go_on_to(175)
        daemon.wait_until(lambda: told()[len(before) :][-1:] == [("raised", "critical")])

    second = tremorwatch("known", "declare", "--alert", hook.alerts()[-1]["id"], "--for", "2h", "--config", config)
    assert "tremor at 1-5 Hz" in second.stdout
    newest, first = json.loads(tremorwatch("known", "list", "--json", "--config", config).stdout)
    assert "by Bo" in tremorwatch("known", "withdraw", newest["id"], "--by", "Bo", "--config", config).stdout
    expect(page.locator(".declaration")).to_have_attribute("data-id", first["id"])
    page.get_by_role("button", name="Withdraw").click()
    expect(page.locator(".declaration")).to_have_count(0)
    page.get_by_text("Earlier declarations").click()
    expect(page.locator("#known")).to_contain_text("Withdrawn by Ana")
    assert daemon.get("/api/v1/known", params={"volcano": NAME, "in_force": True}).json()["items"] == []
    assert (page.locator("main img, header img").count(), "Traceback" in daemon.output()) == (0, False)
