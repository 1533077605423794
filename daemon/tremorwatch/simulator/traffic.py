"""What spoils an H/V recording in a town, to be added to three components: vertical, north and east. All synthetic."""

import numpy as np
from scipy import fft, signal

from tremorwatch.arrays import Floats
from tremorwatch.simulator.signals import band_pass, broad_tremor


def with_traffic(samples: Floats, rate_hz: float, rng: np.random.Generator, share: float) -> Floats:
    """Bursts of 4 to 12 s take about `share` of the time. Each has its own band and direction, at 6 to 26 dB."""
    samples, left = samples.copy(), share * samples.shape[1]
    while left > 0:
        count = min(round(rng.uniform(4, 12) * rate_hz), samples.shape[1])
        first, centre_hz = rng.integers(samples.shape[1] - count + 1), np.exp(rng.uniform(np.log(1), np.log(15)))
        band_hz = centre_hz / 2, min(2 * centre_hz, 0.45 * rate_hz)
        size = _level(samples, rate_hz, band_hz) * 10 ** (rng.uniform(6, 26) / 20)
        burst = np.array([broad_tremor(count, rate_hz, rng, band_hz) for _ in range(3)]) * signal.windows.hann(count)
        samples[:, first : first + count] += size * _direction(rng)[:, None] * burst
        left -= count
    return samples


def with_machine(samples: Floats, rate_hz: float, rng: np.random.Generator, share: float, hz: float) -> Floats:
    """A line that runs once, for `share` of the time, 10 to 30 dB above the noise of the half octave about it."""
    count = round(share * samples.shape[1])
    first = rng.integers(samples.shape[1] - count + 1)
    size = _level(samples, rate_hz, (hz / 2**0.25, hz * 2**0.25)) * 10 ** (rng.uniform(10, 30) / 20) * np.sqrt(2)
    phases = 2 * np.pi * (hz * np.arange(count) / rate_hz + rng.random((3, 1)))
    samples = samples.copy()
    samples[:, first : first + count] += (
        size * _direction(rng)[:, None] * np.sin(phases) * signal.windows.tukey(count, 0.05)
    )
    return samples


def _direction(rng: np.random.Generator) -> Floats:
    """The components' sizes, with H/V from 0.5 to 10."""
    azimuth, ratio = rng.uniform(0, np.pi), np.exp(rng.uniform(np.log(0.5), np.log(10)))
    sizes = np.array([1, ratio * np.sqrt(2) * np.cos(azimuth), ratio * np.sqrt(2) * np.sin(azimuth)])
    return sizes / np.sqrt(np.mean(sizes**2))


def _level(samples: Floats, rate_hz: float, band_hz: tuple[float, float]) -> float:
    """The usual RMS in a band, which what has been added so far hardly moves."""
    gain = band_pass(fft.rfftfreq(samples.shape[1], 1 / rate_hz), *band_hz)
    return float(1.48 * np.median(np.abs(fft.irfft(fft.rfft(signal.detrend(samples)) * gain))))
