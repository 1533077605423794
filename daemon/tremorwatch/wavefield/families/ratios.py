"""Method 7: ratios of RMS amplitudes, as logarithms."""

import numpy as np

from tremorwatch.wavefield.blocks import TINY, Block, Feature

_DECADES = 2  # either way


def features(block: Block) -> dict[str, Feature]:
    found = {}
    for number, _, traces in block.bands:
        real, imaginary = (np.square(part).sum(axis=-1) + TINY for part in (traces.real, traces.imag))
        ratios = {"P/Q": real.sum(axis=0) / imaginary.sum(axis=0)}
        if block.has_horizontals:
            vertical, north, east = real + imaginary
            ratios |= {"H/V": (north + east) / 2 / vertical, "H/E": (north + east) / 2 / east}
        for name, ratio in ratios.items():
            found[f"{name}{number}"] = Feature(np.clip(np.log10(ratio) / 2, -_DECADES, _DECADES), _DECADES)
    return found
