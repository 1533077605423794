"""Replaying one synthetic 100 Hz channel-day on one thread, beside a plain loop and the unavoidable arithmetic."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import tempfile
from pathlib import Path

import numpy as np
import obspy
from measuring import CHANNEL, default_model, race, synthetic_noise, write_miniseed
from minisom import MiniSom
from obspy.signal.konnoohmachismoothing import calculate_smoothing_matrix
from pymseed import MS3TraceList
from scipy import fft, signal

from tremorwatch.model.model import Model
from tremorwatch.monitor.engine import Engine
from tremorwatch.monitor.replay import replay_channel
from tremorwatch.waveforms.archive import Archive

BAND = slice(10, 151)  # 1-15 Hz


def ours(path: Path, model: Model) -> int:
    updates = replay_channel(Engine(model, CHANNEL), Archive([path]))
    return sum(len(update.readings.track.times) for update in updates if update.readings)


def plain_loop(path: Path, model: Model) -> int:
    """What a seismologist would write first. It finds the BMUs, and has no rules."""
    samples = obspy.read(path)[0].data
    smoothing = calculate_smoothing_matrix(np.fft.rfftfreq(1000, 0.01), 80, normalize=True)
    som = MiniSom(20, 15, 141)
    som.get_weights()[:] = model.som.code_vectors.reshape(20, 15, 141)
    winners = []
    for start in range(0, len(samples) - 1999, 1000):
        density = signal.welch(samples[start : start + 2000], 100, nperseg=1000, detrend="linear")[1]
        spectrum = np.sqrt(density @ smoothing)[BAND]
        winners.append(som.winner(spectrum / spectrum.sum()))
    return len(winners)


def floor(path: Path, model: Model) -> int:
    """Decoding, the three single-precision FFTs of each window, and two matrix products."""
    [[segment]] = MS3TraceList.from_file(path, unpack_data=True)
    windows = np.lib.stride_tricks.sliding_window_view(segment.np_datasamples.astype(np.float32), 2000)[::1000]
    smoothing, taper, count = np.ones((501, 141), np.float32), np.hanning(1000).astype(np.float32), 0
    for first in range(0, len(windows), 256):
        segments = np.lib.stride_tricks.sliding_window_view(windows[first : first + 256], 1000, axis=1)[:, ::500]
        density = (np.abs(fft.rfft(segments * taper)) ** 2).sum(axis=1)
        count += len((density @ smoothing @ model.som.code_vectors.T).argmax(axis=1))
    return count


def main() -> None:
    model = default_model()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "day.mseed"
        write_miniseed(path, [synthetic_noise(86_400)])
        ours(path, model)  # compiles, or loads, the kernels
        seconds, counts = race(
            {each.__name__: lambda each=each: each(path, model) for each in (ours, plain_loop, floor)}
        )
    for name, took in seconds.items():
        print(f"{name:11} {took:6.3f} s for {counts[name]} spectra")
    print(
        f"{seconds['plain_loop'] / seconds['ours']:.1f} times as fast as the loop; {seconds['ours'] / seconds['floor']:.1f} times the floor"
    )


if __name__ == "__main__":
    main()
