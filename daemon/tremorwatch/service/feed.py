"""Keeps one SeedLink server connected, and hands its packets to the worker."""

import logging
import queue
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping

from tremorwatch.backoff import Backoff
from tremorwatch.service.config import SeedLinkConfig
from tremorwatch.times import HOUR, SECOND
from tremorwatch.waveforms.link import Link, LinkError, Server
from tremorwatch.waveforms.miniseed import CorruptRecordError, decode_record
from tremorwatch.waveforms.packet import Packet

_HEALTHY_SECONDS = 30  # a connection that lasts this long resets the back-off

log = logging.getLogger(__name__)


class Feed(threading.Thread):
    def __init__(
        self,
        config: SeedLinkConfig,
        client: Callable[[Server, Mapping[str, int | None]], Link],
        resume_times: Callable[[], Mapping[str, int | None]],
        packets: queue.Queue[Packet],
    ) -> None:
        super().__init__(name=f"feed {config.address}", daemon=True)
        self.config = config
        self._client = client
        self.connected = False
        self.connections = 0
        self.records: Counter[str] = Counter(dict.fromkeys(("used", "corrupt", "not_waveform", "unwanted"), 0))
        self._resume_times = resume_times
        self._channels = set(resume_times())
        self._packets = packets
        self._stopping = threading.Event()
        self._link: Link | None = None

    def stop(self) -> None:
        self._stopping.set()
        if link := self._link:
            link.interrupt()

    def run(self) -> None:
        backoff = Backoff(first_seconds=0.5, longest_seconds=60)
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                self._stream()
            except LinkError as error:
                if time.monotonic() - began > _HEALTHY_SECONDS and self.connected:
                    backoff.reset()
                self.connected = False
                if not self._stopping.is_set():
                    delay = backoff.delay()
                    log.warning("SeedLink %s: %s. Trying again in %.1f s.", self.config.address, error, delay)
                    self._stopping.wait(delay)

    def _stream(self) -> None:
        self._link = link = self._client(self.config, self._begin_times())
        try:
            link.open()
            self.connected = True
            self.connections += 1
            log.info("SeedLink %s: connected.", self.config.address)
            for record in link.records():
                if self._stopping.is_set():
                    return
                self.records[self._deliver(record)] += 1
        finally:
            link.close()

    def _begin_times(self) -> dict[str, int | None]:
        """Some servers rewind every station to the earliest time asked for, so a long-dead one may not ask for more."""
        times = self._resume_times()
        newest = max((each for each in times.values() if each is not None), default=0)
        oldest = newest - round(self.config.max_backlog_hours * HOUR)
        return {channel: None if each is None else max(each, oldest) - SECOND for channel, each in times.items()}

    def _deliver(self, record: bytes) -> str:
        try:
            packet = decode_record(record)
        except CorruptRecordError:
            return "corrupt"
        if packet is None:
            return "not_waveform"
        if packet.channel not in self._channels:
            return "unwanted"
        while not self._stopping.is_set():
            try:
                self._packets.put(packet, timeout=0.2)  # a full queue holds the server back, and loses nothing
                break
            except queue.Full:
                continue
        return "used"
