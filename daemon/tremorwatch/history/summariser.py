"""From what an engine measures to summaries. The daemon and `history fill` both come this way, so they agree.

Windows are added one by one in order of time, so the cut into packets changes nothing.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tremorwatch.arrays import Booleans, Floats, Integers
from tremorwatch.events.event import Event
from tremorwatch.history.summary import INTERVAL, SPECTRUM_BANDS, SPECTRUM_EDGES_HZ, Summary
from tremorwatch.kernels import kernel
from tremorwatch.model.model import Model
from tremorwatch.monitor.level_engine import Update
from tremorwatch.monitor.tracking import Readings
from tremorwatch.output import significant
from tremorwatch.spectra import band_levels
from tremorwatch.spectra.band_levels import BANDS_HZ, RSAM, BandLevels
from tremorwatch.spectra.settings import SpectrumSettings
from tremorwatch.times import ALL_TIME, parse_time

# The columns of a window's values. The four bands of RSAM come first.
_RSAM_BANDS = np.array([band_levels.BELOW_RSAM, band_levels.LOW_RSAM, band_levels.TWO_TO_FOUR_HZ, RSAM])
_LEVEL, _VELOCITY, _DSAR, _BMU_ERROR, _CLIPPED, _STEP, _SPECTRUM = range(3, 10)
_COLUMNS = _SPECTRUM + SPECTRUM_BANDS
_NO_POWER_DB = -350  # what a band above the Nyquist frequency reads
_TRANSIENT = "transient"
_DEFAULT_WINDOWS = SpectrumSettings()


def _broad_bands() -> tuple[Integers, Floats]:
    """For each third of an octave, the fixed band that holds its centre, or -1; and that band's width in dB."""
    centres_hz = np.sqrt(np.multiply(SPECTRUM_EDGES_HZ[:-1], SPECTRUM_EDGES_HZ[1:]))
    bands = [
        next((band for band in range(band_levels.ABOVE_RSAM + 1) if BANDS_HZ[band][0] <= hz < BANDS_HZ[band][1]), -1)
        for hz in centres_hz
    ]
    return np.array(bands), 10 * np.log10(np.diff(BANDS_HZ)[bands, 0])


_BROAD_BANDS, _BROAD_WIDTHS_DB = _broad_bands()


@dataclass
class _Tally:
    """An interval that is still open."""

    totals: Floats = field(default_factory=lambda: np.zeros((2, _COLUMNS)))  # sums, and how many went into each
    peak: float = 0.0
    model: str | None = None
    regimes: Counter[str] = field(default_factory=Counter)
    events: Counter[str] | None = None

    def summary(self, start: int, *, closed: bool) -> Summary:
        sums, counts = self.totals.tolist()
        means = [total / count if count else None for total, count in zip(sums, counts, strict=True)]
        short = [mean and significant(mean) for mean in means[:_SPECTRUM]]
        shares = {name: round(count / self.regimes.total(), 3) for name, count in sorted(self.regimes.items())}
        return Summary(
            start=start,
            coverage=round(min(1.0, sums[_STEP] / INTERVAL), 4),
            clipped_share=short[_CLIPPED],
            rsam_05_1_hz=short[0],
            rsam_1_2_hz=short[1],
            rsam_2_4_hz=short[2],
            rsam_1_5_hz=short[_LEVEL],
            rsam_peak=significant(self.peak) if counts[_LEVEL] else None,
            rsam_metres_per_second=short[_VELOCITY],
            dsar=short[_DSAR],
            bmu_error=short[_BMU_ERROR],
            model=self.model,
            closed=closed,
            regime_shares=shares or None,
            events=None if self.events is None else dict(sorted(self.events.items())),
            spectrum_db=[mean and round(mean, 1) for mean in means[_SPECTRUM:]],
        )


