"""What a daemon with many channels puts off, and what it never does."""

import threading
import time
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.crises import shaken
from tests.records import between, cut_at, noise
from tremorwatch._alarm.volcano import VolcanoMonitor
from tremorwatch.config import model_files
from tremorwatch.config.file import Config
from tremorwatch.config.loaded import LoadedConfig
from tremorwatch.live import right_of_way, worker
from tremorwatch.live.outbox import Outbox
from tremorwatch.live.supervisor import Supervisor
from tremorwatch.simulator.crises import Crisis, steady
from tremorwatch.store import writer
from tremorwatch.store.checkpoints import encode_checkpoint
from tremorwatch.store.writer import Commit
from tremorwatch.times import MINUTE
from tremorwatch.web import metrics


def network(model_file, folder, count):
    channels = [{"id": f"XX.S{number}..BHZ", "model": model_file} for number in range(count)]
    volcanoes = [{"name": f"V{first}", "channel": channels[first : first + 3]} for first in range(0, count, 3)]
    values = {"seedlink": {"address": "127.0.0.1:1"}, "state_dir": folder, "volcano": volcanoes}
    return LoadedConfig(Config.checked(values | {"timing": {"reorder_seconds": 0}}, "the test"))


def watch(loaded, records, each_round=lambda outbox: None):
    """Every ten seconds, the stations of a volcano report one after another. No tick comes with them."""
    outbox = SimpleNamespace(pending=Commit(), writer=SimpleNamespace(losses=0))
    running, told = worker.Worker(loaded, outbox, {}), {}
    pieces = {name: cut_at(each, range(500, len(each.samples), 500)) for name, each in records.items()}
    for number in range(len(next(iter(pieces.values())))):
        for second in range(4):
            running._now = 10.0 * number + (0, 0.2, 0.4, 5)[second]
            names = list(pieces)[second::3] if second < 3 else []
            running.work({name: [replace(pieces[name][number], channel=name)] for name in names})
            told |= {alert.id: (alert, running._now) for alert, _ in outbox.pending.alerts if alert.id not in told}
            each_round(outbox)
    return running, told


def test_a_rush_delays_no_alert_and_loses_no_ballot_or_summary(model_file, tmp_path, monkeypatch):
    loaded, outcomes = network(model_file, tmp_path, 6), []
    crises = [Crisis("", steady(35), 12)] * 3 + [Crisis("", steady(-200), 12)] * 3
    records = {name: between(shaken(each, 0)[0], 40, 70) for name, each in zip(loaded.channels, crises, strict=True)}
    for rush_channels in 100, 0:
        monkeypatch.setattr(worker, "_RUSH_CHANNELS", rush_channels)
        running, told = watch(loaded, records)
        checkpoints = {name: encode_checkpoint(each | {"received": 0}) for name, each in running.checkpoints().items()}
        outcomes.append(({key: each for key, each in told.items() if each[0].kind != "data_quality"}, checkpoints))
    assert outcomes[0] == outcomes[1]
    assert {alert.volcano for alert, _ in outcomes[1][0].values() if alert.severity == "critical"} == {"V0"}


def test_checkpoints_come_less_often_and_never_ahead_of_their_volcano(model_file, tmp_path, monkeypatch):
    monkeypatch.setattr(worker, "_CHECKPOINTS_A_MINUTE", 1)
    monkeypatch.setattr(worker, "_RUSH_CHANNELS", 0)
    loaded, saved, stored = network(model_file, tmp_path, 3), Counter(), {}

    def check(outbox):
        stored.update(fresh := outbox.pending.checkpoints)
        saved.update(fresh.keys())
        for name, runs in stored["volcano:V0"]["rows"]["runs"].items():
            assert (
                stored[name]["engine"]["alerts"]["loudness"]["until"] // MINUTE <= (runs[-1][1] if runs else 0)
                or not runs
            )
        fresh.clear()

    watch(loaded, dict.fromkeys(loaded.channels, noise(1200)), check)
    assert all(5 <= saved[name] <= 8 for name in loaded.channels)


