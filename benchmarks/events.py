"""`events evaluate` on 500 synthetic events of five classes, a file each, split by month.

python benchmarks/events.py [FLAGS...]    (they go to the command, like --preset llaima --jobs 2)
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import CHANNEL, MIDNIGHT, write_miniseed

from tremorwatch.simulator.events import CLASSES, synthetic_event
from tremorwatch.times import HOUR, format_time
from tremorwatch.waveforms.packet import Packet

RATE_HZ = 75.19


def write_events(folder: Path, count: int = 500) -> Path:
    rng, lines = np.random.default_rng(0), ["file,label,group"]
    for number in range(count):
        label, start = CLASSES[number % len(CLASSES)], MIDNIGHT + number * 35 * HOUR
        packet = Packet(CHANNEL, start, RATE_HZ, synthetic_event(label, RATE_HZ, rng).astype(np.int32))
        write_miniseed(folder / f"{number}.mseed", [packet])
        lines.append(f"{number}.mseed,{label},{format_time(start)[:7]}")
    (folder / "labels.csv").write_text("\n".join(lines))
    return folder / "labels.csv"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        labels, began = write_events(Path(folder)), time.perf_counter()
        subprocess.run([sys.executable, "-m", "tremorwatch", "events", "evaluate", labels, *sys.argv[1:]], check=True)
        print(f"\n{time.perf_counter() - began:.0f} s")
