"""What reaches people from the real daemon: an episode's messages, pictures, reminders, the digest and the heartbeat."""

import base64
import io
import json
import signal
import subprocess
import sys
import time
from datetime import time as clock
from zoneinfo import ZoneInfo

import matplotlib.image
import pytest

from tests.crises import CHANNELS, shaken
from tests.peers import mail_server, webhook
from tests.processes import free_port, streamed_alerts, tremorwatch, wait_for
from tests.records import CHANNEL, between, story, write_miniseed
from tremorwatch.config.file import load_config
from tremorwatch.config.loaded import LoadedConfig
from tremorwatch.live import outbox
from tremorwatch.monitor.alerts import Finding
from tremorwatch.notify.digest import digest, last_due
from tremorwatch.notify.painter import Painter
from tremorwatch.simulator.crises import Crisis, steady
from tremorwatch.state.view import opened_view
from tremorwatch.store.reader import Reader
from tremorwatch.store.writer import Commit, Writer
from tremorwatch.times import HOUR, SECOND, parse_time

NAME = "<b>Ōkataina</b> $x$"
EPISODE = Crisis("", steady(35, 20), 70)


@pytest.fixture
def hook():
    with webhook() as server:
        yield server


@pytest.fixture
def configure(processes, network_folder, redis_server, tmp_path):
    def configure(extra, last_minute=130, port=None, crisis=EPISODE):
        packets = [between(shaken(crisis, station)[0], 0, last_minute) for station in range(3)]
        server = processes.seedlink(write_miniseed(tmp_path / f"until-{last_minute}", packets), port=port)
        config = processes.config(
            server.port,
            {each: network_folder / f"{each}.npz" for each in CHANNELS},
            redis=redis_server,
            extra=extra,
            volcano=NAME,
        )
        text = config.read_text().replace("[http]", '[http]\npublic_url = "https://volcano.example.org/watch/"')
        config.write_text(f'time_zone = "Pacific/Auckland"\n{text}[volcano.network]\npause_minutes = 20\n')
        return config, server

    return configure


def is_picture(content):
    pixels = matplotlib.image.imread(io.BytesIO(content))
    return pixels.shape[0] > 500 and pixels[..., :3].std() > 0.2


@pytest.mark.trial
def test_an_episode_is_two_messages_and_its_end_each_with_a_picture(configure, processes, hook):
    with mail_server(port := free_port()) as mails, webhook() as chat:
        chat.accepts = lambda payload: len(payload["text"]) <= 4000
        urls = (
            hook.url,
            f"mailto://127.0.0.1:{port}?from=watch@example.org&to=duty@example.org",
            f"mmost://127.0.0.1:{chat.port}/token",
        )
        targets = "".join(f'[[notify]]\nname = "{index}"\nurl = "{url}"\n' for index, url in enumerate(urls))
        config, server = configure(targets, 62.5)
        daemon = processes.daemon(config)
        for count, last_minute in enumerate((70, 130, None), start=1):
            daemon.wait_until(lambda count=count: min(map(len, (hook.received, mails, chat.received))) == count)
            if last_minute:
                server.kill()
                _, server = configure(targets, last_minute, server.port)
    warning, critical, end = hook.alerts()
    first_lines = [
        f"(late) WARNING {warning['message']}",
        f"(late) CRITICAL {critical['message']}",
        f"(late) Ended, {end['message']}",
    ]
    assert critical["message"].startswith(f"{NAME}: tremor at 1-5 Hz, 32 dB above usual on 3 of 3 stations")
    assert [mail["subject"] for mail in mails] == first_lines
    assert [payload["text"].splitlines()[0] for payload in chat.received] == first_lines
    assert all(is_picture(base64.b64decode(payload["picture_png"])) for payload in hook.received)
    assert all(is_picture(next(mail.iter_attachments()).get_content()) for mail in mails)
    text, level = (
        chat.received[1]["text"],
        f"XX.SYN2: {critical['evidence']['stations_db']['XX.SYN2']:+.0f} dB at 1-5 Hz",
    )
    for line in level, "Episode began 2024-03-01 07:00 UTC (Fri 20:00 NZDT)", f"Alert [{critical['id']}]":
        assert line in text.splitlines()
    assert text.endswith(
        f"https://volcano.example.org/watch/#/?volcano=%3Cb%3E%C5%8Ckataina%3C%2Fb%3E%20%24x%24&alert={critical['id']}"
    )
    assert ("<b>" in hook.received[0]["text"], mails[0].get_body().get_content_type()) == (False, "text/plain")


