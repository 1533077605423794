"""Features in different units, made comparable by their means and deviations."""

import numpy as np

from tremorwatch.arrays import Floats


def standardisation_of(values: Floats) -> Floats:
    """Two rows: each column's mean, and its deviation."""
    return np.array([values.mean(axis=0, dtype=float), np.maximum(values.std(axis=0, dtype=float), 1e-9)])


def standardised(values: Floats, standardisation: Floats, most_deviations: float) -> Floats:
    return np.clip((values - standardisation[0]) / standardisation[1], -most_deviations, most_deviations)
