"""Method 2: the coherency between neighbouring stations, averaged over a ring of pairs."""

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.wavefield.blocks import TINY, Block, Feature, power_of

_MOST_PAIRS = 60


def features(block: Block) -> dict[str, Feature]:
    if block.positions is None:
        return {}
    pairs = ring(block.positions)
    east, north = (block.positions[pairs[1]] - block.positions[pairs[0]]).T
    cos, sin = (np.array([north, east]) / np.hypot(north, east)).astype(np.float32)[..., None, None]
    found = {}
    for number, _, traces in block.bands:
        ends = {"z": traces[0][pairs]}
        if block.has_horizontals:
            norths, easts = traces[1][pairs], traces[2][pairs]
            ends |= {"r": norths * cos + easts * sin, "t": easts * cos - norths * sin}
        for component, both in ends.items():
            coherency = np.vecdot(both[0], both[1]) / (np.sqrt(power_of(both).sum(axis=-1)).prod(axis=0) + TINY)
            found[f"spac{component}{number}"] = Feature(coherency.real.mean(axis=0), 2)
            found[f"spacim{component}{number}"] = Feature(np.abs(coherency.imag).mean(axis=0), 1)
    return found


def ring(positions: Floats) -> Integers:
    """The closest third of all pairs, as two rows of stations."""
    pairs = np.array(np.triu_indices(len(positions), 1))
    closest = np.argsort(np.linalg.norm(positions[pairs[0]] - positions[pairs[1]], axis=1), kind="stable")
    return pairs[:, closest[: min(max(3, pairs.shape[1] // 3), _MOST_PAIRS)]]
