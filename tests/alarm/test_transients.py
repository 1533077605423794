import numpy as np
import pytest
from scipy import signal

from tremorwatch._alarm.measure.transients import FIRST_ONSET_SECOND, ONSETS, QUIET, SPIKINESS, transients_of


def table_of(windows, rate_hz):
    return transients_of(windows, rate_hz, 10, np.ones(len(windows)))


def test_the_levels_are_those_of_scipys_filters():
    window = np.random.default_rng(0).normal(1e6, 30, 800) + 200 * (np.arange(800) // 40 == 12) * np.sin(np.arange(800))
    sections = np.tile(signal.butter(2, 1, "highpass", fs=40, output="sos"), (2, 1))
    energies = np.mean(signal.sosfilt(sections, window - window[0]).reshape(20, 40)[2:] ** 2, axis=1)
    quiet, [row] = np.sort(energies)[8], table_of(window[None], 40)
    assert row[[QUIET, SPIKINESS]] == pytest.approx(10 * np.log10([quiet, energies.mean() / quiet]), abs=0.01)


@pytest.mark.parametrize("rate_hz", [10, 20, 50, 75.19, 100, 200])
def test_an_event_is_timed_at_any_rate_and_a_strong_microseism_is_none(rate_hz):
    times, rng = np.arange(round(20 * rate_hz)) / rate_hz, np.random.default_rng(1)
    noise = rng.normal(0, 1, len(times)) + 100 * np.sin(2 * np.pi * 0.17 * times)
    event = 20 * (times > 13.2) * np.exp(-abs(times - 13.2) / 3) * np.sin(2 * np.pi * 3 * times)
    calm, shaken = np.isfinite(table_of(np.array([noise, noise + event]), rate_hz)[:, ONSETS:])
    assert (calm.any(), (np.flatnonzero(shaken) + FIRST_ONSET_SECOND).tolist()) == (False, [12])