@pytest.mark.trial
def test_pictures_and_reminders_survive_a_kill_until_someone_acknowledges(configure, processes, hook):
    hook.status = 503
    config, _ = configure(
        f'[[notify]]\nname = "duty"\nurl = "{hook.url}"\nrepeat_minutes = 0.03', 70, crisis=EPISODE._replace(rail_db=34)
    )
    daemon = processes.daemon(config)
    daemon.wait_for_output("was not notified")
    daemon.wait_for_time(CHANNEL, "2024-03-01T07:00")
    for wanted in False, True:  # first the notice, which was still unsent, and then its reminder
        daemon.kill()
        hook.status, hook.received = 200, []
        daemon.start()
        daemon.wait_until(
            lambda wanted=wanted: any(each["reminder"] == wanted and "picture_png" in each for each in hook.received)
        )
    assert {alert["kind"] for alert in hook.alerts()} == {"network"}
    assert hook.received[-1]["text"].startswith("Reminder. CRITICAL")
    tremorwatch("acknowledge", hook.alerts()[-1]["id"], "--config", config)
    with opened_view(load_config(config)) as view:
        daemon.wait_until(lambda: not view.client.exists("tremorwatch:reminders:duty"))


@pytest.mark.parametrize("script", ["import time; time.sleep(600)", "raise SystemExit(1)"])
def test_a_picture_that_hangs_or_fails_is_done_without(processes, model_file, client, script):
    painter = Painter(
        LoadedConfig(load_config(processes.config(1, {CHANNEL: model_file}))),
        Reader(client),
        [sys.executable, "-c", script],
    )
    alert = Finding("network", "raised", "critical", HOUR, 2 * HOUR, "", {}).at(None, "Synthetic")
    assert painter.picture(alert, "title", 0.5) is None
    painter.close()


@pytest.mark.parametrize("cut", [None, -9])
@pytest.mark.trial
def test_the_process_that_draws_ends_quietly_when_the_daemon_is_killed(cut):
    empty = {"id": "", "usual_db": None, "spectra": [], "levels": []}
    request = {"title": "", "end": HOUR, "onset": 0, "bands_hz": [[1, 2]], "channels": [empty], "left_out": 0}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-m", "tremorwatch.reports.notice_picture"], text=True, **pipes) as drawing:
        drawing.stdin.write(f"{json.dumps(request)}\n"[:cut])
        drawing.stdin.close()
        drawing.stdout.close()
        assert drawing.stderr.read() == ""


@pytest.mark.trial
def test_a_critical_notice_leaves_when_redis_cannot_write_and_is_not_sent_again(
    configure, processes, hook, client, redis_server
):
    config, server = configure(f'[[notify]]\nname = "duty"\nurl = "{hook.url}"\nleast_severity = "critical"', 50)
    daemon = processes.daemon(config)
    daemon.wait_for_time(CHANNEL, "2024-03-01T06:50")
    client.config_set("min-replicas-to-write", 1)  # every write is now refused, as on a full disk
    server.kill()
    configure("", 70, server.port)
    daemon.wait_until(hook.alerts)
    assert streamed_alerts(redis_server.url) == []
    client.config_set("min-replicas-to-write", 0)
    daemon.wait_until(lambda: client.exists("tremorwatch:reminders:duty"))
    assert [alert["severity"] for alert in hook.alerts()] == ["critical"]


def test_without_redis_readings_give_way_so_that_the_watching_goes_on(client, redis_server, monkeypatch):
    box = outbox.Outbox(Writer(client, HOUR, 100), lambda alert: None, most_pending=10)
    redis_server.kill()
    box.pending = Commit(history={CHANNEL: [{"time": f"2024-03-01T06:00:{second:02d}Z"} for second in range(12)]})
    box.pending.add_alerts([Finding("network", "raised", "critical", 0, 0, "", {}).at(None, "V")], 600)
    box.flush(), box.flush()
    assert box.is_full
    monkeypatch.setattr(outbox, "HOLD_BACK_SECONDS", 0)
    box.flush()
    assert (box.is_full, box.pending.history[CHANNEL][-1]["time"], len(box.stranded())) == (
        False,
        "2024-03-01T06:00:11Z",
        1,
    )


