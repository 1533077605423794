"""Constructed waves, and the way from them to a table of features."""

import numpy as np
from scipy import fft

from tests import records
from tremorwatch.simulator.signals import band_pass
from tremorwatch.times import SECOND, format_time
from tremorwatch.wavefield.records import lay_out
from tremorwatch.wavefield.settings import WavefieldSettings
from tremorwatch.wavefield.stations import read_coordinates
from tremorwatch.wavefield.table import measure
from tremorwatch.waveforms.archive import Archive
from tremorwatch.waveforms.packet import Packet

RATE_HZ, COUNT = 50, 6000
SETTINGS = WavefieldSettings(band_hz=(1, 8), winfac=20)  # the middle band is 2-4 Hz
POSITIONS = np.array(
    [[0, 0], *(60 * np.array([np.sin(angle), np.cos(angle)]) for angle in np.arange(5) * 2 * np.pi / 5)]
)


def plane_wave(amplitudes, back_azimuth=60, velocity=500, positions=POSITIONS, band_hz=(1, 8)):
    """`amplitudes` are complex, for vertical, radial and tangential."""
    hz, angle = fft.rfftfreq(COUNT, 1 / RATE_HZ), np.radians(back_azimuth + 180)
    source = fft.rfft(np.random.default_rng(0).normal(size=COUNT)) * band_pass(hz, *band_hz)
    vertical, radial, tangential = amplitudes
    motion = np.array(
        [
            vertical,
            radial * np.cos(angle) - tangential * np.sin(angle),
            radial * np.sin(angle) + tangential * np.cos(angle),
        ]
    )
    delays = positions @ np.array([np.sin(angle), np.cos(angle)]) / velocity
    return fft.irfft(motion[:, None] * source * np.exp(-2j * np.pi * hz * delays[:, None, None]))


def write(folder, samples, positions=None, delays=None):
    """`samples` has a row of components for each station. Returns the arguments of a command."""
    samples = samples + 1e-4 * np.random.default_rng(1).normal(size=samples.shape)
    for number, station in enumerate(samples):
        start = records.ORIGIN + (delays[number] if delays else 0)
        packets = [
            Packet(f"XX.S{number}..HH{code}", start, RATE_HZ, row.astype(np.float32))
            for code, row in zip("ZNE", station, strict=False)
        ]
        records.write_miniseed(folder / "data" / f"S{number}.mseed", packets)
    if positions is None:
        return [folder / "data"]
    (folder / "stations.txt").write_text("".join(f"S{number} {x} {y}\n" for number, (x, y) in enumerate(positions)))
    return [folder / "data", "--stations", folder / "stations.txt"]


def write_labels(path, spans, seconds):
    rows = [(0, seconds, "noise"), *spans]
    times = lambda *each: (format_time(records.ORIGIN + round(one * SECOND)) for one in each)  # noqa: E731
    path.write_text(
        "start,end,label\n" + "".join(",".join([*times(start, end), label]) + "\n" for start, end, label in rows)
    )
    return path


def table_of(folder, samples, positions=None, settings=SETTINGS):
    data, *stations = write(folder, samples, positions)
    return measure(lay_out(Archive([data]), read_coordinates(stations[1]) if stations else None), settings)


def medians(table):
    return dict(zip(table.names, np.median(table.values, axis=0).tolist(), strict=True))
