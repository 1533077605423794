"""The real command, fed by the real server, writing to a real Redis."""

import signal
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.processes import free_port, json_lines, refusal, streamed_alerts, tremorwatch
from tests.records import CHANNEL, STATIONS
from tremorwatch.store.embedded import embedded_url

STORY_END = "2024-03-01T12:00:00Z"


def metrics(daemon):
    samples = (
        sample for family in text_string_to_metric_families(daemon.get("/metrics").text) for sample in family.samples
    )
    return {sample.name: sample for sample in samples}


def test_the_spurr_episode_reaches_redis_and_http_as_in_a_replay(data, processes, redis_server, client, tmp_path):
    spurr, model, channel, start = (
        data / "continuous" / "spurr",
        tmp_path / "spurr.npz",
        "AV.SPCN..BHZ",
        "2025-03-25T06:00:00Z",
    )
    tremorwatch("train", spurr, "--start", "2025-03-24T16:00:00Z", "--end", start, "--out", model)
    replayed = json_lines(tremorwatch("replay", spurr, "--model", model, "--start", start, "--json").stdout)
    listener = client.pubsub(ignore_subscribe_messages=True)
    listener.subscribe("tremorwatch:alerts")
    server = processes.seedlink(spurr, speed=10_000)
    daemon = processes.daemon(
        processes.config(server.port, {channel: "spurr.npz"}, start=start, redis=redis_server, volcano="Spurr")
    )
    daemon.wait_for_time(channel, "2025-03-25T19:27:20Z")

    streamed = streamed_alerts(redis_server.url)
    assert streamed == [alert | {"volcano": "Spurr"} for alert in replayed]
    alarm = next(each for each in streamed if each["severity"] != "info")
    assert (alarm["kind"], alarm["state"]) == ("outlier", "raised")
    assert "2025-03-25T11:05" < alarm["time"] <= "2025-03-25T11:30"
    assert json_lines(daemon.wait_until(listener.get_message)["data"]) == streamed[:1]
    assert daemon.get("/api/v1/alerts").json() == {"items": streamed, "next": None}

    state = daemon.channel(channel)
    assert (state["id"], state["status"], state["regime"], state["active_alerts"]) == (channel, "late", 1, [])
    assert None not in [
        state[name] for name in ("centre_of_mass", "largest_node", "moment_of_inertia", "bmu", "bmu_error")
    ]
    assert daemon.get("/api/v1/channels").json()["items"][0]["bmu"] == state["bmu"]
    episode = {"start": "2025-03-25T11:30:00Z", "end": "2025-03-25T11:40:00Z"}
    readings = daemon.get(f"/api/v1/channels/{channel}/history", params=episode).json()["items"]
    assert len(readings) == 60
    assert all(each["bmu_error_median"] > state["bmu_error_threshold"] for each in readings)
    found = metrics(daemon)
    assert found["tremorwatch_moment_of_inertia"].value == state["moment_of_inertia"]
    assert found["tremorwatch_seedlink_connected"].value == 1
    assert found["tremorwatch_data_latency_seconds"].value > 86_400
    assert "tremorwatch_alerts_total" in found
    listener.close()


@pytest.mark.trial
def test_a_network_on_the_embedded_redis_equals_its_replay(network_folder, processes, tmp_path):
    server = processes.seedlink(network_folder / "data")
    models = {station.channel: network_folder / f"{station.channel}.npz" for station in STATIONS}
    config = processes.config(server.port, models, start="2024-03-01T06:00:00Z", volcano='<b>"Etna"</b>')
    replayed = json_lines(tremorwatch("replay", network_folder / "data", "--config", config, "--json").stdout)
    assert [alert["state"] for alert in replayed if alert["kind"] == "network"][-2:] == ["raised", "cleared"]
    daemon = processes.daemon(config)
    for channel in models:
        daemon.wait_for_time(channel, STORY_END)
    streamed = streamed_alerts(embedded_url(tmp_path / "state"))
    assert sorted(streamed, key=lambda alert: alert["id"]) == sorted(replayed, key=lambda alert: alert["id"])
    assert metrics(daemon)["tremorwatch_channel_up"].labels["volcano"] == '<b>"Etna"</b>'
    [volcano] = daemon.get("/api/v1/volcanoes").json()["items"]
    assert (volcano["stations_needed"], len(volcano["stations_able_to_vote"])) == (2, 3)


@pytest.mark.trial
def test_it_waits_for_its_server_and_reconnects(story_file, model_file, processes, redis_server):
    port = free_port()
    daemon = processes.daemon(
        processes.config(port, {CHANNEL: model_file}, start="2024-03-01T06:00:00Z", redis=redis_server)
    )
    daemon.wait_for_output("Connection refused. Trying again")
    assert (daemon.get("/healthz").status_code, daemon.get("/readyz").status_code) == (200, 503)
    assert daemon.channel(CHANNEL)["status"] == "waiting"
    first = processes.seedlink(story_file, "--end", "2024-03-01T08:33:03Z", port=port)
    daemon.wait_for_time(CHANNEL, "2024-03-01T08:33:00Z")
    assert daemon.get("/readyz").status_code == 200
    first.kill()
    processes.seedlink(story_file, port=port)
    daemon.wait_for_time(CHANNEL, STORY_END)
    replayed = json_lines(tremorwatch("replay", story_file, "--model", model_file, "--json").stdout)
    assert [alert["id"] for alert in streamed_alerts(redis_server.url)] == [alert["id"] for alert in replayed]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
@pytest.mark.trial
def test_it_stops_cleanly_and_keeps_its_state(story_file, model_file, processes, number):
    server = processes.seedlink(story_file, speed=600)
    daemon = processes.daemon(processes.config(server.port, {CHANNEL: model_file}))
    daemon.wait_for_time(CHANNEL, "2024-03-01T06:10:00Z")
    assert daemon.stop(number) == 0
    assert "Traceback" not in daemon.output()
    assert server.stop(number) == 0
    daemon.start()
    daemon.wait_for_time(CHANNEL, "2024-03-01T06:10:00Z")


@pytest.mark.trial
def test_what_keeps_it_from_starting_is_one_line(model_file, processes):
    def complaint(models=None, **options):
        return refusal("run", "--config", processes.config(free_port(), models or {CHANNEL: model_file}, **options))

    assert "unknown key 'sensitivty'. Did you mean 'sensitivity'?" in complaint(extra="[rules]\nsensitivty = 1")
    assert "There is no model" in complaint({CHANNEL: "missing.npz"})
    away = complaint(extra=f'[redis]\nurl = "redis://:hunter2@127.0.0.1:{free_port()}"')
    assert ("Redis does not answer" in away, "hunter2" in away) == (True, False)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        config = processes.config(free_port(), {CHANNEL: model_file})
        port = str(taken.getsockname()[1])
        assert f"Port {port} on 127.0.0.1 is in use" in refusal(
            "run", "--config", config, env={"TREMORWATCH_HTTP_PORT": port}
        )
