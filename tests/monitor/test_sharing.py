"""Sharing work between windows, channels and threads changes no bit of any result."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.records import CHANNEL, between, cut_at, noise, story, write_miniseed
from tremorwatch import account
from tremorwatch.config.file import Config
from tremorwatch.config.loaded import LoadedConfig
from tremorwatch.live import worker
from tremorwatch.monitor.engine import Engine
from tremorwatch.monitor.replay import replay_channel
from tremorwatch.output import significant
from tremorwatch.products import dot_rows
from tremorwatch.spectra.settings import SpectrumSettings
from tremorwatch.spectra.spectrometer import Spectrometer
from tremorwatch.store.writer import Commit
from tremorwatch.waveforms.archive import Archive


def results(updates):
    updates = list(updates)
    rows = [row for each in updates if each.readings for row in each.readings.rows()]
    return rows, [alert for each in updates for alert in each.alerts], [one for each in updates for one in each.ballots]


def unscaled(model):
    """No signal is too quiet for it."""
    floors_db = model.calibration.node_floors_db - 250
    return replace(model, calibration=replace(model.calibration, node_floors_db=floors_db))


def network(model_file, count, **options):
    channels = [{"id": f"XX.S{number}..BHZ", "model": model_file} for number in range(count)]
    volcanoes = [{"name": f"V{first}", "channel": channels[first : first + 10]} for first in range(0, count, 10)]
    values = {"seedlink": {"address": "127.0.0.1:1"}, "history": {"enabled": False}, "volcano": volcanoes}
    loaded = LoadedConfig(Config.checked(values | {"timing": {"reorder_seconds": 0}}, "the test"), **options)
    outbox = SimpleNamespace(pending=Commit(), writer=SimpleNamespace(losses=0))
    return loaded, worker.Worker(loaded, outbox, {}), outbox


@pytest.mark.parametrize("shape", [(1, 1, 3), (13, 7, 141), (40, 300, 501)])
def test_a_product_is_numpys_and_the_same_in_any_batch(shape):
    rng = np.random.default_rng(0)
    rows, others = (rng.random((count, shape[2]), dtype=np.float32) for count in shape[:2])
    whole = dot_rows(rows, others)
    np.testing.assert_allclose(whole, rows.astype(float) @ others.T, rtol=1e-5)
    np.testing.assert_array_equal(whole, [dot_rows(row, others) for row in rows])


def test_windows_that_share_their_segments_have_the_spectra_of_copies():
    overlapping = np.lib.stride_tricks.sliding_window_view(noise(900).samples.astype(float), 1000)[::500]
    spectrometer = Spectrometer(SpectrumSettings(), 50)
    apart = [spectrometer.power_density(window[None].copy())[0] for window in overlapping]
    np.testing.assert_array_equal(spectrometer.power_density(overlapping), apart)


def test_stored_numbers_are_the_measured_ones_to_five_digits(model):
    for scale in 1e-9, 1, 1e7:
        [(readings, _, _)] = Engine(unscaled(model), CHANNEL).push(
            replace(noise(900), samples=noise(900).samples * scale)
        )
        rows = list(readings.rows())
        for name, values in readings.numbers().items():
            assert [row[name] for row in rows] == [significant(x) if np.isfinite(x) else None for x in values.tolist()]


def test_threads_give_the_results_and_the_account_of_one(model, tmp_path):
    archive = Archive([write_miniseed(tmp_path / "a", [between(story(), 0, 100), between(story(), 103, 200)])])
    with account.kept() as read:
        helped = results(replay_channel(Engine(model, CHANNEL), archive, threads=3))
    assert helped == results(replay_channel(Engine(model, CHANNEL), archive))
    assert helped[1]
    assert len(read.samples[CHANNEL]) == 2


def test_channels_that_share_a_round_get_the_readings_of_each_alone(model_file):
    loaded, running, outbox = network(model_file, 70, lean=True)
    whole = LoadedConfig(loaded.config).channels
    assert not len(loaded.channels["XX.S0..BHZ"].model.som.code_vectors)
    packets = {name: noise(90, 100 if seed == 5 else 50, seed=seed, channel=name) for seed, name in enumerate(whole)}
    packets["XX.S3..BHZ"].samples[1500:1800] = 0
    packets["XX.S4..BHZ"] = replace(packets["XX.S4..BHZ"], samples=np.full(4500, np.nan))
    pieces = {
        name: cut_at(each, range(0, len(each.samples), len(each.samples) // 18)[1:]) for name, each in packets.items()
    }
    for first in range(0, 18, 3):
        running.work({name: own[first : first + 3] for name, own in pieces.items()})
    for name, packet in packets.items():
        stored = [{key: row[key] for key in row if key != "spectrum"} for row in outbox.pending.history[name]]
        assert stored == results(whole[name].engine().push(packet))[0]
    assert [len(outbox.pending.history[f"XX.S{number}..BHZ"]) for number in (2, 3, 4, 5)] == [8, 6, 0, 8]


def test_a_failure_of_the_shared_analysis_costs_no_channel_a_reading(model_file, monkeypatch):
    loaded, running, outbox = network(model_file, 2)
    monkeypatch.setattr(worker, "analyse_together", lambda cuts: 1 / 0)
    running.work({name: [noise(30, channel=name)] for name in loaded.channels})
    assert [len(outbox.pending.history[name]) for name in loaded.channels] == [2, 2]


def test_a_dead_station_is_noticed_and_checkpoints_are_saved_in_an_endless_rush(model_file):
    loaded, running, outbox = network(model_file, 30)
    dead, *others = loaded.channels
    for round_number, packet in enumerate(cut_at(noise(660), range(500, 33_000, 500))):
        running._now = 10.0 * round_number
        if round_number == 58:
            outbox.pending.checkpoints.clear()
        running.work({name: [replace(packet, channel=name)] for name in others})
    assert [
        (alert.channel, alert.evidence["condition"]) for alert, _ in outbox.pending.alerts if alert.channel == dead
    ] == [(dead, "silent")]
    assert outbox.pending.checkpoints.keys() >= set(others)


def test_an_engine_that_fails_in_mid_lockstep_costs_the_others_nothing(model_file, monkeypatch):
    loaded, running, outbox = network(model_file, 3)
    judge_quality = Engine._judge_quality
    monkeypatch.setattr(
        Engine, "_judge_quality", lambda self, batch: 1 / 0 if "S1" in self.channel else judge_quality(self, batch)
    )
    running.work({name: [noise(30, channel=name)] for name in loaded.channels})
    assert [len(outbox.pending.history[name]) for name in loaded.channels] == [2, 0, 2]
    assert [outbox.pending.channels[name]["condition"] for name in loaded.channels] == [None, "error", None]
