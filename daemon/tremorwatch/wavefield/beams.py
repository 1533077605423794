"""Frequency-wavenumber analysis: how much of each window is one plane wave, and from where it comes."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist, squareform

from tremorwatch.arrays import Floats, Samples
from tremorwatch.wavefield.blocks import TINY, Block, power_of

_SLOWEST_VELOCITY = 80.0
_STEPS_IN_A_LOBE = 4


class PlaneWaves(NamedTuple):
    """The best for each window, on the vertical."""

    semblance: Floats
    back_azimuth_degrees: Floats
    slowness_s_per_km: Floats
    power: Floats  # of the beam, in the square of the samples' unit


def slowness_grid(block: Block, band_hz: tuple[float, float], most_steps: int) -> tuple[Floats, float]:
    """East and north, in s/m, of the way that a wave travels; and the step.

    By default it reaches the wave whose length is the usual distance between neighbours: beyond that are only aliases.
    """
    assert block.positions is not None
    distances = squareform(pdist(block.positions))
    spacing = float(np.median(np.sort(distances, axis=1)[:, 1]))
    centre_hz = min(math.sqrt(math.prod(band_hz)), block.settings.centre_hz)
    largest = 1 / (block.settings.slowest_velocity or max(centre_hz * spacing, _SLOWEST_VELOCITY))
    steps = int(np.clip(math.ceil(largest * band_hz[1] * distances.max() * _STEPS_IN_A_LOBE), 8, most_steps))
    grid = _square(steps)
    return grid[np.hypot(*grid.T) <= steps] * largest / steps, largest / steps


def semblances(block: Block, band_hz: tuple[float, float], grid: Floats) -> dict[str, Floats]:
    """For each window and slowness. Radial and tangential beams are shares of the power of both horizontals."""
    assert block.positions is not None
    hz, spectra = _spectra(block, band_hz)
    delays, azimuths = block.positions @ grid.T, np.arctan2(*grid.T).astype(np.float32)
    beams = np.zeros((spectra.shape[1], spectra.shape[2], len(grid)), dtype=np.float32)
    for frequency_hz, own in zip(hz, spectra, strict=True):
        vertical, *horizontals = own @ np.exp(2j * np.pi * frequency_hz * delays).astype(np.complex64)
        beams[0] += power_of(vertical)
        if horizontals:
            north, east = horizontals
            beams[1] += power_of(north * np.cos(azimuths) + east * np.sin(azimuths))
            beams[2] += power_of(east * np.cos(azimuths) - north * np.sin(azimuths))
    totals = len(block.positions) * power_of(spectra).sum(axis=(0, 3))[..., None] + TINY
    horizontal = (
        {"r": beams[1] / totals[1:].sum(axis=0), "t": beams[2] / totals[1:].sum(axis=0)} if len(beams) == 3 else {}
    )
    return {"z": beams[0] / totals[0], **horizontal}


def plane_waves(block: Block) -> PlaneWaves:
    """Over the whole band: the best point of the grid, and then of a grid ten times as fine about it."""
    assert block.positions is not None
    band_hz = block.settings.band_hz
    grid, step = slowness_grid(block, band_hz, most_steps=50)
    coarse, offsets = grid[semblances(block, band_hz, grid)["z"].argmax(axis=1)], _square(10) * step / 10
    hz, spectra = _spectra(block, band_hz)
    aligned = spectra[:, 0] * np.exp(2j * np.pi * hz[:, None, None] * (coarse @ block.positions.T))
    beams = power_of(aligned @ np.exp(2j * np.pi * hz[:, None, None] * (block.positions @ offsets.T))).sum(axis=0)
    east, north = (coarse + offsets[beams.argmax(axis=1)]).T
    semblance = beams.max(axis=1) / (len(block.positions) * power_of(spectra[:, 0]).sum(axis=(0, 2)) + TINY)
    power = semblance * np.square(block.tapered[0], dtype=np.float64).mean(axis=(0, 2)) * block.unit**2
    return PlaneWaves(semblance, np.degrees(np.arctan2(-east, -north)) % 360, 1000 * np.hypot(east, north), power)


def _spectra(block: Block, band_hz: tuple[float, float]) -> tuple[Floats, Samples]:
    """At as many frequencies as a window resolves. The axes are frequency, component, window and station."""
    (low, high), seconds = band_hz, np.arange(block.tapered.shape[-1]) / block.rate_hz
    count = math.ceil((high - low) * len(seconds) / block.rate_hz) + 1
    hz = low + (np.arange(count) + 0.5) * (high - low) / count
    spectra = block.tapered @ np.exp(-2j * np.pi * seconds[:, None] * hz).astype(np.complex64)
    return hz, np.ascontiguousarray(spectra.transpose(3, 0, 2, 1))


def _square(steps: int) -> Floats:
    return np.indices((2 * steps + 1, 2 * steps + 1)).reshape(2, -1).T - float(steps)