def test_a_scrape_in_parts_has_every_series_once(model_file, tmp_path, client, monkeypatch):
    supervisor = Supervisor(network(model_file, tmp_path, 12), client, lambda alert: None)
    supervisor.start()
    try:
        scrapes = []
        for size in 100, 2:
            monkeypatch.setattr(metrics, "_PART_CHANNELS", size)
            families = list(text_string_to_metric_families(metrics.metrics_text(supervisor.observer)))
            scrapes.append([(each.name, sorted(str(one.labels) for one in each.samples)) for each in families])
    finally:
        supervisor.stop()
    assert scrapes[0] == scrapes[1]
    assert len(dict(scrapes[1])["tremorwatch_channel_up"]) == 12


@pytest.mark.parametrize("worker_rests", [True, False])
def test_others_wait_for_the_worker_but_not_for_ever(monkeypatch, worker_rests):
    monkeypatch.setattr(right_of_way, "LONGEST_RUSH_SECONDS", 600 if worker_rests else 0.1)
    way = right_of_way.RightOfWay()
    with way.resting():
        pass
    other = threading.Thread(target=way.give_way, daemon=True)
    other.start()
    other.join(0.2 if worker_rests else 30)
    assert other.is_alive() == worker_rests
    with way.resting():
        other.join(30)
    assert not other.is_alive()


def test_a_scrape_gives_way_only_until_its_deadline(monkeypatch):
    monkeypatch.setattr(right_of_way, "LONGEST_RUSH_SECONDS", 600)
    way = right_of_way.RightOfWay()
    with way.resting():
        pass
    other = threading.Thread(target=way.give_way, args=[time.monotonic() + 0.05], daemon=True)
    other.start()
    other.join(30)
    assert not other.is_alive()


def test_the_last_of_many_model_files_is_watched_too(tmp_path, monkeypatch):
    monkeypatch.setattr(model_files, "_LOOK_SECONDS", 0)
    paths = [tmp_path / str(number) for number in range(170)]
    files = model_files.ModelFiles(dict.fromkeys(paths))
    paths[-1].touch()
    assert sum(files.have_changed() for _ in range(20)) == 1


def test_checkpoints_go_in_parts_at_the_start_and_the_stop_each_with_its_volcano(
    model_file, tmp_path, client, monkeypatch
):
    monkeypatch.setattr(worker, "_ROUND_TICKS", 4)
    monkeypatch.setattr(writer, "_CHECKPOINTS_AT_ONCE", 5)
    loaded, parts, prepared = network(model_file, tmp_path, 9), [], writer.Writer.prepared
    monkeypatch.setattr(
        writer.Writer, "prepared", lambda self, commit: parts.append({*commit.checkpoints}) or prepared(self, commit)
    )
    box = Outbox(writer.Writer(client, MINUTE, 100), lambda alert: None, 100)
    running = worker.Worker(loaded, box, {})
    running.write_first_states()
    running.stop()
    running.start()
    running.join()
    whole = [{f"volcano:{vote.volcano}", *vote.channels} for vote in loaded.votes()]
    assert parts == [whole[0] | whole[1], whole[2], *whole]
    assert box.writer.checkpoints(names := list(set.union(*whole))).keys() == set(names)


@pytest.mark.parametrize("method", ["add_rows", "judge_until", "checkpoint"])
def test_a_volcano_that_fails_costs_the_others_nothing(model_file, tmp_path, monkeypatch, method):
    real, volcanoes = getattr(VolcanoMonitor, method), {}

    def failing(monitor, *arguments):
        assert monitor.volcano != "V0", "a bug"
        return real(monitor, *arguments)

    monkeypatch.setattr(VolcanoMonitor, method, failing)
    loaded = network(model_file, tmp_path, 12)
    watch(loaded, dict.fromkeys(loaded.channels, noise(300)), lambda outbox: volcanoes.update(outbox.pending.volcanoes))
    faults = {
        name: [each["evidence"]["condition"] for each in state["active_alerts"]] for name, state in volcanoes.items()
    }
    assert (faults.pop("V0"), set(map(tuple, faults.values()))) == (["error"], {()})
    assert all(volcanoes[name]["stations_able_to_vote"] for name in faults)
