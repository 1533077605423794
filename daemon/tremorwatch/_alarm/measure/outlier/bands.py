"""Overlapping frequency bands, from a single line to two octaves, in which a change of energy is looked for."""

import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from tremorwatch._alarm.measure.outlier import tuning
from tremorwatch.arrays import Booleans, Floats, Integers
from tremorwatch.kernels import kernel

_NEPERS_PER_DB = math.log(10) / 10
# What the kernels of `Bands.without_weather` and `Bands.surroundings` need to know of the bands.
Weather: TypeAlias = tuple[Integers, Floats, float]
Sides: TypeAlias = tuple[Integers, Integers, Integers, float]


class Bands:
    def __init__(self, frequencies_hz: Floats, edges_hz: Floats) -> None:
        self.edges_hz, self._bin_count = edges_hz, len(frequencies_hz)
        self.rounded_edges_hz = [(_rounded(low), _rounded(high)) for low, high in edges_hz.tolist()]  # to tell people
        low, high = edges_hz.T
        self.octaves: Floats = np.log2(high / low)
        inside = _inside(frequencies_hz, edges_hz)
        self.bins: Integers = inside.argmax(axis=1)[:, None] + inside.sum(axis=1)[:, None] * np.arange(2)  # first, stop
        means = (inside / inside.sum(axis=1, keepdims=True)).astype(np.float32)

        narrowest, widest = tuning.PROFILE_OCTAVES
        profile = np.flatnonzero((self.octaves > narrowest) & (self.octaves < widest))
        self._profile = profile[np.argsort(low[profile])] if len(profile) else np.array([self.octaves.argmin()])
        overlap = means @ means[self._profile].T + 1e-30
        from_profile = np.ascontiguousarray((overlap / overlap.sum(axis=1, keepdims=True)).T)
        starts = low[self._profile]
        first = np.arange(len(starts))
        last = np.searchsorted(starts, np.maximum(2 * starts, tuning.TREMOR_ENDS_HZ)) - 1
        upwards = self._profile[np.minimum(first[:, None] + np.arange((last - first).max() + 1), last[:, None])]
        below = np.searchsorted(high[self._profile], low * 1.001, side="right")  # profile bands wholly below
        above = np.searchsorted(low[self._profile], high / 1.001)  # the first one wholly above
        self.weather: Weather = upwards, from_profile, tuning.WEATHER_MARGIN_FACTOR / _NEPERS_PER_DB
        self.sides: Sides = self._profile, below, above, tuning.WEATHER_MARGIN_FACTOR

    def __len__(self) -> int:
        return len(self.edges_hz)

    def levels(self, decibels: Floats) -> Floats:
        """The mean power of each spectrum in each band. A line that glides within a band leaves it the same."""
        spectra_db = np.ascontiguousarray(decibels).reshape(-1, decibels.shape[-1])
        if spectra_db.shape[1] != self._bin_count:
            raise ValueError(f"these bands are of spectra with {self._bin_count} bins, not {spectra_db.shape[1]}")
        levels_db = np.empty((len(spectra_db), len(self)), dtype=decibels.dtype)
        for spectrum_db, row in zip(spectra_db, levels_db, strict=True):
            take_band_levels(spectrum_db, self.bins, row)
        return levels_db.reshape(*decibels.shape[:-1], len(self))

    def without_weather(self, rise_db: Floats) -> Floats:
        """From each row, take out the part of a rise that does not fall off again towards high frequencies.

        That is the shape of wind, of rain and of a change of gain. Tremor does fall off: by 8 Hz, or within an octave.
        """
        return weather_taken_out(rise_db, self.weather)

    def surroundings(self, rise_db: Floats) -> Floats:
        """For each band, the level above which it stands out as a hump; infinite at the ends of the spectrum."""
        return surroundings_of(rise_db, self.sides)


