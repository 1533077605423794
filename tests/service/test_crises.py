"""Crises in the real daemon, over SeedLink."""

from dataclasses import replace

import pytest

from tests.crises import CHANNELS, ONSET, shaken
from tests.histories import rebuilt
from tests.processes import free_port, json_lines, streamed_alerts, tremorwatch
from tests.records import ORIGIN, write_miniseed
from tremorwatch.simulator.crises import CRISES
from tremorwatch.times import MINUTE, Span, format_time, span_between


def critical_ids(alerts):
    return sorted(each["id"] for each in alerts if each["severity"] == "critical")


def told_part(alert):
    named = {key: alert["evidence"][key] for key in ("signal", "row", "notice", "episode")}
    return alert | {"message": "", "evidence": named}


def configured(processes, port, volcanoes, redis, start):
    """`volcanoes` has each one's channels, with their models or None."""
    lines = [f'[seedlink]\naddress = "127.0.0.1:{port}"\nstart = "{format_time(start)}"\n[http]\nport = {free_port()}']
    lines += [f'[redis]\nurl = "{redis.url}"\n[timing]\nvote_seconds = 20\nreorder_seconds = 1']
    for name, channels in volcanoes.items():
        lines += [f'[[volcano]]\nname = "{name}"']
        lines += [
            f'[[volcano.channel]]\nid = "{each}"' + (f'\nmodel = "{model}"' if model else "")
            for each, model in channels.items()
        ]
    (processes.folder / "c.toml").write_text("\n".join(lines))
    return processes.folder / "c.toml"


@pytest.mark.trial
def test_a_late_station_a_fast_clock_and_dying_stations_across_a_kill(
    network_folder, processes, redis_server, tmp_path
):
    volcanoes, records = {}, {}
    for network, crisis in ("LA", "sustained"), ("FA", "sustained"), ("DI", "destroyed"):
        channels = [network + each[2:] for each in CHANNELS]
        volcanoes[network] = {new: network_folder / f"{old}.npz" for new, old in zip(channels, CHANNELS, strict=True)}
        records |= {
            each: replace(shaken(CRISES[crisis], index, 30)[0], channel=each) for index, each in enumerate(channels)
        }
    records["FA.SYN1..BHZ"] = replace(records["FA.SYN1..BHZ"], start=records["FA.SYN1..BHZ"].start + 6 * MINUTE)
    whole = write_miniseed(tmp_path / "whole", records.values())
    ahead = {"FA.SYN1..BHZ": 6, "LA.SYN1..BHZ": -5}

    def until(minutes):
        parts = [
            each.within(Span(end=ONSET + round((minutes + ahead.get(name, 0)) * MINUTE)))
            for name, each in records.items()
        ]
        return write_miniseed(tmp_path / f"until-{minutes}", parts)

    server = processes.seedlink(until(2.5))
    config = configured(processes, server.port, volcanoes, redis_server, ORIGIN)
    expected = json_lines(
        tremorwatch("replay", whole, "--config", config, "--end", format_time(ONSET + 12 * MINUTE), "--json").stdout
    )
    assert sorted(each["volcano"] for each in expected if each["severity"] == "critical") == ["DI", "FA", "LA"]
    daemon = processes.daemon(config)
    daemon.wait_until(lambda: any(each["kind"] == "network" for each in streamed_alerts(redis_server.url)))
    daemon.kill()
    server.kill()
    processes.seedlink(until(6), port=server.port)
    daemon = processes.daemon(config)
    daemon.wait_until(lambda: len(critical_ids(streamed_alerts(redis_server.url))) >= 3)
    cut = format_time(ONSET + 6 * MINUTE)  # where the live data ends
    verdicts = [
        sorted(
            (each for each in alerts if each["kind"] == "network" and each["time"] < cut), key=lambda each: each["id"]
        )
        for alerts in (streamed_alerts(redis_server.url), expected)
    ]
    for live, replayed in zip(*verdicts, strict=True):
        # What was told without a late station, or before a fast one's minute, cannot have its numbers.
        assert live == replayed if live["volcano"] == "DI" else told_part(live) == told_part(replayed)
    assert "Traceback" not in daemon.output()


def test_the_fournaise_2020_history_on_untrained_channels(data, processes, redis_server, tmp_path):
    span = span_between("2020-12-06T20:00", "2020-12-06T23:30")
    packets = rebuilt(data / "levels/fournaise-2020.csv", span)
    waveforms = write_miniseed(tmp_path / "w", packets)
    volcanoes = {"Fournaise": dict.fromkeys(each.channel for each in packets)}
    config = configured(processes, processes.seedlink(waveforms).port, volcanoes, redis_server, span.start)
    first, *_ = (
        each
        for each in json_lines(tremorwatch("replay", waveforms, "--config", config, "--json").stdout)
        if each["severity"] == "critical"
    )
    daemon = processes.daemon(config)
    daemon.wait_until(lambda: first in streamed_alerts(redis_server.url))
    assert "2020-12-06T22:47" < first["time"] < "2020-12-06T22:53"
    [volcano] = daemon.get("/api/v1/volcanoes").json()["items"]
    assert (volcano["active_alerts"][0]["severity"], len(volcano["stations_able_to_vote"])) == ("critical", 6)
