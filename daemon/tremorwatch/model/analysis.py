"""What windows show by themselves. It needs no state, so channels can share one call, and threads one channel."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tremorwatch._alarm.measure.transients import TOP_HZ, transients_of
from tremorwatch.arrays import Floats, Integers
from tremorwatch.products import dot_rows
from tremorwatch.spectra.band_levels import BandLevels
from tremorwatch.spectra.measures import Measures, widths_inside
from tremorwatch.spectra.spectrometer import Spectrometer
from tremorwatch.waveforms.screening import Fault, screen
from tremorwatch.waveforms.windows import Windows

RSAM, VELOCITY = (Measures._fields.index(name) for name in ("rsam", "rsam_metres_per_second"))
_LEAST_AMPLITUDE = 1e-30
_MOST_STACKED = 64  # windows, so that they stay in the processor's cache
_FEW = 4  # a channel with more windows than this shares their FFTs, and is better off by itself


class Analysis(NamedTuple):
    """A row for each window. That of a faulty window means nothing, unless it is only clipped."""

    faults: Integers
    density: Floats
    measures: Floats  # without a response
    levels: BandLevels
    amplitudes: Floats  # smoothed
    decibels: Floats
    transients: Floats | None = None

    def part(self, rows: slice) -> "Analysis":
        faults, density, measures, (bands_db, clipped, railed, velocity_db), amplitudes, decibels, transients = self
        levels = BandLevels(bands_db[rows], clipped[rows], railed[rows], velocity_db[rows])
        spectra = amplitudes[rows], decibels[rows], None if transients is None else transients[rows]
        return Analysis(faults[rows], density[rows], measures[rows], levels, *spectra)


class Cut(NamedTuple):
    """Windows that wait to be analysed."""

    windows: Windows
    spectrometer: Spectrometer | None  # None if the rate is too low for the band


def analyse(cut: Cut) -> Analysis | None:
    (_, rate_hz, samples), spectrometer = cut
    if spectrometer is None:
        return None
    faults = screen(samples, rate_hz)
    with np.errstate(all="ignore"):  # of faulty windows
        density = spectrometer.power_density(samples)
        measures = spectrometer.gauge.measure(density)
        levels = spectrometer.band_gauge.measure(density, faults == Fault.CLIPPED.value, measures[:, VELOCITY])
        amplitudes = np.maximum(spectrometer.amplitudes(density), _LEAST_AMPLITUDE)
        top_power = dot_rows(density, _top_weights(spectrometer))[:, 0]
        transients = transients_of(samples, rate_hz, spectrometer.settings.step_seconds, top_power)
        return Analysis(faults, density, measures, levels, amplitudes, 20 * np.log10(amplitudes), transients)


def analyse_together(cuts: Sequence[Cut]) -> list[Analysis | None]:
    """As `analyse` for each, to the last bit, but with one call for many channels of the same recipe and rate."""
    analyses: list[Analysis | None] = [None] * len(cuts)
    for group in _groups(cuts):
        first, spectrometer = cuts[group[0]]
        if len(group) > 1:
            first = first._replace(samples=np.concatenate([cuts[index].windows.samples for index in group]))
        if whole := analyse(Cut(first, spectrometer)):
            stop = 0
            for index in group:
                start, stop = stop, stop + len(cuts[index].windows.samples)
                analyses[index] = whole.part(slice(start, stop))
    return analyses


@lru_cache(maxsize=64)
def _top_weights(spectrometer: Spectrometer) -> Floats:
    return np.array([widths_inside(spectrometer.fft_frequencies_hz, TOP_HZ)], dtype=np.float32)


def _groups(cuts: Sequence[Cut]) -> Iterator[list[int]]:
    alike = defaultdict(list)
    for index, (windows, spectrometer) in enumerate(cuts):
        if spectrometer is None or len(windows.samples) > _FEW:
            yield [index]
        else:
            alike[spectrometer].append(index)
    for indices in alike.values():
        yield from (indices[first : first + _MOST_STACKED] for first in range(0, len(indices), _MOST_STACKED))
