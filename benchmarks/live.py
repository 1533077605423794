"""Many synthetic 100 Hz channels, each with its own model, in real time over SeedLink into the embedded Redis.

python benchmarks/live.py [CHANNELS] [SECONDS]
"""

import itertools
import multiprocessing
import statistics
import struct
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
from measuring import CHANNEL, default_model, megabytes, processor_seconds, synthetic_noise

from tremorwatch.errors import StoreError
from tremorwatch.listening import listen
from tremorwatch.model.file import save_model
from tremorwatch.simulator.server import SeedLinkServer
from tremorwatch.simulator.source import Record
from tremorwatch.store import keys
from tremorwatch.store.connection import Client, connect, reaching_redis
from tremorwatch.store.embedded import embedded_url
from tremorwatch.times import MINUTE, SECOND, Span, format_time, to_datetime
from tremorwatch.waveforms.miniseed import encode_records

RECORD = 4 * SECOND
BACKLOG = 10 * MINUTE  # enough that every rule is at work when the measuring starts
PROBED = 100


class Network:
    """Every station sends a record every four seconds, each at its own moment, as digitisers do."""

    is_live = True

    def __init__(self, count: int) -> None:
        self.channels = [CHANNEL.replace("0000", f"{number:04d}") for number in range(count)]
        self.origin = (time.time_ns() - BACKLOG) // RECORD * RECORD
        noise = synthetic_noise(400)
        records = [list(encode_records(noise.cut(first, first + 400))) for first in range(0, 40_000, 400)]
        self._contents = [content for [(_, content)] in records]

    def phase(self, station: int) -> int:
        return station * 400 // len(self.channels) * (RECORD // 400)

    def sent_at(self, station: int, window_end: int) -> int:
        """When the record that completes a window goes out."""
        return window_end + (self.phase(station) - window_end) % RECORD

    def records(self, start: int) -> Iterator[Record]:
        stations, past = range(len(self.channels)), BACKLOG // RECORD
        backlog = ((station, number) for station in stations for number in range(past))
        onwards = ((station, number) for number in itertools.count(past) for station in stations)
        return itertools.starmap(self._record, itertools.chain(backlog, onwards))

    def streams(self) -> dict[str, Span]:
        return {}

    def time_of(self, sequence: int) -> None:
        return None

    def _record(self, station: int, number: int) -> Record:
        start, content = self.origin + number * RECORD + self.phase(station), self._contents[(number + station) % 100]
        moment = to_datetime(start)
        clock = moment.hour, moment.minute, moment.second, moment.microsecond // 100
        stamp = struct.pack(">HHBBBxH", moment.year, moment.timetuple().tm_yday, *clock)
        patched = content[:8] + b"B%04d" % station + content[13:20] + stamp + content[30:]
        return Record(number, self.channels[station], Span(start, start + RECORD), patched)


def serve(network: Network, port: int) -> None:
    with SeedLinkServer(network, port=port, speed=0):
        time.sleep(3600)


def free_port() -> int:
    with listen("127.0.0.1", 0, "the port") as listener:
        return listener.getsockname()[1]


def write_config(folder: Path, network: Network, seedlink: int, http: int) -> Path:
    save_model(default_model(), folder / "model.npz")
    lines = [
        f'[seedlink]\naddress = "127.0.0.1:{seedlink}"\nstart = "{format_time(network.origin)}"\n[http]\nport = {http}'
    ]
    for number, channel in enumerate(network.channels):
        (folder / f"{channel}.npz").hardlink_to(folder / "model.npz")  # loaded separately, so nothing is shared
        lines += [f'[[volcano]]\nname = "V{number}"'] * (number % 10 == 0)
        lines.append(f'[[volcano.channel]]\nid = "{channel}"\nmodel = "{channel}.npz"')
    (folder / "live.toml").write_text("\n".join(lines))
    return folder / "live.toml"


