"""Teaching known sources."""

import json
import shutil

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.crises import rows_of, verdict
from tests.monitor.test_real_records import SPURR, trained
from tests.processes import json_lines, refusal, streamed_alerts, tremorwatch
from tests.records import CHANNEL, between, minutes_of, story, whole, with_samples, write_miniseed
from tremorwatch.model.file import save_model
from tremorwatch.model.sources import load_sources, sources_file
from tremorwatch.model.versions import promote, roll_back
from tremorwatch.monitor.engine import Engine
from tremorwatch.simulator import signals
from tremorwatch.times import MINUTE, parse_time

NAME = '<b>the "pump"</b>/é'
SECOND_EPISODE = parse_time("2025-03-25T11:00"), parse_time("2025-03-25T14:27")


@pytest.fixture(scope="module")
def spurr(data, tmp_path_factory):
    """The model with the first episode taught, and the record of the second."""
    model, packets, _ = trained(data, *SPURR)
    path, waveforms = tmp_path_factory.mktemp("spurr") / "m.npz", data / "continuous/spurr"
    save_model(model, path)
    first = json_lines(tremorwatch("replay", waveforms, "--model", path, "--json").stdout)[0]
    tremorwatch("source", "teach", first["id"], waveforms, "--model", path, "--name", NAME, "--by", "night shift")
    return model, load_sources(path), whole(packets), path


def judged(spurr, added=0, neighbours=0):
    model, sources, record, _ = spurr
    record = with_samples(record, record.samples + added)
    engine = Engine(model, SPURR[1], sources=sources, on_its_own=False)
    alerts = [
        alert for update in engine.push(record) for alert in update.alerts if alert.kind in ("outlier", "amplitude")
    ]
    runs = {SPURR[1]: rows_of(Engine(model, SPURR[1], sources=sources), [record])}
    runs |= {f"XX.N{number}..BHZ": rows_of(Engine(model, SPURR[1]), [record]) for number in range(neighbours)}
    told = [
        each
        for each in verdict(runs, record.end // MINUTE)
        if each.is_told_of_the_ground and each.evidence["reason"] != "shock"
    ]
    return alerts, told


def during(record, first, last):
    times = record.start + minutes_of(record) * MINUTE
    return (times > first) & (times < last)


@pytest.mark.trial
def test_the_first_spurr_episode_makes_the_second_a_note(spurr):
    (raised, cleared), told = judged(spurr)
    assert (raised.severity, raised.evidence["source"], NAME in raised.message) == ("info", NAME, True)
    assert (cleared.state, cleared.severity, told) == ("cleared", "info", [])


@pytest.mark.parametrize(("fundamental_hz", "level_db"), [(1.5, -3), (2.1, -3), (2.8, 12), (7, -6)])
@pytest.mark.trial
def test_tremor_on_top_of_it_is_told(spurr, fundamental_hz, level_db):
    model, _, record, _ = spurr
    tremor = signals.harmonic_tremor(len(record.samples), 50, np.random.default_rng(0), fundamental_hz)
    added = (
        model.calibration.limits.rsam_median
        * 10 ** (level_db / 20)
        * tremor
        * during(record, parse_time("2025-03-25T11:50"), SECOND_EPISODE[1])
    )
    assert "2025-03-25T11:50" < judged(spurr, added)[1][0].time < "2025-03-25T12:35"


def test_ten_db_louder_it_is_told(spurr):
    record = spurr[2]
    spectrum, hz = np.fft.rfft(record.samples), np.fft.rfftfreq(len(record.samples), 1 / 50)
    lines = np.fft.irfft(spectrum * ((hz > 2.6) & (hz < 5.2)), len(record.samples))
    assert judged(spurr, (10**0.5 - 1) * lines * during(record, *SECOND_EPISODE))[1][0].time < "2025-03-25T11:35"


@pytest.mark.trial
def test_it_is_no_excuse_for_what_another_station_has_too(spurr):
    [told] = judged(spurr, neighbours=1)[1]
    assert (told.severity, told.time < "2025-03-25T11:15") == ("warning", True)


def test_sources_outlast_retraining_and_rollback_until_they_are_forgotten(spurr, model, tmp_path):
    path = tmp_path / "m.npz"
    shutil.copy(spurr[3], path), shutil.copy(sources_file(spurr[3]), sources_file(path))
    promote(model, path)
    roll_back(path)
    [listed] = json.loads(tremorwatch("source", "list", "--model", path, "--json").stdout)
    assert (listed["name"], listed["by"], listed["peak_hz"]) == (NAME, "night shift", 2.8)
    assert "no known source" in refusal("source", "forget", "river", "--model", path)
    tremorwatch("source", "forget", NAME, "--model", path)
    assert "No source has been taught" in tremorwatch("source", "list", "--model", path).stdout
    sources_file(path).write_text('{"format_version": 1, "sources": [{}]}')
    assert "is damaged" in refusal("source", "list", "--model", path)


@pytest.mark.trial
def test_teaching_from_the_page_ends_the_alarm_in_force(processes, page, redis_server, model_file, tmp_path):
    path = shutil.copy(model_file, tmp_path / "m.npz")
    server = processes.seedlink(write_miniseed(tmp_path / "a", [between(story(), 110, 215)]))
    config = processes.config(server.port, {CHANNEL: path}, redis=redis_server)
    daemon = processes.daemon(config)
    daemon.wait_for_time(CHANNEL, "2024-03-01T09:35")
    [notice] = [each for each in streamed_alerts(redis_server.url) if each["kind"] == "station"]
    address = f"{daemon.url}/api/v1/alerts/{notice['id']}/source"
    assert (
        httpx.put(address, json={"name": "x"}, headers={"sec-fetch-site": "cross-site"}, trust_env=False).status_code
        == 403
    )
    [inertia] = [each["id"] for each in streamed_alerts(redis_server.url) if each["kind"] == "inertia"]
    assert "cannot be taught" in refusal("source", "teach", inertia, "--name", "x", "--config", config)

    page.goto(f"{daemon.url}/#/{CHANNEL}?alert={notice['id']}")
    page.get_by_text("I know what this is").click()
    page.get_by_label("What it is").fill(NAME)
    page.get_by_label("Taught by").fill("night shift")
    page.get_by_role("button", name="Teach it").click()
    expect(page.locator("dialog")).to_contain_text(f"now knows “{NAME}”")
    page.get_by_role("button", name="Close").click()
    expect(page.locator("#sources")).to_contain_text("taught by night shift")

    daemon.wait_for_output("Reloaded")
    server.kill()
    processes.seedlink(write_miniseed(tmp_path / "b", [between(story(), 110, 280)]), port=server.port)
    daemon.wait_for_time(CHANNEL, "2024-03-01T10:40")
    excused, ended = (each for each in streamed_alerts(redis_server.url) if each["time"] > "2024-03-01T09:35:00Z")
    assert (excused["severity"], excused["evidence"]["source"], ended["state"], NAME in ended["message"]) == (
        "info",
        NAME,
        "cleared",
        True,
    )

    page.evaluate("window.confirm = () => true")
    page.get_by_role("button", name="Forget").click()
    expect(page.locator("#sources")).to_be_hidden()
    assert (daemon.get("/api/v1/sources").json()["items"], page.errors) == ([], [])
