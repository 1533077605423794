"""Method 4: attributes of each sample of the complex traces, averaged over the window with their power as weight."""

import numpy as np

from tremorwatch.arrays import Floats, Samples
from tremorwatch.wavefield.blocks import TINY, Block, Feature, power_of


def features(block: Block) -> dict[str, Feature]:
    found: dict[str, Feature] = {}
    for number, (low, high), traces in block.bands:
        own = _frequencies(traces, block.rate_hz, high - low)
        if block.has_horizontals:
            own |= _against_vertical(traces[0], traces[1], "nz") | _against_vertical(traces[0], traces[2], "ez")
            own |= _in_space(traces)
        found |= {f"{name}{number}": feature for name, feature in own.items()}
    return found


def _mean(values: Samples, weights: Floats, axis: int | tuple[int, ...] = -1) -> Samples:
    return (values * weights).sum(axis=axis) / (weights.sum(axis=axis) + TINY)


def _frequencies(traces: Samples, rate_hz: float, width_hz: float) -> dict[str, Feature]:
    turns = traces[..., 1:] * traces[..., :-1].conj()
    hz, weights = np.angle(turns) * (rate_hz / (2 * np.pi)), np.abs(turns)
    found = {"FQ1": Feature(_mean(hz, weights).mean(axis=0), width_hz)} if len(traces) == 3 else {}
    for name, rows in (("z", slice(1)), ("h", slice(1, 3)))[: len(traces)]:
        mean = _mean(hz[rows], weights[rows], (0, -1))
        found[f"if{name}"] = Feature(mean, width_hz)
        found[f"vif{name}"] = Feature(_mean((hz[rows] - mean[..., None]) ** 2, weights[rows], (0, -1)), width_hz**2 / 4)
    return found


def _against_vertical(vertical: Samples, horizontal: Samples, suffix: str) -> dict[str, Feature]:
    """From the Stokes parameters. Angles are folded into 0 to 90 degrees, so that opposite directions are alike."""
    crossed, upright, level = 2 * horizontal * vertical.conj(), power_of(vertical), power_of(horizontal)
    in_phase, in_quadrature, total = np.abs(crossed.real), np.abs(crossed.imag), upright + level
    ellipticity = in_quadrature / (total + np.hypot(upright - level, in_phase) + TINY)
    return {
        f"pdiff{suffix}": Feature(np.degrees(_mean(np.arctan2(in_quadrature, in_phase), total)), 90),
        f"ell{suffix}": Feature(_mean(ellipticity, total), 1),
        f"tilt{suffix}": Feature(np.degrees(_mean(np.arctan2(in_phase, upright - level) / 2, total)), 90),
    }


def _in_space(traces: Samples) -> dict[str, Feature]:
    square, total = (traces * traces).sum(axis=0), power_of(traces).sum(axis=0)
    # The real part is the semi-major axis, and the imaginary the minor.
    axes = traces * np.exp(-0.5j * np.angle(square))
    linearity = np.minimum(np.abs(square) / (total + TINY), 1)
    doubled_azimuths = (axes[1].real + 1j * axes[2].real) ** 2
    steadiness = np.abs(doubled_azimuths.sum(axis=-1)) / (np.abs(doubled_azimuths).sum(axis=-1) + TINY)
    normals = np.cross(axes.real, axes.imag, axis=0) / np.sqrt(total + TINY)
    of_line, of_plane = _constancy(axes.real), _constancy(normals)
    mean_linearity = _mean(linearity, total)
    return {
        "vazi": Feature(1 - steadiness, 1),
        "3cell": Feature(_mean(np.sqrt((1 - linearity) / (1 + linearity)), total), 1),
        "dop": Feature(mean_linearity * of_line + (1 - mean_linearity) * of_plane, 1),
        "lin": Feature(mean_linearity, 1),
    }


def _constancy(vectors: Floats) -> Floats:
    """1 if they keep to one axis throughout the window, and 0 if they favour none."""
    tensor = np.vecdot(vectors[None], vectors[:, None]).astype(np.float64)
    return np.maximum(1.5 * np.square(tensor / (np.trace(tensor) + TINY)).sum(axis=(0, 1)) - 0.5, 0)
