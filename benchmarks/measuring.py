"""What the benchmarks share. Memory and processor time are read from /proc, so they need Linux."""

import os
import statistics
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from tremorwatch.model.fitting import fit_model
from tremorwatch.model.model import Model
from tremorwatch.model.recipe import Recipe
from tremorwatch.model.training_set import gather
from tremorwatch.simulator.signals import band_pass, coloured_noise
from tremorwatch.times import parse_time
from tremorwatch.waveforms.miniseed import encode_records
from tremorwatch.waveforms.packet import Packet

RUNS = int(os.environ.get("RUNS", "3"))
RECORDINGS = Path(os.environ.get("TREMORWATCH_TEST_DATA", "../shared/data"))
CHANNEL, RATE_HZ, MIDNIGHT = "XX.B0000..HHZ", 100.0, parse_time("2024-01-01")


def race(contestants: dict[str, Callable[[], Any]]) -> tuple[dict[str, float], dict[str, Any]]:
    """The median wall seconds of each, taking turns so that a noisy moment hurts them all; and what each returned."""
    seconds: dict[str, list[float]] = {name: [] for name in contestants}
    results = {}
    for _ in range(RUNS):
        for name, work in contestants.items():
            began = time.perf_counter()
            results[name] = work()
            seconds[name].append(time.perf_counter() - began)
    return {name: statistics.median(each) for name, each in seconds.items()}, results


def synthetic_noise(seconds: float, seed: int = 0) -> Packet:
    """Like a quiet broadband station: a 512-byte record holds about four seconds of it."""
    shape = coloured_noise(
        lambda hz: band_pass(hz, 0.2, 30) / (1 + hz), round(seconds * RATE_HZ), RATE_HZ, np.random.default_rng(seed)
    )
    return Packet(CHANNEL, MIDNIGHT, RATE_HZ, (60 * shape).round().astype(np.int32))


def write_miniseed(path: Path, packets: Iterable[Packet]) -> None:
    path.write_bytes(b"".join(record for packet in packets for _, record in encode_records(packet)))


def default_model() -> Model:
    return fit_model(gather([synthetic_noise(12 * 3600, seed=1)], Recipe().spectrum), Recipe())


def megabytes(pid: int, field: str = "VmRSS") -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def processor_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
