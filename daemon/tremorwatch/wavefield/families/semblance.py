"""Method 1: the share of the power that the best plane wave explains."""

from tremorwatch.wavefield.beams import semblances, slowness_grid
from tremorwatch.wavefield.blocks import BROAD_BANDS, Block, Feature

_MOST_STEPS = 24


def features(block: Block) -> dict[str, Feature]:
    if block.positions is None:
        return {}
    found = {}
    for number, band_hz in enumerate(block.edges_hz(BROAD_BANDS), start=1):
        grid, _ = slowness_grid(block, band_hz, _MOST_STEPS)
        for component, values in semblances(block, band_hz, grid).items():
            found[f"pr{component}{number}"] = Feature(values.max(axis=1), 1)
    return found
