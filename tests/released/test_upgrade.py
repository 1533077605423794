"""A daemon of an earlier release is stopped in the middle of an episode, and this one takes over all that it stored."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pytest

from tests.crises import CHANNELS, ONSET, shaken
from tests.processes import streamed_alerts, tremorwatch
from tests.records import ORIGIN, STATIONS, VOLCANO, between, unavailable, write_miniseed
from tremorwatch.simulator.crises import Crisis
from tremorwatch.times import MINUTE, format_time


def environment_of(commit, folder):
    """For processes that are to run that release."""
    archive = subprocess.run(["git", "archive", commit, "daemon"], cwd=Path(__file__).parents[2], capture_output=True)
    if archive.returncode:
        unavailable(f"this checkout lacks the commit {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return os.environ | {"PYTHONPATH": str(folder / "daemon")}


@pytest.mark.trial
def test_an_episode_of_8fd3a4a_goes_on_with_no_notice_repeated(processes, redis_server, tmp_path):
    old = environment_of("8fd3a4a", tmp_path / "old")
    training = write_miniseed(tmp_path / "training", VOLCANO.packets(STATIONS[0], VOLCANO.training_span))
    tremorwatch("train", training, "--out", tmp_path / "old.npz", env=old)
    crisis = Crisis("", lambda since: np.select([since < 40, since < 50], [24, 42], -200), 175)
    records = [shaken(crisis, 0)[0]] * 3

    def serve(minute, port=None):
        parts = [between(each, 30, 60 + minute) for each in records]
        named = [
            type(part)(channel, part.start, part.rate_hz, part.samples)
            for channel, part in zip(CHANNELS, parts, strict=True)
        ]
        return processes.seedlink(write_miniseed(tmp_path / f"until-{minute}", named), port=port)

    def watch_until(minute, **options):
        daemon = processes.daemon(config, **options)
        for channel in CHANNELS:
            daemon.wait_for_time(channel, format_time(ONSET + (minute - 1) * MINUTE))
        return daemon

    def told():
        return [
            each for each in streamed_alerts(redis_server.url) if each["evidence"]["notice"] in ("warning", "critical")
        ]

    server = serve(10)
    config = processes.config(
        server.port, dict.fromkeys(CHANNELS, "old.npz"), start=format_time(ORIGIN), redis=redis_server
    )
    daemon = watch_until(10, env=old)
    before = daemon.wait_until(lambda: told()[1:] and told())
    assert (before[-1]["severity"], "signal" in before[-1]["evidence"], daemon.stop()) == ("critical", False, 0)

    server.kill()
    serve(175, server.port)
    daemon = watch_until(175)
    daemon.wait_until(lambda: told()[-1]["state"] == "cleared")
    step, end = told()[len(before) :]
    assert (step["time"] > format_time(ONSET + 40 * MINUTE), step["severity"], end["severity"]) == (
        True,
        "critical",
        "critical",
    )
    assert {each["evidence"]["episode"] for each in told()} == {before[0]["id"]}
    assert ("retraining would add" in daemon.output(), "Traceback" in daemon.output()) == (True, False)
    history = daemon.get(f"/api/v1/channels/{CHANNELS[0]}/history", params={"limit": 2000}).json()["items"]
    assert len(history) >= (175 + 30) * 6 - 6