@kernel
def take_band_levels(spectrum_db: Floats, bins: Integers, levels_db: Floats) -> None:
    """`Bands.levels`, of one spectrum."""
    powers = np.exp(spectrum_db * np.float32(_NEPERS_PER_DB))
    for band in range(len(bins)):
        inside, total = powers[bins[band, 0] : bins[band, 1]], np.float32(0)
        for index in range(len(inside)):
            total += inside[index]
        levels_db[band] = np.log(total / np.float32(len(inside)) + np.float32(1e-30)) / _NEPERS_PER_DB


@kernel
def weather_taken_out(rises_db: Floats, weather: Weather) -> Floats:
    upwards, from_profile, taken_db_per_neper = weather
    remainders_db = np.empty(rises_db.shape)
    for row in range(len(rises_db)):
        rise_db, powers = rises_db[row], np.ones(rises_db.shape[1])
        for place in range(len(upwards)):
            least_db = np.inf
            for index in range(upwards.shape[1]):
                least_db = min(least_db, rise_db[upwards[place, index]])
                if least_db <= 0:  # as it mostly is
                    break
            else:
                excess = np.expm1(least_db * _NEPERS_PER_DB)
                for band in range(len(powers)):
                    powers[band] += from_profile[place, band] * excess
        for band, power in enumerate(powers):
            weather_db = np.log(power) * taken_db_per_neper if power > 1 else 0.0
            remainders_db[row, band] = rise_db[band] - weather_db
    return remainders_db


@kernel
def surroundings_of(rise_db: Floats, sides: Sides) -> Floats:
    profile, below, above, margin = sides
    count = len(profile)
    lowest_below, lowest_above = np.full(count + 1, np.inf), np.full(count + 1, np.inf)
    for place in range(count):
        lowest_below[place + 1] = min(lowest_below[place], rise_db[profile[place]])
        lowest_above[count - 1 - place] = min(lowest_above[count - place], rise_db[profile[count - 1 - place]])
    surroundings_db = np.empty(len(rise_db))
    for band in range(len(rise_db)):
        lowest = max(lowest_below[below[band]], lowest_above[above[band]])
        surroundings_db[band] = max(lowest, margin * lowest)
    return surroundings_db


def bands_for(frequencies_hz: Floats, edges_hz: Floats) -> Bands:
    """Models with the same bands share one set of matrices."""
    return _shared(frequencies_hz.astype(np.float64).tobytes(), edges_hz.astype(np.float64).tobytes())


@lru_cache(maxsize=64)
def _shared(frequencies_hz: bytes, edges_hz: bytes) -> Bands:
    return Bands(np.frombuffer(frequencies_hz), np.frombuffer(edges_hz).reshape(-1, 2))


def lay_out_bands(frequencies_hz: Floats) -> Floats:
    """Edges for a new model. Each band holds at least two bins, and no two hold the same ones."""
    lowest, highest = np.log2(frequencies_hz[[0, -1]])
    edges = []
    for octaves, stride in tuning.BAND_WIDTHS_AND_STRIDES_OCTAVES:
        width = min(octaves, highest - lowest)
        starts = np.linspace(lowest, highest - width, math.ceil((highest - lowest - width) / stride) + 1)
        edges += [(2**start, 2 ** (start + width)) for start in starts]
    widest_first = np.array(edges[::-1])
    inside = _inside(frequencies_hz, widest_first)
    distinct = np.sort(np.unique(inside, axis=0, return_index=True)[1])
    return widest_first[distinct[inside[distinct].sum(axis=1) >= 2]][::-1].copy()


def _rounded(hz: float) -> float:
    return round(hz, 1 if hz >= 1 else 2)


def _inside(frequencies_hz: Floats, edges_hz: Floats) -> Booleans:
    return (frequencies_hz >= edges_hz[:, :1] * (1 - 1e-6)) & (frequencies_hz <= edges_hz[:, 1:] * (1 + 1e-6))
