"""Method 5: the shape of each window's spectrum."""

import numpy as np

from tremorwatch.wavefield.blocks import NARROW_BANDS, TINY, Block, Feature, power_of

_DECADES = 4  # the lowest share that counts


def features(block: Block) -> dict[str, Feature]:
    hz, spectra, weights = block.spectra
    powers, (low, high) = power_of(spectra) + TINY, block.settings.band_hz
    found: dict[str, Feature] = {}
    for name, power in {"z": powers[0], **({"h": powers[1] + powers[2]} if block.has_horizontals else {})}.items():
        sonogram = power @ weights
        shares = np.log10(np.maximum(sonogram / sonogram.sum(axis=-1, keepdims=True), 10.0**-_DECADES))
        found |= {f"sono{name}{band + 1}": Feature(shares[..., band], _DECADES) for band in range(NARROW_BANDS)}
        density = power / power.sum(axis=-1, keepdims=True)
        found[f"domf{name}"] = Feature(hz[power.argmax(axis=-1)], high - low)
        found[f"bb{name}"] = Feature(np.sqrt(np.maximum(density @ hz**2 - (density @ hz) ** 2, 0)), (high - low) / 2)
    lower, upper = (half.sum(axis=-1) for half in np.split(powers.sum(axis=0) @ weights, 2, axis=-1))
    return found | {"ratiolf": Feature(np.clip(np.log10(lower / upper), -_DECADES, _DECADES), _DECADES)}
