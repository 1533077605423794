"""A synthetic site with a known resonance."""

import numpy as np

from tests import records
from tremorwatch.hvsr.sites import Recording
from tremorwatch.simulator.signals import coloured_noise
from tremorwatch.waveforms.components import Aligned
from tremorwatch.waveforms.packet import Packet

RATE_HZ, F0_HZ = 50, 2.5
CHANNELS = ("XX.SITE..HHZ", "XX.SITE..HHN", "XX.SITE..HHE")


def site(seconds=240, height=4, seed=0):
    """White noise, with both horizontals raised by `height` at F0_HZ."""
    rng, count = np.random.default_rng(seed), seconds * RATE_HZ
    gain = lambda hz: 1 + (height - 1) * np.exp(-0.5 * (np.log(np.maximum(hz, 1e-3) / F0_HZ) / 0.15) ** 2)  # noqa: E731
    rms = np.sqrt(np.mean(gain(np.linspace(0, RATE_HZ / 2, 5000)) ** 2))
    return 1000 * np.array(
        [rng.normal(size=count), *(rms * coloured_noise(gain, count, RATE_HZ, rng) for _ in range(2))]
    )


def recording(samples):
    return Recording("SITE", CHANNELS, Aligned(records.ORIGIN, RATE_HZ, samples, np.zeros(3)))


def packets(samples, channels=CHANNELS, start=records.ORIGIN):
    return [
        Packet(channel, start, RATE_HZ, row.round().astype(np.int32))
        for channel, row in zip(channels, samples, strict=False)
    ]
