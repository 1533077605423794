from dataclasses import replace

import numpy as np
import pytest

from tests.records import ORIGIN, cut_at, noise, with_samples
from tremorwatch.times import SECOND
from tremorwatch.waveforms.windows import Windower


def ramp(seconds, rate_hz=10, start=ORIGIN):
    packet = noise(seconds, rate_hz, start)
    return with_samples(packet, np.arange(len(packet.samples)))


def windows_of(packets, windower=None):
    """By seconds after ORIGIN."""
    windower = windower or Windower(20, 10)
    batches = [batch for packet in packets for batch in windower.push(packet)]
    return {
        (batch.first_slot + row) * 10 - ORIGIN // SECOND: list(samples)
        for batch in batches
        for row, samples in enumerate(batch.samples)
    }


def test_windows_sit_on_the_epoch_grid():
    windows = windows_of([ramp(60, start=ORIGIN + 3 * SECOND)])
    assert list(windows) == [10, 20, 30, 40]
    assert windows[10] == list(range(70, 270))


def test_no_window_spans_even_one_missing_sample():
    packet, windower = ramp(100), Windower(20, 10)
    assert list(windows_of([packet.cut(0, 450), packet.cut(451)], windower)) == [0, 10, 20, 50, 60, 70, 80]
    assert windower.faults == {"gap": 1}


def test_overlaps_and_duplicates_change_nothing():
    packet = ramp(100)
    untidy = [packet.cut(0, 400), packet.cut(300, 700), packet.cut(300, 700), packet.cut(0, 50), packet.cut(700)]
    assert windows_of(untidy) == windows_of([packet])


def test_no_window_spans_a_change_of_rate():
    windows = windows_of([ramp(45), ramp(45, 20, ORIGIN + 45 * SECOND)])
    assert {start: len(samples) for start, samples in windows.items()} == {
        0: 200,
        10: 200,
        20: 200,
        50: 400,
        60: 400,
        70: 400,
    }


@pytest.mark.parametrize("rate_hz", [18.8, 40, 75.19])
def test_rounded_timestamps_and_rates_make_no_gaps(rate_hz):
    packets = cut_at(ramp(600, rate_hz), range(211, 11_000, 211))
    rounded = [
        replace(each, start=round(each.start, -5), rate_hz=rate_hz * (1 + 4e-7 * (index % 2)))
        for index, each in enumerate(packets)
    ]
    assert list(windows_of(rounded)) == list(range(0, 581, 10))


def test_a_drifting_clock_is_followed_without_gaps():
    packets = cut_at(ramp(3000), range(100, 30_000, 100))
    drifting = [replace(each, start=each.start + index * SECOND // 100) for index, each in enumerate(packets)]
    windows = windows_of(drifting)
    assert list(windows) == list(range(0, 2981, 10))
    assert windows[2000][0] == 20_000 - 20
    assert windows_of(drifting[150:]).items() <= windows.items()
