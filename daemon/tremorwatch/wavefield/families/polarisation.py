"""Method 3: the shape of the motion, from the covariance of the three complex traces."""

import numpy as np

from tremorwatch.arrays import Floats, Samples
from tremorwatch.wavefield.blocks import TINY, Block, Feature

_RIDGE = 1e-5  # keeps the ratios of a pure wave's vanishing eigenvalues from being rounding error


def features(block: Block) -> dict[str, Feature]:
    bands = block.bands if block.has_horizontals else []
    return {f"{name}{number}": feature for number, _, traces in bands for name, feature in _of_band(traces).items()}


def _of_band(traces: Samples) -> dict[str, Feature]:
    halves = [_covariance(half) for half in np.array_split(traces, 2, axis=-1)]
    (third, second, first), vector = _eigen(halves[0] + halves[1])
    (least, middle, most), _ = _eigen((halves[0] + halves[1]).real)

    square = (vector * vector).sum(axis=-1)
    major = (vector * np.exp(-0.5j * np.angle(square))[..., None]).real
    ellipticity = np.sqrt(np.maximum(1 - np.abs(square), 0) / (1 + np.abs(square)))
    degree, linearity = _degree(first, second, third), 1 - middle / most
    stability = np.abs(np.vecdot(*(_eigen(half.real)[1] for half in halves)))
    return {
        "dopII": Feature(degree, 1),
        "ell": Feature(ellipticity, 1),
        "sop": Feature(1 - (second + third) / first, 2),
        "inc": Feature(np.degrees(np.arctan2(np.hypot(major[..., 1], major[..., 2]), np.abs(major[..., 0]))), 90),
        "plan": Feature(1 - third / second, 1),
        "rect": Feature(1 - (middle + least) / (2 * most), 1),
        "planII": Feature(1 - 2 * least / (most + middle), 1),
        "linII": Feature(linearity, 1),
        "linIII": Feature(_degree(most, middle, least), 1),
        "sdc": Feature(stability, 1),
        "elin": Feature(linearity * stability, 1),
        "elip": Feature(degree * (1 - ellipticity), 1),
        "dopIII": Feature(first - second, 1),
    }


def _covariance(traces: Samples) -> Samples:
    return np.moveaxis(np.vecdot(traces[None], traces[:, None]), (0, 1), (-2, -1)).astype(np.complex128)


def _eigen(matrices: Samples) -> tuple[Floats, Samples]:
    """The eigenvalues, rising and adding up to 1; and the vector of the largest."""
    values, vectors = np.linalg.eigh(matrices)
    values = np.maximum(values, 0) / (values.sum(axis=-1, keepdims=True) + TINY) + _RIDGE
    return np.moveaxis(values / values.sum(axis=-1, keepdims=True), -1, 0), vectors[..., -1]


def _degree(first: Floats, second: Floats, third: Floats) -> Floats:
    return (3 * (first**2 + second**2 + third**2) - 1) / 2
