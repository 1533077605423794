"""The outline of a change over frequency: how far it reaches, and whether it has a line."""

from functools import lru_cache

import numpy as np

from tremorwatch._alarm.measure.outlier.bands import Bands
from tremorwatch.arrays import Floats, Integers

_NARROW_OCTAVES = 0.35
_LINE_OCTAVES = 0.7  # a change that reaches no further is given the size of its strongest band
_FLANK_OCTAVES = (0.2, 0.6)  # from a line's centre


def reach_of(bands: Bands, sizes_db: Floats, thresholds_db: Floats, band: int) -> tuple[float, float, float]:
    """The frequencies that have changed along with `band`, lowest and highest, and the median change within them."""
    (low_hz, high_hz), size_db = bands.rounded_edges_hz[band], sizes_db.item(band)
    is_changed = (sizes_db >= np.maximum(thresholds_db / 2, size_db / 4)) & (bands.octaves < _NARROW_OCTAVES)
    edges = sorted(bands.rounded_edges_hz[each] for each in np.flatnonzero(is_changed))
    for _, end_hz in (each for each in edges if each[0] <= high_hz):
        high_hz = max(high_hz, end_hz)
    for start_hz, _ in (each for each in sorted(edges, key=lambda each: -each[1]) if each[1] >= low_hz):
        low_hz = min(low_hz, start_hz)
    inside = is_changed & (bands.edges_hz[:, 0] < high_hz) & (bands.edges_hz[:, 1] > low_hz)
    if np.log2(high_hz / low_hz) <= _LINE_OCTAVES or not inside.any():
        return *bands.rounded_edges_hz[band], size_db
    return low_hz, high_hz, float(np.median(sizes_db[inside]))


def clearest_line(bands: Bands, rises_db: Floats, usual_db: Floats) -> tuple[int, float]:
    """The narrow band that stands highest above both its flanks, and by how much. Wind and codas are smooth.

    It must be a peak of the spectrum itself, and of its rise above `usual_db`.
    """
    narrow, below, above = _flanks(bands)
    if not len(narrow):
        return 0, 0.0
    outlines_db = np.column_stack([rises_db, rises_db + usual_db])
    sizes_db = (outlines_db[narrow] - np.maximum(below @ outlines_db, above @ outlines_db)).min(axis=1)
    return int(narrow[sizes_db.argmax()]), float(sizes_db.max())


@lru_cache(maxsize=64)
def _flanks(bands: Bands) -> tuple[Integers, Floats, Floats]:
    """The narrow bands that have both flanks, and the weights that average each flank."""
    centres, is_narrow = np.log2(bands.edges_hz).mean(axis=1), bands.octaves < _NARROW_OCTAVES
    apart = centres[:, None] - centres
    below, above = (is_narrow & (side > _FLANK_OCTAVES[0]) & (side < _FLANK_OCTAVES[1]) for side in (apart, -apart))
    narrow = np.flatnonzero(is_narrow & below.any(axis=1) & above.any(axis=1))
    return narrow, *(side[narrow] / side[narrow].sum(axis=1, keepdims=True) for side in (below, above))  # type: ignore[return-value]
