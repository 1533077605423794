"""An edit of tuning.py takes effect, and the constants that no real record exercises do their jobs."""

import importlib
import pkgutil
from pathlib import Path

import numpy as np
import pytest

from tremorwatch import outlier
from tremorwatch._alarm.measure.outlier import tuning
from tremorwatch._alarm.measure.outlier.background import Background
from tremorwatch._alarm.measure.outlier.bands import Bands, lay_out_bands
from tremorwatch._alarm.measure.outlier.persistence import is_sustained

FREQUENCIES_HZ = np.geomspace(1, 16, 64)
BANDS = Bands(FREQUENCIES_HZ, lay_out_bands(FREQUENCIES_HZ))
MODULES = [
    importlib.import_module(f"{outlier.__name__}.{each.name}") for each in pkgutil.iter_modules(outlier.__path__)
]
CONSTANTS = {name for name in vars(tuning) if name.isupper()}


def follow(background, minutes, level_db, *, held=False):
    floor_db = np.full(len(BANDS), float(level_db))
    for minute in minutes:
        background.follow(minute, floor_db, floor_db, np.full(len(BANDS), held))
    return background.level_db


def test_no_kernel_freezes_a_constant_into_its_cache():
    kernels = [each.py_func for module in MODULES for each in vars(module).values() if hasattr(each, "py_func")]
    frozen = CONSTANTS | {"tuning", "LONGEST", "FALL"}
    assert kernels
    assert [each.__name__ for each in kernels if frozen & set(each.__code__.co_names)] == []


def test_every_constant_is_used():
    source = "".join(Path(module.__file__).read_text() for module in MODULES)
    assert [name for name in CONSTANTS if f"tuning.{name}" not in source] == []


def test_held_bands_creep_slowly_and_only_so_far():
    background = Background(BANDS)
    follow(background, range(60), 0)
    assert follow(background, range(60, 120), 10, held=True) == pytest.approx(0.25)
    assert follow(background, range(120, 1440), 10, held=True) == pytest.approx(3)


def test_the_background_starts_anew_after_a_long_gap():
    background = Background(BANDS)
    follow(background, range(60), 0)
    assert follow(background, [150], 5) == pytest.approx(5)


@pytest.mark.parametrize(("minutes", "is_lasting"), [(5, False), (6, True)])
def test_a_rise_must_fill_most_of_its_span(minutes, is_lasting):
    assert is_sustained(np.r_[np.zeros(8), np.full(minutes, 40.0)], 10, 8) == is_lasting
