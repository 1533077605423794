"""Following a channel's spectra over the map."""

import math
from binascii import b2a_base64
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.kernels import kernel
from tremorwatch.model.calibration import ERROR_SPAN
from tremorwatch.model.model import Model
from tremorwatch.model.regimes import TRANSIENT
from tremorwatch.model.stream import Spectra
from tremorwatch.som.hits import NO_HIT, Geometry, HitStatistics, geometry_of, statistics_on
from tremorwatch.spectra.measures import Measures
from tremorwatch.times import format_time
from tremorwatch.trailing import Trail, Trailing, running_medians, windows_at

_NODES, _LEVELS = np.dtype(np.int64), np.dtype(np.float32)


class Track(NamedTuple):
    """One row for each spectrum."""

    times: Integers  # the end of its window
    bmu: Integers
    bmu_error: Floats
    bmu_error_median: Floats  # this and the measures are medians over five minutes, which earthquakes do not move
    measures: Measures
    group_fill: Floats  # the share of the group that gaps have left
    regime_shares: Floats  # by regime id; column TRANSIENT for the rest
    hits: HitStatistics


class Tracker:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._group = Trailing(model.recipe.group_spectra, NO_HIT)
        self._recent = Trailing(max(1, round(ERROR_SPAN / model.recipe.spectrum.step)))
        self._map, self._geometry = model.som.compact, geometry_of(model.som.grid)
        self._label_count = max(regime.id for regime in model.regimes) + 1

    def push(self, spectra: Spectra) -> Track:
        settings = self._model.recipe.spectrum
        bmu, bmu_error = self._map.project(spectra.vectors)
        times, medians = _ends_and_medians(
            self._recent.trail(1 + len(Measures._fields), _LEVELS),
            *(spectra.slots, settings.step, settings.window, bmu_error, spectra.measures),
        )
        fill, shares, hits = _groups(
            self._group.trail(1, _NODES),
            *(spectra.slots, bmu, self._model.node_regimes, self._label_count, self._geometry),
        )
        error_median, *measures = medians
        return Track(times, bmu, bmu_error, error_median, Measures(*measures), fill, shares, HitStatistics(*hits))

    def checkpoint(self) -> dict[str, Any]:
        return {"group": self._group.checkpoint(), "recent": self._recent.checkpoint()}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._group.restore(checkpoint["group"])
        self._recent.restore(checkpoint["recent"])


@kernel
def _ends_and_medians(
    recent: Trail, slots: Integers, step: int, window: int, bmu_errors: Floats, measures: Floats
) -> tuple[Integers, Floats]:
    """The medians have a row for the error, and one for each measure."""
    values = np.empty((len(slots), 1 + measures.shape[1]), dtype=np.float32)
    for row in range(len(slots)):
        for column in range(values.shape[1]):
            values[row, column] = measures[row, column - 1] if column else bmu_errors[row]
    return slots * step + window, running_medians(recent, slots, values).T


@kernel
def _groups(
    group: Trail, slots: Integers, bmus: Integers, node_regimes: Integers, label_count: int, geometry: Geometry
) -> tuple[Floats, Floats, tuple[Floats, Floats, Floats, Integers]]:
    """Of the group that each hit ends: how full it is, each regime's share of it, and its spread on the map."""
    groups = windows_at(group, slots, bmus.reshape(-1, 1), np.arange(len(slots))).reshape(len(slots), -1)
    fill, shares = np.empty(len(groups)), np.zeros((len(groups), label_count))
    for row in range(len(groups)):
        present = 0
        for node in groups[row]:
            if node != NO_HIT:
                shares[row, node_regimes[node]] += 1
                present += 1
        fill[row] = present / groups.shape[1]
        for label in range(label_count):
            shares[row, label] /= present
    return fill, shares, statistics_on(geometry, groups)