def has_caught_up(client: Client, channel: str) -> bool:
    with suppress(StoreError), reaching_redis():
        last = client.xrevrange(keys.history(channel), count=1)
        return bool(last) and time.time() - int(last[0][0].partition("-")[0]) / 1000 < 5
    return False


def latencies(client: Client, network: Network, seconds: float) -> list[float]:
    """From a window's last packet to its reading being readable, for a sample of the channels."""
    stations = {
        keys.history(network.channels[each]): each
        for each in range(0, len(network.channels), max(1, len(network.channels) // PROBED))
    }
    cursors = {key: client.xrevrange(key, count=1)[0][0] for key in stations}
    found, end = [], time.monotonic() + seconds
    while time.monotonic() < end:
        for key, entries in client.xread(cursors, block=500):
            for cursors[key], _ in entries:
                window_end = int(cursors[key].partition("-")[0]) * 1_000_000
                found.append((time.time_ns() - network.sent_at(stations[key], window_end)) / SECOND)
    return found


def answer_times(url: str, every: float, seconds: float) -> list[float]:
    opener, found, end = urllib.request.build_opener(urllib.request.ProxyHandler({})), [], time.monotonic() + seconds
    while (began := time.monotonic()) < end:
        opener.open(url, timeout=60).read()
        found.append(time.monotonic() - began)
        time.sleep(max(0, every - found[-1]))
    return found


def measure(client: Client, network: Network, pid: int, url: str, seconds: float) -> None:
    pids = pid, client.info()["process_id"]
    before = [processor_seconds(each) for each in pids]
    with ThreadPoolExecutor() as pool:
        scrapes = pool.submit(answer_times, f"{url}/metrics", 15, seconds)
        states = pool.submit(answer_times, f"{url}/api/v1/channels/{CHANNEL}", 0.5, seconds)
        delays = np.array(latencies(client, network, seconds))
        cores = [(processor_seconds(each) - spent) / seconds for each, spent in zip(pids, before, strict=True)]
    history = keys.history(CHANNEL)
    print(f"{len(network.channels)} channels for {seconds:g} s")
    print(f"daemon: {cores[0]:.2f} cores, at most {megabytes(pid, 'VmHWM'):.0f} MB; Redis: {cores[1]:.2f} cores")
    print(
        f"readable within 1 s: {np.mean(delays <= 1):.1%} of {len(delays)}; median {np.median(delays):.2f} s, 99th percentile {np.percentile(delays, 99):.2f} s"
    )
    for name, times in ("/metrics", scrapes.result()), ("a channel's state", states.result()):
        print(
            f"{name}: median {1000 * statistics.median(times):.0f} ms, 95th percentile {1000 * np.percentile(times, 95):.0f} ms, worst {1000 * max(times):.0f} ms"
        )
    print(
        f"Redis holds {client.memory_usage(history, samples=0) / client.xlen(history):.0f} bytes a reading and {client.hstrlen(keys.CHECKPOINTS, CHANNEL)} a checkpoint"
    )


def main(count: int = 2000, seconds: int = 120) -> None:
    network, seedlink, http = Network(count), free_port(), free_port()
    server = multiprocessing.Process(target=serve, args=(network, seedlink), daemon=True)
    server.start()
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "tremorwatch",
            "run",
            "--config",
            write_config(Path(folder), network, seedlink, http),
        ]
        with (
            subprocess.Popen(command, stderr=subprocess.DEVNULL) as daemon,
            connect(embedded_url(Path(folder) / "state")) as client,
        ):
            try:
                began = time.monotonic()
                while not has_caught_up(client, network.channels[-1]):
                    if daemon.poll() is not None or time.monotonic() - began > 900:
                        sys.exit("The daemon never caught up.")
                    time.sleep(0.2)
                print(f"started and caught up in {time.monotonic() - began:.0f} s")
                time.sleep(10)
                measure(client, network, daemon.pid, f"http://127.0.0.1:{http}", seconds)
            finally:
                daemon.terminate()
                server.terminate()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
