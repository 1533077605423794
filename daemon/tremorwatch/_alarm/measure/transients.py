"""What happens within a window, second by second: the onsets of events, and how spiky it is.

It needs no state, and costs a small part of the window's spectrum, so it runs on every channel. `events` has the
slower detector that also finds each event's end and cuts its waveform.
"""

import math
from functools import lru_cache

import numpy as np

from tremorwatch.arrays import Floats
from tremorwatch.kernels import kernel, long_kernel

TOP, QUIET, SPIKINESS, ONSETS = range(4)  # the columns of `transients_of`
TOP_HZ = (10.0, 20.0)
FIRST_ONSET_SECOND = 8  # the filters settle, and the long-term average fills, before this

_LEAST_RATE_HZ = 25  # faster channels are averaged down towards this
_LOW_HZ, _MIDDLE_HZ = 1.0, 4.0  # the lower edges of the two bands
_ON_RATIO = 4.5  # of the energy of two seconds to that of five before them, averaged over the bands


def transients_of(windows: Floats, rate_hz: float, step_seconds: float, top_power: Floats) -> Floats:
    """A row for each window, in dB of the samples' units.

    TOP is the level in TOP_HZ, QUIET that of the median second above 1 Hz, and SPIKINESS the mean second over the
    median one. From ONSETS on, each second of one step has the level of the event that begins in it, or NaN.
    """
    factor = max(1, int(rate_hz / _LEAST_RATE_HZ))
    seconds = int(windows.shape[1] / rate_hz + 0.01)
    searched = max(0, min(math.ceil(step_seconds), seconds - FIRST_ONSET_SECOND - 2))
    table = np.full((len(windows), ONSETS + searched), np.nan, dtype=np.float32)
    table[:, TOP] = 10 * np.log10(top_power + 1e-36)
    if seconds > FIRST_ONSET_SECOND:
        _search(windows, factor, rate_hz / factor, seconds, _high_passes(rate_hz / factor), _ON_RATIO, table)
    return table


@lru_cache(maxsize=64)
def _high_passes(rate_hz: float) -> Floats:
    """Second-order Butterworth sections as gain, a1 and a2: two against the microseism, and one for the upper band."""
    sections = []
    for corner_hz in _LOW_HZ, _LOW_HZ, min(_MIDDLE_HZ, 0.4 * rate_hz):
        warped = math.tan(math.pi * corner_hz / rate_hz)
        gain = 1 / (1 + math.sqrt(2) * warped + warped**2)
        sections.append((gain, 2 * (warped**2 - 1) * gain, (1 - math.sqrt(2) * warped + warped**2) * gain))
    return np.array(sections)


@long_kernel
def _search(
    windows: Floats, factor: int, rate_hz: float, seconds: int, sections: Floats, on_ratio: float, table: Floats
) -> None:
    for row in range(len(windows)):
        energies = _energies(windows[row], factor, rate_hz, seconds, sections)
        settled = energies[0, 2:]
        quiet = _median(settled)
        table[row, QUIET] = 10 * np.log10(quiet)
        table[row, SPIKINESS] = 10 * np.log10(settled.sum() / len(settled) / quiet)
        was_on = True
        for second in range(FIRST_ONSET_SECOND - 1, FIRST_ONSET_SECOND + table.shape[1] - ONSETS):
            first = middle = last = 0.0  # three seconds, each over the five before the first
            for band in range(2):
                before = 2 * energies[band, second - 6 : second - 1].sum() / 5
                first += energies[band, second] / before
                middle += energies[band, second + 1] / before
                last += energies[band, second + 2] / before
            ratio = (first + middle) / 2
            # Lightning and telemetry leave spikes on all stations at once, but those fill no two seconds.
            if ratio >= on_ratio and not was_on and max(min(first, middle), last) >= on_ratio / 2:
                peak = (energies[0, second + 1] + max(energies[0, second], energies[0, second + 2])) / 2
                table[row, ONSETS + second - FIRST_ONSET_SECOND] = 10 * np.log10(peak)
            was_on = ratio >= on_ratio


@kernel
def _energies(window: Floats, factor: int, rate_hz: float, seconds: int, sections: Floats) -> Floats:
    """The mean square of each second, in each band. `factor` samples are averaged into one, at `rate_hz`."""
    energies, states = np.full((2, seconds), 1e-30), np.zeros((3, 2))
    for index in range(len(window) // factor):
        value = 0.0
        for offset in range(factor):
            value += (window[index * factor + offset] - window[0]) / factor
        second = min(int(index / rate_hz), seconds - 1)
        for stage in range(3):
            given = sections[stage, 0] * value
            value = given + states[stage, 0]
            states[stage, 0] = states[stage, 1] - 2 * given - sections[stage, 1] * value
            states[stage, 1] = given - sections[stage, 2] * value
            if stage:
                energies[stage - 1, second] += value * value / rate_hz
    return energies


@kernel
def _median(values: Floats) -> float:
    """By counting, which is quick to run on a few values and quick to compile."""
    median = np.inf
    for value in values:
        larger = 0
        for other in values:
            larger += other > value
        if larger <= len(values) // 2:
            median = min(median, value)
    return median
