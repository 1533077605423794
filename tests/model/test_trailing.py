"""The kernels, against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tremorwatch._alarm.measure.outlier.bands import Bands, lay_out_bands
from tremorwatch.trailing import Trailing, mean_of_quietest, median_of_present, running_medians


@pytest.fixture
def windows():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(50, 12, 19)).astype(np.float32)
    values[:, 1:][rng.random((50, 11, 19)) < 0.3] = np.nan
    return values


def test_median_of_present(windows):
    np.testing.assert_allclose(median_of_present(windows), np.nanmedian(windows, axis=1), atol=1e-6)
    assert np.isnan(median_of_present(windows * np.nan)).all()


def test_mean_of_quietest(windows):
    def plainly(values):
        present = np.sort(values[~np.isnan(values)])
        return present[: len(present) // 2].mean() if len(present) >= 9 else np.nan

    np.testing.assert_allclose(mean_of_quietest(windows, 0.5, 9), np.apply_along_axis(plainly, 1, windows), atol=1e-6)


@given(numbers=st.sets(st.integers(0, 40), min_size=2), cut=st.integers(1, 30))
def test_trailing_windows_have_holes_where_numbers_are_missing(numbers, cut):
    ordered, trailing = np.array(sorted(numbers)), Trailing(5, -1)
    found = np.concatenate([trailing.push(part, part) for part in np.split(ordered, [cut])])
    assert found.tolist() == [
        [each if each in numbers else -1 for each in range(last - 4, last + 1)] for last in ordered
    ]


@given(numbers=st.sets(st.integers(0, 200), min_size=2), cut=st.integers(1, 30), length=st.integers(1, 9))
def test_running_medians_are_those_of_what_is_present(numbers, cut, length):
    ordered, trailing = np.array(sorted(numbers)), Trailing(length)
    rows = np.random.default_rng(0).normal(size=(len(ordered), 7)).astype(np.float32)
    parts = [part for part in np.split(np.arange(len(rows)), [cut]) if len(part)]
    found = np.concatenate(
        [running_medians(trailing.trail(7, rows.dtype), ordered[each], rows[each]) for each in parts]
    )
    expected = [np.median(rows[(ordered > last - length) & (ordered <= last)], axis=0) for last in ordered]
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_a_checkpoint_stays_as_it_was_and_may_leave_the_holes_out():
    trailing, heir = Trailing(4, -1), Trailing(4, -1)
    trailing.restore({"numbers": np.array([3, 7, 9]), "rows": np.array([3, 7, 9])})
    checkpoint = trailing.checkpoint()
    assert trailing.push(np.array([10]), np.array([10])).tolist() == [[7, -1, 9, 10]]
    heir.restore(checkpoint)
    assert heir.push(np.array([10]), np.array([0])).tolist() == [[7, -1, 9, 0]]
    with pytest.raises(ValueError, match="as wide"):
        heir.push(np.array([11]), np.array([[0, 0]]))


def test_weather_is_what_does_not_fall_off_and_a_hump_is_what_stands_above_both_sides():
    hertz = np.arange(1, 15.05, 0.1)
    bands = Bands(hertz, lay_out_bands(hertz))
    hump, wind = (
        bands.levels(shape.astype(np.float32)[None]).astype(float)
        for shape in (6 * np.exp(-((hertz - 3) ** 2) / 0.1), hertz)
    )
    np.testing.assert_allclose(bands.without_weather(hump), hump, atol=1e-3)
    np.testing.assert_allclose(bands.without_weather(np.full_like(hump, 4)), 4 - 1.5 * 4, atol=1e-3)
    assert bands.without_weather(wind).max() < 0
    assert (hump[0] - bands.surroundings(hump[0])).max() == pytest.approx(hump.max(), abs=0.01)
    assert (wind[0] - bands.surroundings(wind[0])).max() < 0


def test_a_band_has_the_mean_power_of_its_bins():
    hertz = np.arange(1, 15.05, 0.1)
    bands, decibels = Bands(hertz, lay_out_bands(hertz)), np.random.default_rng(0).normal(0, 20, (3, len(hertz)))
    inside = (hertz > bands.edges_hz[:, :1] - 1e-6) & (hertz < bands.edges_hz[:, 1:] + 1e-6)
    expected = 10 * np.log10(10 ** (decibels / 10) @ inside.T / inside.sum(axis=1))
    np.testing.assert_allclose(bands.levels(decibels.astype(np.float32)), expected, atol=1e-3)
