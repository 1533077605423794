"""Synthetic ground motion. Continuous signals have an RMS of 1."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from tremorwatch.arrays import Floats

_HARMONICS = (1, 2, 3)


def coloured_noise(
    amplitude_at: Callable[[Floats], Floats], count: int, rate_hz: float, rng: np.random.Generator
) -> Floats:
    """Gaussian noise whose amplitude spectrum follows `amplitude_at(frequencies_hz)`."""
    length = fft.next_fast_len(count, real=True)
    spectrum = fft.rfft(rng.standard_normal(length)) * amplitude_at(fft.rfftfreq(length, 1 / rate_hz))
    return _unit(fft.irfft(spectrum, length)[:count])


def band_pass(frequencies_hz: Floats, low_hz: float, high_hz: float) -> Floats:
    """The gain of a fourth-order Butterworth band-pass."""
    frequencies_hz = np.maximum(frequencies_hz, 1e-6)
    detuning = (frequencies_hz**2 - low_hz * high_hz) / (frequencies_hz * (high_hz - low_hz))
    return 1 / np.sqrt(1 + detuning**8)


def broad_tremor(count: int, rate_hz: float, rng: np.random.Generator, band_hz: tuple[float, float] = (1, 5)) -> Floats:
    return coloured_noise(lambda frequencies_hz: band_pass(frequencies_hz, *band_hz), count, rate_hz, rng)


def harmonic_tremor(count: int, rate_hz: float, rng: np.random.Generator, fundamental_hz: float) -> Floats:
    """A fundamental that wanders by 1 %, and two overtones at a half and a third of its amplitude."""
    wander = 0.01 * np.sin(2 * np.pi * (np.arange(count) / rate_hz / 250 + rng.random()))
    return _with_overtones(fundamental_hz * (1 + wander), rate_hz)


def gliding_tremor(count: int, rate_hz: float, first_hz: float, last_hz: float) -> Floats:
    return _with_overtones(np.geomspace(first_hz, last_hz, count), rate_hz)


def swarm(count: int, rate_hz: float, rng: np.random.Generator, interval_seconds: float = 30) -> Floats:
    """One long-period event, repeating at about the interval and at about the same size."""
    event = earthquake(rate_hz, rng, decay_seconds=4, band_hz=(1.5, 4))
    samples = np.zeros(count + len(event))
    start = 0
    while start < count:
        samples[start : start + len(event)] += rng.lognormal(0, 0.3) * event
        start += round(interval_seconds * rng.uniform(0.7, 1.3) * rate_hz)
    return _unit(samples[:count])


def earthquake(rate_hz: float, rng: np.random.Generator, decay_seconds: float, band_hz: tuple[float, float]) -> Floats:
    """A small P wave, then an S wave with an RMS of about 1 and its coda. It lasts ten decay times."""
    times = np.arange(round(10 * decay_seconds * rate_hz)) / rate_hz

    def arrival(delay_seconds: float) -> Floats:
        since = np.maximum(times - delay_seconds, 0)
        return (1 - np.exp(-since / 0.3)) * np.exp(-since / decay_seconds)

    return (0.3 * arrival(0) + arrival(0.4 * decay_seconds)) * broad_tremor(len(times), rate_hz, rng, band_hz)


def _with_overtones(fundamental_hz: Floats, rate_hz: float) -> Floats:
    phase = 2 * np.pi * np.cumsum(fundamental_hz) / rate_hz
    audible = [number for number in _HARMONICS if number == 1 or number * fundamental_hz.max() < rate_hz / 2]
    return _unit(np.sum([np.sin(number * phase) / number for number in audible], axis=0))


def _unit(samples: Floats) -> Floats:
    return samples / np.sqrt(np.mean(np.square(samples)))
