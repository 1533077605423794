"""`wavefield discover`: class errors on synthetic surface waves and on real earthquakes, and its time on a real array.

python benchmarks/wavefield.py [synthetic] [earthquakes] [array]    (the recordings are in TREMORWATCH_TEST_DATA)
"""

import csv
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import MIDNIGHT, RECORDINGS, RUNS, write_miniseed

from tremorwatch.cli.terminal import print_table
from tremorwatch.simulator.surface_waves import RATE_HZ, synthetic_wavefield
from tremorwatch.times import SECOND, Span, format_time, nanoseconds, parse_time
from tremorwatch.wavefield.description import error_rows
from tremorwatch.waveforms.archive import Archive
from tremorwatch.waveforms.packet import Packet

COMMAND = [sys.executable, "-m", "tremorwatch", "wavefield", "discover"]


def score(*arguments: object) -> dict:
    found = json.loads(
        subprocess.run([*COMMAND, *map(str, arguments), "--json"], check=True, capture_output=True).stdout
    )
    print(f"{found['windows']} windows, {len(found['selected'])} features selected, {found['clusters']} clusters")
    return found["class_errors"]


def synthetic(folder: Path) -> None:
    """Five wavefields of half an hour, in the paper's band and its windows of 3.7 s."""
    results = []
    for seed in range(101, 106):
        positions, samples, spans = synthetic_wavefield(1800, np.random.default_rng(seed))
        channels = [f"XX.S{number}..HH{code}" for number in range(len(samples)) for code in "ZNE"]
        rows = samples.reshape(len(channels), -1).astype(np.float32)
        write_miniseed(
            folder / "array.mseed",
            [Packet(name, MIDNIGHT, RATE_HZ, row) for name, row in zip(channels, rows, strict=True)],
        )
        (folder / "stations").write_text("".join(f"S{number} {x} {y}\n" for number, (x, y) in enumerate(positions)))
        lines = [
            f"{format_time(MIDNIGHT + nanoseconds(start))},{format_time(MIDNIGHT + nanoseconds(end))},{label}"
            for start, end, label in [(0, 1800, "noise"), *spans]
        ]
        (folder / "labels").write_text("\n".join(["start,end,label", *lines]))
        errors = score(
            folder / "array.mseed",
            "--stations",
            folder / "stations",
            "--labels",
            folder / "labels",
            "--band",
            0.26,
            15,
            "--winfac",
            7.3,
        )
        results.append(errors)
    for name in results[0]:
        counts, by_cluster, by_node = np.array(
            [
                [each[name]["features"], each[name]["by_cluster"]["error"], each[name]["by_node"]["error"]]
                for each in results
            ]
        ).T
        print(
            f"{name:16} {counts.mean():4.0f} features; by cluster {by_cluster.mean():.1%} ({by_cluster.min():.1%} to {by_cluster.max():.1%}); by node {by_node.mean():.1%}"
        )


def earthquakes(folder: Path) -> None:
    """Each is cropped at random, from 3 to 10 s before its P wave to 8 to 20 s after its S wave."""
    picks, rng = RECORDINGS / "phases/ncedc/picks.csv", np.random.default_rng(0)
    for number, row in enumerate(csv.DictReader(picks.read_text().splitlines())):
        crop = Span(
            parse_time(row["p_time"]) - round(rng.uniform(3, 10) * SECOND),
            parse_time(row["s_time"]) + round(rng.uniform(8, 20) * SECOND),
        )
        write_miniseed(folder / f"{number}.mseed", Archive([picks.parent / row["file"]]).all_packets(crop))
    print_table(error_rows(score(folder, "--picks", picks, "--band", 2, 30)))


def array(folder: Path) -> None:
    wghs, seconds, megabytes = RECORDINGS / "array/wghs", [], []
    flags = "--stations", wghs / "nz_wghs_c50.txt", "--band", "3", "12", "--report", folder / "report.html"
    for _ in range(RUNS):
        began = time.perf_counter()
        process = subprocess.Popen(
            [*COMMAND, wghs / "*.miniseed", *flags], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit("wavefield discover failed.")
        seconds.append(time.perf_counter() - began)
        megabytes.append(usage.ru_maxrss / 1024)
    print(f"Nine stations, with the report: {statistics.median(seconds):.0f} s, {max(megabytes):.0f} MB")


if __name__ == "__main__":
    for part in synthetic, earthquakes, array:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as temporary:
                part(Path(temporary))
