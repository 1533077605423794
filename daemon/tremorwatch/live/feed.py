"""Keeps one connection to a waveform server open, and hands its packets to the worker."""

import logging
import math
import queue
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from tremorwatch.backoff import Backoff
from tremorwatch.config.file import SeedLinkConfig
from tremorwatch.times import HOUR, SECOND, Span, format_time
from tremorwatch.waveforms.channel_ids import Respelling
from tremorwatch.waveforms.link import FUTURE, Link, LinkError, Server
from tremorwatch.waveforms.miniseed import CorruptRecordError
from tremorwatch.waveforms.packet import Packet
from tremorwatch.waveforms.record_decoder import RecordDecoder
from tremorwatch.waveforms.subscription import Station, Subscription, station_codes, subscription_of

_MOST_WAITING, _ROOM_SECONDS = 6500, 0.1
_HEALTHY_SECONDS = 30  # a connection that lasts this long resets the back-off

log = logging.getLogger(__name__)


class Feed(threading.Thread):
    """It keeps the records for the worker to `take`. Threads that decode at once spend their time taking turns."""

    def __init__(
        self,
        config: SeedLinkConfig,
        client: Callable[[Server, Mapping[str, int | None]], Link],
        resume_times: Callable[[], Mapping[str, int | None]],
        packets: queue.Queue[Packet] | None = None,
    ) -> None:
        """With a queue for the `packets`, it decodes them itself."""
        super().__init__(name=f"feed {config.address}", daemon=True)
        self.config = config
        self._client = client
        self.connected = False
        self.connections = 0
        self.failure: str | None = None  # why the last connection ended
        self.last_new_data = -math.inf  # by the monotonic clock
        self.refused: frozenset[str] = frozenset()
        self.refuses_time = False
        self.gaps: dict[str, Span] = {}  # each channel's last, of those that a refused TIME left
        self.gap_seconds = 0.0
        self.records: Counter[str] = Counter(dict.fromkeys(("used", "corrupt", "not_waveform", "unwanted"), 0))
        self._resume_times = resume_times
        self._ends = dict(resume_times())  # how far each channel's data has come
        self._respelling = Respelling(self._ends)
        self._sequences: dict[Station, int] = {}
        self._untimed: set[str] = set()  # until its first record shows whether it has a gap
        self._packets, self._decoder = packets, RecordDecoder()
        self.waiting: deque[tuple[int | None, bytes]] = deque()  # each record with its sequence number
        self._stopping = threading.Event()
        self._link: Link | None = None

    def take(self, most: int) -> list[Packet]:
        packets = []
        for _ in range(min(most, len(self.waiting))):
            outcome, packet = self._decoded(*self.waiting[0])
            self.waiting.popleft()
            self.records[outcome] += 1
            packets += [packet] if packet else []
        return packets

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
                self.connected, self.failure = False, str(error)
                if not self._stopping.is_set():
                    delay = backoff.delay()
                    log.warning("%s: %s. Trying again in %.1f s.", self.config.title, error, delay)
                    self._stopping.wait(delay)

    def _stream(self) -> None:
        self._wait_for_room(1)  # what the last connection brought says where this one begins
        if self._stopping.is_set():
            return
        self._link = link = self._client(self.config, self._begin_times())
        subscription = subscription_of(link)
        if subscription:
            subscription.sequences = self._sequences
        try:
            link.open()
            self.connected = True
            self.connections += 1
            log.info("%s: connected.", self.config.title)
            if subscription:
                self._note_refusals(subscription)
            for record in link.records():
                if self._stopping.is_set():
                    return
                self.waiting.append((subscription.last_sequence if subscription else None, record))
                if self._packets is not None:
                    self._pass_on(self._packets)
                self._wait_for_room(_MOST_WAITING)
        finally:
            link.close()

    def _wait_for_room(self, most: int) -> None:
        """This holds the server back, and loses nothing."""
        while len(self.waiting) >= most and not self._stopping.wait(_ROOM_SECONDS):
            pass

    def _pass_on(self, packets: queue.Queue[Packet]) -> None:
        for packet in self.take(1):
            while not self._stopping.is_set():
                with suppress(queue.Full):
                    packets.put(packet, timeout=0.2)
                    return

    def _note_refusals(self, subscription: Subscription) -> None:
        self.refused, self._untimed = frozenset(subscription.refused), set(subscription.untimed)
        self.refuses_time = bool(self._untimed)
        if self.refused:
            log.warning("%s refused %s. The others go on.", self.config.title, ", ".join(sorted(self.refused)))
        if self.refuses_time:
            log.warning(
                "%s refuses TIME. Stations go on from their last sequence number, or without one from the present.",
                self.config.title,
            )

    def _note_progress(self, packet: Packet, sequence: int | None) -> None:
        """A record that is repeated after a reconnection, or misdated, is no sign that data flows."""
        channel = packet.channel
        if sequence is not None:
            self._sequences[station_codes(channel)] = sequence
        if channel in self.refused:  # with no selector left, a server sends the whole station
            self.refused -= {channel}
        before, end = self._ends[channel], packet.end
        if (before is not None and end <= before) or end > time.time_ns() + FUTURE:
            return
        self._ends[channel], self.last_new_data = end, time.monotonic()
        if channel in self._untimed:
            self._untimed.remove(channel)
            if before is not None and packet.start > before + SECOND:
                self._note_gap(channel, Span(before, packet.start))

    def _note_gap(self, channel: str, gap: Span) -> None:
        self.gaps[channel] = gap
        self.gap_seconds += (gap.end - gap.start) / SECOND
        log.warning(
            "%s left a gap: %s was not watched from %s to %s. `tremorwatch replay` can read that from an archive.",
            self.config.title,
            channel,
            *map(format_time, gap),
        )

    def _begin_times(self) -> dict[str, int | None]:
        """Some servers rewind every station to the earliest time asked for, so a long-dead one may not ask for more."""
        times = self._resume_times()
        newest = max((each for each in times.values() if each is not None), default=0)
        oldest = newest - round(self.config.max_backlog_hours * HOUR)
        return {channel: None if each is None else max(each, oldest) - SECOND for channel, each in times.items()}

    def _decoded(self, sequence: int | None, record: bytes) -> tuple[str, Packet | None]:
        """With what became of it."""
        try:
            packet = self._decoder.decode(record)
        except CorruptRecordError:
            return "corrupt", None
        if packet is None:
            return "not_waveform", None
        if (channel := self._respelling.of(packet.channel)) is None:
            return "unwanted", None
        if channel != packet.channel:
            packet = replace(packet, channel=channel)
        self._note_progress(packet, sequence)
        return "used", packet