class Summariser:
    def __init__(self, model: Model | None, *, counts_events: bool = False) -> None:
        self._model, self._counts_events = model, counts_events
        settings = model.recipe.spectrum if model else _DEFAULT_WINDOWS
        self._window, self._step = settings.window, settings.step
        self._first_bins = np.searchsorted(settings.frequencies_hz + 1e-6, SPECTRUM_EDGES_HZ)
        self._regime_names = {regime.id: regime.name for regime in model.regimes} if model else {}
        self._open: dict[int, _Tally] = {}
        self._counted_until = self._closed_until = ALL_TIME.start  # a new model goes over the last hour again

    def push(
        self,
        levels: Iterable[tuple[Integers, BandLevels]],
        updates: Sequence[Update],
        events: Iterable[Event],
        resume_time: int | None,
    ) -> list[Summary]:
        """Take what the engine made of a packet, and return the intervals that it needs no more samples of."""
        readings = [update.readings for update in updates if update.readings]
        for ends, measured in levels:
            first, last = ends.item(0), ends.item(-1)
            own = next((each for each in readings if first <= each.track.times.item(0) <= last), None)
            self._add_windows(ends, measured, own)
        for event in events:
            start = parse_time(event.start) // INTERVAL * INTERVAL
            if start >= self._closed_until and (counts := self._tally(start).events) is not None:
                counts[event.label] += 1
        if resume_time is None or resume_time < self._closed_until + INTERVAL:
            return []
        self._closed_until = resume_time // INTERVAL * INTERVAL
        done = sorted(start for start in self._open if start < self._closed_until)
        return [self._open.pop(start).summary(start, closed=True) for start in done]

    def unfinished(self) -> list[Summary]:
        """For when the data has stopped, perhaps because the station was destroyed. It changes nothing here."""
        return [self._open[start].summary(start, closed=False) for start in sorted(self._open)]

    def checkpoint(self) -> dict[str, Any]:
        tallies = [
            [start, each.totals.copy(), each.peak, each.model, dict(each.regimes), copy(each.events)]
            for start, each in self._open.items()
        ]
        return {"counted_until": self._counted_until, "closed_until": self._closed_until, "open": tallies}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._counted_until, self._closed_until = checkpoint["counted_until"], checkpoint["closed_until"]
        self._open = {
            start: _Tally(totals.copy(), peak, model, Counter(regimes), None if events is None else Counter(events))
            for start, totals, peak, model, regimes, events in checkpoint["open"]
        }

    def _tally(self, start: int) -> _Tally:
        tally = self._open.get(start) or self._open.setdefault(start, _Tally())
        if self._counts_events and tally.events is None:
            tally.events = Counter()
        return tally

    def _add_windows(self, ends: Integers, levels: BandLevels, readings: Readings | None) -> None:
        values = _level_values(
            levels.decibels, levels.clipped, levels.velocity_db, self._step, _RSAM_BANDS, _BROAD_BANDS, _BROAD_WIDTHS_DB
        )
        regimes: dict[int, int] = {}
        if readings:
            track = readings.track
            extras = track.measures.dsar, track.bmu_error_median, readings.spectra.decibels
            rows = _add_readings(values, ends, track.times, *extras, self._first_bins)
            regimes = dict(zip(rows.tolist(), map(readings.model.node_regimes.item, track.bmu.tolist()), strict=True))
        for row, end in enumerate(ends.tolist()):
            start = end - self._window
            if start > self._counted_until and start >= self._closed_until:
                self._counted_until, tally = start, self._tally(start // INTERVAL * INTERVAL)
                tally.peak = _add_window(tally.totals, values, row, tally.peak)
                if self._model and row in regimes:
                    tally.model = self._model.hash
                    tally.regimes[self._regime_names.get(regimes[row], _TRANSIENT)] += 1


@kernel
def _level_values(
    decibels: Floats,
    clipped: Booleans,
    velocity_db: Floats,
    step: int,
    rsam_bands: Integers,
    broad_bands: Integers,
    broad_widths_db: Floats,
) -> Floats:
    """What every window with a level has, clipped or not, and with or without a model. The rest is NaN."""
    values = np.full((len(decibels), _COLUMNS), np.nan)
    for row, levels_db in enumerate(decibels):
        if not math.isnan(levels_db[RSAM]):
            values[row, _VELOCITY] = 10 ** (velocity_db[row] / 20)
            values[row, _CLIPPED], values[row, _STEP] = 1.0 if clipped[row] else 0.0, step
            for column, band in enumerate(rsam_bands):
                if levels_db[band] > _NO_POWER_DB:
                    values[row, column] = 10 ** (levels_db[band] / 20)
            for third, band in enumerate(broad_bands):
                if band >= 0 and levels_db[band] > _NO_POWER_DB:
                    values[row, _SPECTRUM + third] = levels_db[band] - broad_widths_db[third]
    return values


@kernel
def _add_readings(
    values: Floats,
    ends: Integers,
    times: Integers,
    dsar: Floats,
    bmu_errors: Floats,
    decibels: Floats,
    first_bins: Integers,
) -> Integers:
    """With the mean power density in each third of an octave that the model's spectrum reaches. Return their rows."""
    rows, row = np.empty_like(times), 0
    for index, time in enumerate(times):
        while ends[row] < time and row < len(ends) - 1:
            row += 1
        rows[index], values[row, _DSAR], values[row, _BMU_ERROR] = row, dsar[index], bmu_errors[index]
        for third in range(len(first_bins) - 1):
            first, stop, power = first_bins[third], first_bins[third + 1], 0.0
            for place in range(first, stop):
                power += math.exp(decibels[index, place] * (math.log(10) / 10))
            if stop > first:
                values[row, _SPECTRUM + third] = 10 * math.log10(power / (stop - first))
    return rows


@kernel
def _add_window(totals: Floats, values: Floats, row: int, peak: float) -> float:
    """Return the new peak."""
    for column in range(values.shape[1]):
        if math.isfinite(values[row, column]):
            totals[0, column] += values[row, column]
            totals[1, column] += 1
    return values[row, _LEVEL] if peak < values[row, _LEVEL] < math.inf else peak