class Readings(NamedTuple):
    """A track, with what the rules made of it."""

    model: Model
    track: Track
    spectra: Spectra
    regime: Floats  # the confirmed one; NaN until there is one
    outlier_score: Floats  # the rule raises at 1
    alarmed: Floats  # 1 or 0
    reduction: float | None = None  # cm² of reduced displacement for 1 m/s

    @property
    def decibels(self) -> Floats:
        """The spectra that the map saw, at their own size."""
        return 20 * np.log10(self.spectra.vectors * self.spectra.sizes[:, None])

    def packed_spectra(self) -> Iterator[list[Any]]:
        """For the history: first frequency, bin width, peak in dB, and a byte for each bin's half decibels below it."""
        settings = self.model.recipe.spectrum
        for row in range(len(self.regime)):
            peak, depths = _below_peak(self.spectra.vectors, self.spectra.sizes, row)
            yield [settings.band_hz[0], settings.bin_hz, peak, b2a_base64(depths.data, newline=False).decode()]

    def numbers(self) -> dict[str, Floats]:
        """The measurements, by the names under which they are served."""
        track, hits = self.track, self.track.hits
        numbers = {
            "bmu_error": track.bmu_error,
            "bmu_error_median": track.bmu_error_median,
            "concentration": hits.concentration,
            "moment_of_inertia": hits.moment_of_inertia,
            "outlier_score": self.outlier_score,
            **track.measures._asdict(),
        }
        if self.reduction:
            numbers["reduced_displacement_cm2"] = self.reduction * track.measures.rsam_metres_per_second
        return numbers

    def rows(self) -> Iterator[dict[str, Any]]:
        """As they are stored and served."""
        track, hits, numbers = self.track, self.track.hits, self.numbers()
        table = _to_five_digits(np.array([*numbers.values()], dtype=np.float64), hits.centre_of_mass)
        for row, (*values, x, y) in enumerate(table.tolist()):
            regime, shares = self.regime.item(row), track.regime_shares[row].tolist()
            named = {str(each.id): round(shares[each.id], 3) for each in self.model.regimes}
            yield {
                "time": format_time(track.times.item(row)),
                "regime": None if math.isnan(regime) else int(regime),
                "regime_shares": named | {"transient": round(shares[TRANSIENT], 3)},
                "centre_of_mass": None if math.isnan(x + y) else [x, y],
                "largest_node": hits.largest_node.item(row),
                "bmu": track.bmu.item(row),
                **{name: value if value == value else None for name, value in zip(numbers, values, strict=True)},
                "model": self.model.hash,
            }


@kernel
def _below_peak(vectors: Floats, sizes: Floats, row: int) -> tuple[int, Integers]:
    decibels, loudest = np.empty_like(vectors[row]), -np.inf
    for index, share in enumerate(vectors[row]):
        decibels[index] = np.float32(20) * np.log10(share * sizes[row])
        loudest = max(loudest, decibels[index])
    peak, depths = math.ceil(loudest), np.empty(len(decibels), dtype=np.uint8)
    for index, level in enumerate(decibels):
        depths[index] = min(np.rint(2 * (peak - level)), 255)
    return peak, depths


@kernel
def _to_five_digits(columns: Floats, centres: Floats) -> Floats:
    """A row for each reading, with its centre last. What is not finite becomes NaN."""
    table = np.empty((len(centres), len(columns) + 2))
    for row in range(len(table)):
        for place in range(table.shape[1]):
            value = columns[place, row] if place < len(columns) else centres[row, place - len(columns)]
            table[row, place] = _significant(value) if math.isfinite(value) else np.nan
    return table


@kernel
def _significant(value: float) -> float:
    """`output.significant`. Whole powers of ten are exact, so the result prints as short as it is."""
    places = 4 - math.floor(math.log10(abs(value))) if value else 0
    scale = math.pow(10.0, float(abs(places)))
    return float(np.rint(value * scale) / scale if places >= 0 else np.rint(value / scale) * scale)
