"""The commands and the real daemon, with a wave server as their only source."""

import shutil
import tomllib

import pytest

from tests.processes import COMMAND, free_port, json_lines, refusal, streamed_alerts, tremorwatch
from tests.records import CHANNEL, ORIGIN, STATIONS, between, noise, story
from tremorwatch.simulator.tanks import Tanks
from tremorwatch.simulator.wave_server import WaveServer
from tremorwatch.times import DAY


@pytest.fixture(scope="module")
def served():
    with WaveServer(Tanks([story(0), story(1)])) as server:
        server.address = f"127.0.0.1:{server.port}"
        yield server


@pytest.mark.trial
def test_spurr_gives_the_alerts_of_its_files_through_a_restart_of_each_side(data, processes, redis_server, tmp_path):
    spurr, channel, start = data / "continuous" / "spurr", "AV.SPCN..BHZ", "2025-03-25T06:00:00Z"
    port, quiet = free_port(), ("--start", "2025-03-24T16:00:00Z", "--end", start)

    def serve_until(end):
        server = processes.start([*COMMAND, "serve-winston", spurr, "--port", port, "--end", end])
        server.wait_for_output("Serving waves")
        return server

    def replay(model, *source):
        return json_lines(
            tremorwatch("replay", *source, "--model", tmp_path / model, "--start", start, "--json").stdout
        )

    tremorwatch("train", spurr, *quiet, "--out", tmp_path / "files.npz")
    replayed = replay("files.npz", spurr)
    alarms = [each for each in replayed if each["severity"] != "info"]
    assert (alarms[0]["kind"], alarms[0]["state"], alarms[-1]["state"]) == ("outlier", "raised", "cleared")
    server = serve_until("2025-03-25T11:05:07Z")  # as the episode begins
    tremorwatch("train", "--winston", f"127.0.0.1:{port}", *quiet, "--out", tmp_path / "spurr.npz")
    assert replay("spurr.npz", spurr) == replayed

    config = processes.config(port, {channel: "spurr.npz"}, start=start, redis=redis_server, volcano="Spurr")
    text = config.read_text().replace("[seedlink]", '[seedlink]\nprotocol = "winston"')
    config.write_text(f"{text}[timing]\nlease_seconds = 2\n")
    daemon = processes.daemon(config)
    daemon.wait_for_time(channel, "2025-03-25T11:04:00Z")
    server.kill()
    daemon.wait_for_output(r"Wave server \S+: .*Trying again")
    server = serve_until("2025-03-25T13:00:03Z")
    daemon.wait_for_time(channel, "2025-03-25T12:00:00Z")
    daemon.kill()  # with the alarm in force
    server.kill()
    serve_until("2025-03-26T00:00:00Z")
    daemon.start()
    daemon.wait_for_time(channel, "2025-03-25T19:27:20Z")
    assert streamed_alerts(redis_server.url) == [alert | {"volcano": "Spurr"} for alert in replayed]
    assert replay("spurr.npz", "--winston", f"127.0.0.1:{port}") == replayed


def test_init_retrain_check_and_fill_need_nothing_but_the_wave_server(served, tmp_path):
    config = tmp_path / "tremorwatch.toml"
    tremorwatch("init", served.address, "*.SYN1.*", "--protocol", "winston", "--out", config)
    assert tomllib.loads(config.read_text())["seedlink"] == {"address": served.address, "protocol": "winston"}
    assert "trained" in tremorwatch("retrain", "--config", config, "--last", "2h").stdout
    assert f"Wave server {served.address}" in tremorwatch("check", "--config", config).stdout
    [filled] = json_lines(tremorwatch("history", "fill", "--config", config, "--json").stdout)
    assert (filled["channel"], filled["written"], filled["failed"]) == (CHANNEL, 36, [])


def test_training_winston_serves_a_daemon_that_listens_to_seedlink(served, processes, tmp_path):
    training = f'[training]\nwinston = "{served.address}"\nlast = "2h"'
    config = processes.config(free_port(), {CHANNEL: "new.npz"}, extra=training)
    assert "trained" in tremorwatch("retrain", "--config", config).stdout
    hour = "--start", "2024-03-01T07:00Z", "--end", "2024-03-01T08:00Z"
    assert json_lines(tremorwatch("history", "fill", "--config", config, *hour, "--json").stdout)[0]["written"] == 6
    both = processes.config(free_port(), {CHANNEL: "new.npz"}, extra=f'{training}\nfdsn = "http://127.0.0.1:1"')
    assert "Keep one" in refusal("retrain", "--config", both)


def test_check_looks_at_the_wave_server_that_training_uses(served, processes):
    def said(address, channel):
        config = processes.config(free_port(), {channel: "new.npz"}, extra=f'[training]\nwinston = "{address}"')
        return " ".join(tremorwatch("check", "--config", config, status=1).stdout.split()).split("training.winston")[1]

    assert "holds every channel" in said(served.address, CHANNEL)
    assert "does not hold XX.NONE..BHZ" in said(served.address, "XX.NONE..BHZ")
    assert "Wave server" in said(f"127.0.0.1:{free_port()}", CHANNEL)


def test_a_network_is_replayed_as_from_files_and_a_missing_station_is_named(
    served, network_folder, processes, tmp_path
):
    config = processes.config(free_port(), {each.channel: network_folder / f"{each.channel}.npz" for each in STATIONS})
    files = [shutil.copy(network_folder / "data" / f"{each.channel}.mseed", tmp_path) for each in STATIONS[:2]]
    done = tremorwatch("replay", "--winston", served.address, "--config", config, "--json")
    assert (
        json_lines(done.stdout) == json_lines(tremorwatch("replay", *files, "--config", config, "--json").stdout) != []
    )
    assert f"does not offer {STATIONS[2].channel}" in done.stderr


def test_evaluate_scores_what_it_would_from_files(served, story_file, model_file, tmp_path):
    (tmp_path / "known.csv").write_text("start,end\n2024-03-01T08:30Z,2024-03-01T10:50Z\n")
    options = "--model", model_file, "--episodes", tmp_path / "known.csv", "--json"
    fetched = tremorwatch("evaluate", "--winston", served.address, *options).stdout
    assert fetched == tremorwatch("evaluate", story_file, *options).stdout


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([], "has 2 such channels. Give --channel one of: XX.SYN1..BHZ, "),
        (["--channel", "XX.NONE..BHZ"], "does not offer XX.NONE..BHZ"),
        (["--channel", "xx.syn1.--.bhz", "--start", "2024-03-02"], "It holds 2024-03-01T06:00:00Z to"),
        (["--fdsn", "http://127.0.0.1:1"], "Give either"),
        (["--winston", "no such:place"], "is not an address"),
    ],
)
def test_bad_input_is_explained(served, tmp_path, arguments, complaint):
    assert complaint in refusal("train", "--winston", served.address, *arguments, "--out", tmp_path / "m.npz")


def test_years_are_not_fetched_unasked(tmp_path):
    with WaveServer(Tanks([noise(10, start=ORIGIN - 900 * DAY), between(story(), 0, 1)])) as server:
        options = "--winston", f"127.0.0.1:{server.port}", "--out", tmp_path / "m.npz"
        assert "holds 900 days" in refusal("train", *options)
        assert "may span 400 days" in refusal("train", *options, "--last", "800d")
