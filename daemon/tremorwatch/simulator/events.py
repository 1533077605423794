"""Synthetic volcanic events of five classes, whose properties overlap as real ones do."""

import numpy as np

from tremorwatch.arrays import Floats
from tremorwatch.simulator.signals import band_pass, broad_tremor, coloured_noise

CLASSES = ("VT", "hybrid", "LP", "rockfall", "LP+rockfall")
# For each class, its parts: usual frequency, rise and decay in seconds, delay in seconds, and size.
_PARTS = {
    "VT": [(7.0, 0.1, 3.5, 0.0, 1.0)],
    "hybrid": [(6.0, 0.15, 2.0, 0.0, 0.8), (2.4, 1.0, 6.0, 0.3, 0.9)],
    "LP": [(1.7, 2.0, 6.0, 0.0, 1.0)],
    "rockfall": [(4.5, 10.0, 12.0, 0.0, 1.0)],
    "LP+rockfall": [(1.7, 2.5, 6.0, 0.0, 0.9), (4.5, 8.0, 12.0, 5.0, 0.8)],
}


def synthetic_event(name: str, rate_hz: float, rng: np.random.Generator, scatter: float = 0.4) -> Floats:
    """In counts, with noise before and after. `scatter` is the spread of every property's natural logarithm."""
    before = rng.uniform(5, 25)
    parts = np.array(_PARTS[name]) * rng.lognormal(
        0, scatter * np.array([0.8, 2, 1.2, 1.5, 1.5]), (len(_PARTS[name]), 5)
    )
    seconds = min(250, before + (2 * parts[:, 1] + 4 * parts[:, 2] + parts[:, 3]).max() + rng.uniform(5, 40))
    times = np.arange(round(seconds * rate_hz)) / rate_hz - before
    event = np.zeros(len(times))
    for centre_hz, rise, decay, delay, size in parts:
        since = np.maximum(times - delay, 0)
        envelope = (1 - np.exp(-since / rise)) ** 2 * np.exp(-since / decay)
        band_hz = centre_hz / 1.6, min(centre_hz * 1.6, 0.45 * rate_hz)
        event += size * envelope / envelope.max() * broad_tremor(len(times), rate_hz, rng, band_hz)
    noise = coloured_noise(lambda hz: band_pass(hz, 0.15, 20) / (0.3 + hz), len(times), rate_hz, rng)
    return np.round(100 * (noise + rng.lognormal(2, 0.8) * event))
