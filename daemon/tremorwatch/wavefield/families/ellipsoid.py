"""Method 6: at each frequency the motion is an ellipse. How much of it is a line, and how much a circle?"""

import numpy as np

from tremorwatch.wavefield.blocks import NARROW_BANDS, TINY, Block, Feature, power_of


def features(block: Block) -> dict[str, Feature]:
    if not block.has_horizontals:
        return {}
    _, spectra, weights = block.spectra
    total, linear = power_of(spectra).sum(axis=0), np.abs((spectra * spectra).sum(axis=0))
    major, minor = (np.sqrt(np.maximum(total + sign * linear, 0)) @ (weights / weights.sum(axis=0)) for sign in (1, -1))
    size = major.max(axis=-1, keepdims=True) + TINY
    parts = {"a_b": (major - minor) / size, "b": minor / size}
    return {
        f"{name}{band + 1}": Feature(part[..., band], 1) for name, part in parts.items() for band in range(NARROW_BANDS)
    }
