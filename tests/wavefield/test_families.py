"""Each family on waves whose answer is known."""

import re
from pathlib import Path

import numpy as np
import pytest
from obspy.signal.polarization import flinn

from tests.wavefield.waves import COUNT, POSITIONS, RATE_HZ, medians, plane_wave, table_of
from tremorwatch.wavefield.families.autocorrelation import ring

ONE = POSITIONS[:1]


def check(found, tolerance=0.02, **expected):
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=tolerance)


def test_a_linear_wave(tmp_path):
    wave = plane_wave((np.cos(np.radians(30)), np.sin(np.radians(30)), 0), back_azimuth=270, positions=ONE)
    found = medians(table_of(tmp_path, wave))
    check(found, dopII2=1, ell2=0, sop2=1, rect2=1, planII2=1, linII2=1, linIII2=1, sdc2=1, elin2=1, elip2=1, dopIII2=1)
    check(found, ellez2=0, vazi2=0, dop2=1, lin2=1, b5=0, **{"3cell2": 0})
    check(found, 0.5, inc2=30, tiltez2=30, pdiffez2=0)
    check(found, **{"H/V2": np.log10(np.tan(np.radians(30)) / np.sqrt(2)), "H/E2": np.log10(np.sqrt(0.5)), "P/Q2": 0})
    assert found["inc2"] == pytest.approx(flinn(list(wave[0]))[1], abs=0.5)
    assert max(found[f"a_b{band}"] for band in range(1, 11)) > 0.6


def test_an_elliptical_wave(tmp_path):
    found = medians(table_of(tmp_path, plane_wave((1, 0.5j, 0), back_azimuth=0, positions=ONE)))
    check(
        found,
        dopII2=1,
        ell2=0.5,
        ellnz2=0.5,
        linII2=0.75,
        rect2=0.875,
        planII2=1,
        elip2=0.5,
        lin2=0.6,
        dop2=1,
        **{"3cell2": 0.5},
    )
    check(found, 0.5, inc2=0, tiltnz2=0, pdiffnz2=90)
    assert found["b5"] == pytest.approx(found["a_b5"], rel=0.03)


def test_two_waves_in_a_plane(tmp_path):
    samples = np.random.default_rng(0).normal(size=(1, 3, COUNT)) * np.array([[0], [1], [1]])
    check(medians(table_of(tmp_path, samples)), 0.1, plan3=1, planII3=1, dopII3=0.27, inc3=90)


def test_the_spectrum_of_lines(tmp_path):
    times = np.arange(COUNT) / RATE_HZ
    lines = [np.sin(2 * np.pi * hz * times) for hz in (2.55, 3.15)]
    found = medians(table_of(tmp_path, np.array([[lines[0], lines[1], lines[1]]])))
    check(
        found,
        0.04,
        domfz=2.55,
        domfh=3.15,
        ifz2=2.55,
        ifh2=3.15,
        FQ12=2.95,
        vifz2=0,
        sonoz5=0,
        sonoh6=0,
        ratiolf=np.log10(0.5),
    )
    assert found["bbz"] < 0.15
    assert found["sonoz9"] < -3


@pytest.mark.parametrize(
    ("amplitudes", "semblances"), [((1, 0.7j, 0), {"prz2": 1, "prr2": 1}), ((0, 0, 1), {"prt2": 1})]
)
def test_a_plane_wave_across_an_array(tmp_path, amplitudes, semblances):
    found = medians(table_of(tmp_path, plane_wave(amplitudes, band_hz=(2.8, 2.86)), POSITIONS))
    check(found, 0.05, **semblances)
    assert found["prr2" if amplitudes[2] else "prt2"] < 0.5
    if amplitudes[0]:
        first, second = POSITIONS[ring(POSITIONS)]
        phases = 2 * np.pi * 2.83 * (second - first) @ np.array([np.sin(np.pi / 3), np.cos(np.pi / 3)]) / 500
        check(found, spacz2=np.cos(phases).mean(), spacr2=np.cos(phases).mean(), spacimz2=np.abs(np.sin(phases)).mean())


def test_noise(tmp_path):
    table = table_of(tmp_path, np.random.default_rng(0).normal(size=(6, 3, COUNT)), POSITIONS)
    found = medians(table)
    check(found, 0.1, prz3=0.25, spacz3=0, dopII3=0, vazi3=0.9, dop3=0, **{"H/V3": 0, "H/E3": 0})
    check(found, 3, pdiffez3=45, tiltnz3=45)
    assert found["sonoz8"] - found["sonoz4"] == pytest.approx(0.4 * np.log10(8), abs=0.12)  # the ratio of their widths
    assert [table.families.count(name) for name in dict.fromkeys(table.families)] == [9, 18, 39, 45, 25, 20, 9]

    documented = set(re.findall(r"`([^`]+)`", (Path(__file__).parents[2] / "docs/wavefield-features.md").read_text()))
    assert [name for name in table.names if not {name, name[:-1], name[:-2]} & documented] == []


def test_a_vertical_alone_gets_what_it_can(tmp_path):
    table = table_of(tmp_path, plane_wave((1, 0, 0), positions=ONE)[:, :1])
    assert list(dict.fromkeys(table.families)) == ["complex trace", "spectrum", "ratios"]
    assert [note.split(",")[0] for note in table.notes] == ["Left out f-k and autocorrelation", "Left out polarisation"]
