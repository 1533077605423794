"""Which windows show the instrument or the telemetry rather than the ground."""

from enum import IntEnum

import numpy as np

from tremorwatch.arrays import Booleans, Floats, Integers

_LEAST_PIECE_SAMPLES = 20
_LARGEST_SAMPLE = 1e15  # beyond this, powers overflow single precision
_CLIPPED_SHARE = 0.02
_SPIKE_ENERGY_SHARE = 0.4  # of a piece's differences, in one of them: a lone spike has 0.5 and a step 1
_SPIKE_SIZE = 8  # times the window's mean difference; Gaussian noise gets there once in 10^10 samples


class Fault(IntEnum):
    NONE = 0
    NOT_FINITE = 1
    FLAT = 2  # constant, zero-filled or interpolated
    CLIPPED = 3
    SPIKING = 4
    SLOW_RATE = 5  # sampled too slowly for the model's band
    TOO_QUIET = 6  # far below anything in training: the digitiser's own noise, say

    @property
    def label(self) -> str:
        return self.name.lower()


def screen(windows: Floats, rate_hz: float) -> Integers:
    """A `Fault` for each window. Windows are examined in pieces of about a second."""
    finite = np.abs(windows).max(axis=1) < _LARGEST_SAMPLE
    if not finite.all():
        windows = np.where(finite[:, None], windows, 0)
    pieces = _pieces(windows, max(_LEAST_PIECE_SAMPLES, round(rate_hz)))
    differences = np.diff(pieces, axis=2)
    tests = [~finite, _has_straight_piece(pieces, differences), _is_clipped(windows), _has_spike(differences)]
    return np.select(tests, [Fault.NOT_FINITE, Fault.FLAT, Fault.CLIPPED, Fault.SPIKING], Fault.NONE)


def _pieces(windows: Floats, length: int) -> Floats:
    """Equal pieces that cover each window from end to end, sharing their end samples."""
    count = max(1, windows.shape[1] // length)
    length = -(-(windows.shape[1] - 1) // count) + 1
    starts = np.linspace(0, windows.shape[1] - length, count).round().astype(int)
    return np.lib.stride_tricks.sliding_window_view(windows, length, axis=1)[:, starts]


def _has_straight_piece(pieces: Floats, differences: Floats) -> Booleans:
    """Rounding bends a straight line by one count, or by the last bits of a float."""
    bend = differences.max(axis=2) - differences.min(axis=2)
    size = np.maximum(np.abs(pieces[..., 0]), np.abs(pieces[..., -1]))
    straight = bend <= 2 * np.finfo(np.float32).eps * size
    one_count = bend == 1
    straight[one_count] = (pieces[one_count] % 1 == 0).all(axis=1)
    return straight.any(axis=1)


def _is_clipped(windows: Floats) -> Booleans:
    """Many samples sit on the highest or lowest value: far more than on the values next to it."""
    clipped = np.zeros(len(windows), dtype=bool)
    for rail in (windows.max(axis=1, keepdims=True), windows.min(axis=1, keepdims=True)):
        on_rail = np.count_nonzero(windows == rail, axis=1)
        for row in np.flatnonzero(on_rail >= max(5, _CLIPPED_SHARE * windows.shape[1])):
            counts = np.unique(windows[row], return_counts=True)[1]
            clipped[row] |= on_rail[row] > 3 * counts[1:-1].max(initial=0)
    return clipped


def _has_spike(differences: Floats) -> Booleans:
    sizes = np.abs(differences)
    largest = sizes.max(axis=2)
    lone = np.square(largest) > _SPIKE_ENERGY_SHARE * np.vecdot(differences, differences)
    return (lone & (largest > _SPIKE_SIZE * sizes.mean(axis=(1, 2))[:, None])).any(axis=1)
