"""From one channel's packets to spectra. Training and the engine both come this way, so they cannot differ."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.kernels import kernel
from tremorwatch.model.analysis import RSAM, VELOCITY, Analysis, Cut, analyse
from tremorwatch.spectra.band_levels import BandLevels, unmeasured, velocity_db_of
from tremorwatch.spectra.measures import Gauge
from tremorwatch.spectra.settings import SpectrumSettings
from tremorwatch.spectra.spectrometer import Spectrometer, normalise, spectrometer_for
from tremorwatch.trailing import Trailing, running_medians
from tremorwatch.waveforms.packet import Packet
from tremorwatch.waveforms.response import Response
from tremorwatch.waveforms.screening import Fault
from tremorwatch.waveforms.windows import Windower

_AS_USUAL_DB, _AS_USUAL_SHARE = 4, 0.3


class Spectra(NamedTuple):
    """One row for each usable window."""

    slots: Integers
    decibels: Floats  # the window's own smoothed spectrum
    vectors: Floats  # what the map sees: the normalised median of the last few spectra
    sizes: Floats  # what each vector was divided by
    measures: Floats  # the columns of `Measures`

    @property
    def rsam(self) -> Floats:
        return self.measures[:, RSAM]

    def select(self, rows: Any) -> "Spectra":
        return Spectra(*(column[rows] for column in self))


class Batch(NamedTuple):
    slots: Integers  # of every window, usable or not
    faults: Integers
    spectra: Spectra | None  # None when no window was usable
    levels: BandLevels | None = None  # of every window, clipped ones too
    transients: Floats | None = None  # the same

    def split(self, slot: int) -> tuple["Batch", "Batch"]:
        """The windows before `slot`, and the rest."""

        def part(before: bool) -> Batch:
            rows = (self.slots < slot) == before
            spectra = self.spectra and self.spectra.select((self.spectra.slots < slot) == before)
            spectra = spectra if spectra and len(spectra.slots) else None
            levels = self.levels and BandLevels(*(column[rows] for column in self.levels))
            transients = None if self.transients is None else self.transients[rows]
            return Batch(self.slots[rows], self.faults[rows], spectra, levels, transients)

        return part(before=True), part(before=False)


class SpectrumStream:
    def __init__(
        self,
        settings: SpectrumSettings,
        response: Response | None = None,
        least_rsam: float = 0,
        usual_db: Floats | None = None,
    ) -> None:
        """A window under `least_rsam` is too quiet to be of the ground, unless part of it is as in `usual_db`."""
        self._least_rsam, self._usual_db = least_rsam, usual_db
        self.settings = settings
        self._response = response
        self._windower = Windower(settings.window_seconds, settings.step_seconds, shared=True)
        self._spectrometer = lru_cache(maxsize=1)(partial(spectrometer_for, settings))  # settings are slow to compare
        self._gauges: dict[tuple[int, Spectrometer], Gauge] = {}
        self._recent = Trailing(settings.median_of)

    @property
    def faults(self) -> Counter[str]:
        """Gaps, overlaps and changes of rate by the packet; the rest by the window."""
        return self._windower.faults

    @property
    def resume_time(self) -> int | None:
        """Where the first window not yet delivered begins."""
        return None if self._windower.next_slot is None else self._windower.next_slot * self.settings.step

    def skip_to(self, time: int) -> None:
        """Before the first packet: deliver no window that begins before `time`."""
        self._windower.next_slot = -(-time // self.settings.step)

    def push(self, packet: Packet) -> Iterator[Batch]:
        return (self.batch(cut, analyse(cut)) for cut in self.cut(packet))

    def cut(self, packet: Packet) -> Iterator[Cut]:
        """The first half of `push`. Each cut must then be analysed, and given to `batch` in this order."""
        for windows in self._windower.push(packet):
            fits = self.settings.fits_rate(windows.rate_hz)
            yield Cut(windows, self._spectrometer(windows.rate_hz) if fits else None)

    def batch(self, cut: Cut, analysis: Analysis | None) -> Batch:
        first, count = cut.windows.first_slot, len(cut.windows.samples)
        slots = np.arange(first, first + count)
        if analysis is None or cut.spectrometer is None:
            batch = Batch(slots, np.full(count, Fault.SLOW_RATE), None)
        else:
            batch = self._screened(slots, self._calibrated(slots, analysis, cut.spectrometer))
        for fault in filter(None, batch.faults.tolist()):
            self.faults[Fault(fault).label] += 1
        return batch

    def checkpoint(self) -> dict[str, Any]:
        return self._recent.checkpoint()

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._recent.restore(checkpoint)

    def _screened(self, slots: Integers, analysis: Analysis) -> Batch:
        faults, _, measures, levels, amplitudes, decibels, transients = analysis
        if _are_sound(faults, measures, self._least_rsam):
            return Batch(slots, faults, self._spectra(slots, amplitudes, decibels, measures), levels, transients)
        alive = measures[:, RSAM].astype(np.float64) >= self._least_rsam
        if self._usual_db is not None:  # when strong tremor stops, the frequencies beside it stay as they were
            alive |= np.mean(abs(decibels - self._usual_db) < _AS_USUAL_DB, axis=1) >= _AS_USUAL_SHARE
        if not (measured := (faults == 0) | levels.clipped).any():
            return Batch(slots, faults, None)
        faults = np.where((faults == 0) & ~alive, Fault.TOO_QUIET.value, faults)
        shown, usable = unmeasured(len(slots)), faults == 0
        for column, values in zip(shown, levels, strict=True):
            column[measured & alive] = values[measured & alive]
        columns = (each[usable] for each in (slots, amplitudes, decibels, measures))
        return Batch(slots, faults, self._spectra(*columns) if usable.any() else None, shown, transients)

    def _spectra(self, slots: Integers, amplitudes: Floats, decibels: Floats, measures: Floats) -> Spectra:
        medians = running_medians(self._recent.trail(amplitudes.shape[1], amplitudes.dtype), slots, amplitudes)
        vectors = normalise(medians, self.settings.normalisation)
        return Spectra(slots, decibels, vectors, medians[:, 0] / vectors[:, 0], measures)

    def _calibrated(self, slots: Integers, analysis: Analysis, spectrometer: Spectrometer) -> Analysis:
        """With the measures that the channel's response gives."""
        if self._response is None:
            return analysis
        measures = np.empty_like(analysis.measures)
        epochs, frequencies_hz = self._response.epochs_at(slots * self.settings.step), spectrometer.fft_frequencies_hz
        for epoch in set(epochs.tolist()):
            if (epoch, spectrometer) not in self._gauges:
                gauge = Gauge(frequencies_hz, self.settings.band_hz, self._response.gain(epoch, frequencies_hz))
                self._gauges = {(epoch, spectrometer): gauge}
            measures[epochs == epoch] = self._gauges[epoch, spectrometer].measure(analysis.density[epochs == epoch])
        levels = analysis.levels._replace(velocity_db=velocity_db_of(measures[:, VELOCITY]))
        return analysis._replace(measures=measures, levels=levels)


@kernel
def _are_sound(faults: Integers, measures: Floats, least_rsam: float) -> bool:
    return not faults.any() and bool((measures[:, RSAM] >= least_rsam).all())