@pytest.mark.trial
def test_the_heartbeat_stops_with_seedlink_the_notifier_and_the_engines(
    story_file, model_file, processes, redis_server, hook
):
    def stops(reason):
        daemon.wait_until(
            lambda: (
                "stopped, because" in (last := [x for x in daemon.output().splitlines() if "heartbeat" in x][-1])
                and reason in last
            )
        )
        calls = monitor.calls
        daemon.get("/metrics"), time.sleep(0.5)
        assert monitor.calls == calls

    def beats():
        calls = monitor.calls
        daemon.wait_until(lambda: monitor.calls > calls + 1)

    with webhook() as monitor:
        extra = f'[timing]\nstale_seconds = 3\n[heartbeat]\nurl = "{monitor.url}"\nseconds = 0.1\n[[notify]]\nname = "duty"\nurl = "{hook.url}"\npictures = false'
        server = processes.seedlink(story_file, speed=100)
        daemon = processes.daemon(processes.config(server.port, {CHANNEL: model_file}, redis=redis_server, extra=extra))
        beats()
        server.popen.send_signal(signal.SIGSTOP)
        stops("no usable data")
        server.popen.send_signal(signal.SIGCONT)
        beats()
        hook.status = 503
        with opened_view(load_config(processes.folder / "tremorwatch.toml")) as view:
            alert = Finding("data_quality", "raised", "warning", 0, 0, "", {"notice": "warning"}).at(None, "V")
            Writer(view.client, HOUR, 100, place="test").commit(Commit(alerts=[(alert, False)]))
        stops("notices are not reaching")
        hook.status = 200
        beats()
        redis_server.kill()
        stops("Redis")
    assert "s3cret" not in daemon.output()


@pytest.mark.trial
def test_the_heartbeat_stops_when_the_engines_hang(story_file, model_file, processes, hook, tmp_path):
    script = f"""
import os, time
from tremorwatch.live.worker import Worker
from tremorwatch.cli.main import main
work = Worker.work
Worker.work = lambda *arguments: time.sleep(600) if os.path.exists({str(tmp_path / "hang")!r}) else work(*arguments)
main()
"""
    extra = f'[timing]\nstale_seconds = 2\n[heartbeat]\nurl = "{hook.url}"\nseconds = 0.1'
    config = processes.config(processes.seedlink(story_file, speed=100).port, {CHANNEL: model_file}, extra=extra)
    daemon = processes.start([sys.executable, "-c", script, "run", "--config", config])
    wait_for(lambda: hook.calls, explain=daemon.output)
    (tmp_path / "hang").touch()
    daemon.wait_for_output("The heartbeat has stopped")


@pytest.mark.trial
def test_the_digest_says_what_was_not_told_and_who_is_blind(
    processes, model_file, redis_server, client, hook, tmp_path
):
    client.hset("tremorwatch:digests", "duty", time.time() - 2 * 86_400)
    server = processes.seedlink(write_miniseed(tmp_path / "w", [between(story(), 110, 165)]))
    extra = f'[timing]\nlate_seconds = 1e9\nvote_seconds = 1\n[rules]\nnotice.strong_db = 99\n[[notify]]\nname = "duty"\nurl = "{hook.url}"\ndigest_at = "08:00"\npictures = false'
    config = processes.config(
        server.port, {CHANNEL: model_file, "XX.NONE..BHZ": model_file}, redis=redis_server, extra=extra
    )
    daemon = processes.daemon(config)
    daemon.wait_for_time(CHANNEL, "2024-03-01T08:45")
    daemon.wait_until(lambda: hook.received)
    assert sum(each["text"].startswith("Digest: ") for each in hook.received) == 1
    now = parse_time("2024-03-01T09:00") / SECOND
    with opened_view(load_config(config)) as view:
        message, short = (digest(view, now - 86_400, now, limit) for limit in (4000, 210))
    assert message.title == "Digest: 0 notice(s), 1 change(s) not told, 1 blind channel(s)"
    assert f"Not told: Synthetic {CHANNEL}, outlier, 1 time(s)" in message.body
    assert ("Blind: Synthetic XX.NONE..BHZ" in message.body, "more: see the daemon's page" in short.body) == (
        True,
        True,
    )


def test_the_digest_is_due_by_the_observatorys_clock():
    due = last_due(clock(8), ZoneInfo("Pacific/Auckland"), parse_time("2024-03-01T06:00") / SECOND)
    assert due == parse_time("2024-02-29T19:00") / SECOND
