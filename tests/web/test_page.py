"""The page, in headless Chromium."""

import re
import signal

import pytest
from playwright.sync_api import expect

from tests.processes import COMMAND, Daemon, free_port
from tests.records import CHANNEL, between, story, write_miniseed
from tremorwatch.model.file import save_model

HOSTILE = "<img src=x onerror=alert(1)><b>%{x}</b>"


@pytest.mark.trial
def test_a_night_on_duty_with_the_demo(processes, page):
    demo = processes.start([*COMMAND, "demo", "--port", 0, "--no-browser"], Daemon)
    page.goto(demo.wait_for_output(r"The daemon is at (\S+)")[1])
    verdict = page.locator("#verdict")
    expect(verdict).to_contain_text("No alarm")
    page.evaluate("window.neverReloaded = true")
    page.get_by_role("button", name="Sound off").click()
    expect(verdict).to_contain_text("CRITICAL at Synthetic")
    expect(page).to_have_title(re.compile("CRITICAL"))
    page.get_by_label("Your name").fill("night shift")
    expect(page.locator("#summary")).to_contain_text(
        re.compile(r"Hz, .*dB above usual on 3 of 3 stations.*Advice: Look")
    )
    expect(page.locator(".story li b")).to_have_text(["Start.", "Step up.", "Step up."])
    expect(page.locator(".story")).to_have_text([re.compile("Weak tremor")])
    assert re.search(r"\d\d:\d\d", page.locator(".story h3").inner_text())[0] in verdict.inner_text()
    assert not re.search("network|quiet|degassing", page.locator("body").inner_text())

    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator(".story")).to_contain_text("Acknowledged by night shift")
    page.locator(".station", has_text=CHANNEL).get_by_role("link", name="outlier").click()
    expect(page.locator("dialog")).to_contain_text("threshold (dB)")
    page.get_by_role("button", name="Acknowledge").click()
    page.get_by_role("button", name="Close").click()
    page.get_by_role("link", name="Channels").click()
    expect(page.locator(".channel", has_text=CHANNEL)).to_contain_text("Acknowledged by night shift")
    assert (page.evaluate("window.neverReloaded"), page.errors, page.hosts) == (True, [], {"127.0.0.1"})

    demo.popen.send_signal(signal.SIGSTOP)
    expect(verdict).to_contain_text("No contact with the daemon")
    demo.popen.send_signal(signal.SIGCONT)
    expect(verdict).to_contain_text("CRITICAL")
    assert demo.stop() == 0
    expect(verdict).to_contain_text("No contact with the daemon")
    assert "Traceback" not in demo.output()


@pytest.mark.trial
def test_the_channel_view_with_hostile_names(processes, page, model, tmp_path):
    save_model(model.relabelled(1, {"name": HOSTILE}), tmp_path / "m.npz")
    waveforms = write_miniseed(tmp_path / "w.mseed", [between(story(), 0, 120), between(story(), 128, 175)])
    daemon = processes.daemon(processes.config(processes.seedlink(waveforms).port, {CHANNEL: "m.npz"}, volcano=HOSTILE))
    daemon.wait_for_time(CHANNEL, "2024-03-01T08:55")
    page.goto(daemon.url)
    expect(page.locator("h1")).to_contain_text(HOSTILE)
    expect(page.locator("#stack")).to_contain_text(CHANNEL)
    assert page.locator("main img, main b:has-text('%{x}'), header img").count() == 0
    page.get_by_role("link", name=CHANNEL).click()
    expect(page.locator("h2", has_text="Map at 2024-03-01 08:55")).to_be_visible()
    expect(page.locator("div.legend")).to_contain_text(HOSTILE)

    rsam = page.evaluate("timeline.data.find(each => each.hovertemplate.includes('RSAM'))")
    gap = [value for time, value in zip(rsam["x"], rsam["y"], strict=True) if "08:01" < time[11:16] < "08:08"]
    assert (set(gap), rsam["y"][-3] > 0) == ({None}, True)
    strip = page.locator("#timeline .nsewdrag[data-subplot=xy2]")
    strip.hover(position={"x": 0.8 * strip.bounding_box()["width"], "y": 5}, force=True)
    expect(page.locator(".hovertext")).to_contain_text(HOSTILE)
    page.locator("#map polygon").nth(7).click()
    expect(page.locator("#spectrum")).to_contain_text("node 7")

    box = page.locator("#timeline").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 450, box["y"] + 100, steps=5)
    page.mouse.up()
    expect(page).to_have_url(re.compile(r"node=7&start=2024-03-01T06:\d\d:\d\dZ&end=2024-03-01T07"))
    page.set_viewport_size({"width": 380, "height": 800})
    page.reload()
    expect(page.locator("h2", has_text="Map at 2024-03-01 07:")).to_be_visible()
    expect(page.locator("#spectrum")).to_contain_text("node 7")
    assert page.evaluate("document.documentElement.scrollWidth") == 380
    assert (page.locator("main img, main b, header img").count(), page.errors) == (0, [])


@pytest.mark.trial
def test_five_hundred_channels_worst_first(processes, page, story_file, model_file):
    models = {f"XX.A{number:03d}..BHZ": model_file for number in range(499)} | {CHANNEL: model_file}
    config = processes.config(processes.seedlink(story_file, "--end", "2024-03-01T09:10Z").port, models)
    config.write_text(config.read_text() + '[[volcano]]\nname = "Another"\n[[volcano.channel]]\nid = "XX.NEW..BHZ"\n')
    page.goto(processes.daemon(config, env={"TREMORWATCH_HTTP_PORT": str(free_port())}).url)
    expect(page.locator(".tile")).to_have_text([re.compile("Synthetic.*WARNING.*XX.SYN1"), re.compile("Another")])
    page.locator(".tile").first.click()
    expect(page.locator(".station")).to_have_count(20)
    expect(page.locator(".station").first).to_contain_text(CHANNEL)
    page.get_by_role("link", name="Next").click()
    expect(page.locator("main")).to_contain_text("Stations 21 to 40 of 500")
    page.get_by_role("link", name="Channels").click()
    expect(page.locator(".channel")).to_have_count(501)
    expect(page.locator(".channel").first).to_contain_text("warning outlier")
    page.get_by_label("Find").fill("anoth")
    expect(page.locator(".channel")).to_have_text(
        [re.compile(r"untrained.*tremorwatch retrain --config \S+ --channel XX.NEW..BHZ")]
    )
    assert page.errors == []
