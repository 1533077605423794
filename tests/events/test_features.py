import numpy as np
import pytest

from tremorwatch.events.features import default_features
from tremorwatch.events.paper_features import PAPER_BAND_HZ, paper_features, prepared
from tremorwatch.simulator.signals import earthquake
from tremorwatch.waveforms.packet import Packet


def sines(rate_hz, *parts):
    times = np.arange(round(60 * rate_hz)) / rate_hz
    return Packet("", 0, rate_hz, 1e6 + sum(size * np.sin(2 * np.pi * hz * times) for hz, size in parts))


@pytest.mark.parametrize("rate_hz", [50, 75.19, 100])
def test_the_papers_features_of_a_sine(rate_hz):
    found = paper_features(prepared(sines(rate_hz, (2.2, 10), (22, 10)), PAPER_BAND_HZ))
    assert (found["An"], found["Ad"]) == pytest.approx((20 / np.pi, 10 / np.sqrt(2)), rel=0.03)
    assert found["E4"] > 85
    assert found["Mc"] < 0.01


def test_fn_is_the_mean_frequency_of_the_five_highest_peaks():
    packet = sines(50, (1, 5), (2, 6), (4, 7), (6, 8), (7, 9), (12, 2))
    assert paper_features(prepared(packet, PAPER_BAND_HZ))["Fn"] == pytest.approx(4, abs=0.02)


def test_more_noise_about_an_event_changes_its_features_little():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=24_000)
    samples[10_000:14_000] += 20 * earthquake(100, rng, 4, (2, 8))
    tight, loose = (default_features(Packet("", 0, 100, each)) for each in (samples[9_500:14_000], samples))
    for name in "duration", "frequency_centre", "asymmetry", "An":
        assert loose[name] == pytest.approx(tight[name], abs=0.15)


def test_a_smaller_event_in_the_window_leaves_the_main_burst_alone():
    rng = np.random.default_rng(0)
    alone = rng.normal(size=12_000)
    alone[2000:6000] += 30 * earthquake(100, rng, 4, (2, 8))
    together = alone + np.pad(20 * earthquake(100, rng, 2, (2, 8)), (9000, 1000))
    first, second = (default_features(Packet("", 0, 100, each)) for each in (alone, together))
    assert second["duration"] - first["duration"] > 1
    assert second["burst_duration"] == pytest.approx(first["burst_duration"], abs=0.05)


@pytest.mark.parametrize(
    "samples",
    [np.sin(np.arange(101.0)), np.eye(1, 3000, 2999)[0], np.eye(1, 3000)[0], 1e-12 * np.sin(np.arange(9000.0) / 9)],
)
def test_odd_waveforms_have_finite_features(samples):
    assert np.isfinite(list(default_features(Packet("", 0, 100, samples)).values())).all()
