"""One SeedLink 3 connection, on ObsPy's client.

That client alone misses a closed or frozen server, retries at its own pace, and goes on reading after it has lost the
framing. Here every such failure ends the connection with a `LinkError`, and the caller makes a new one.
"""

import contextlib
import logging
import socket
from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

from obspy import UTCDateTime
from obspy.clients.seedlink.client.seedlinkconnection import SeedLinkConnection
from obspy.clients.seedlink.client.slstate import SLState
from obspy.clients.seedlink.seedlinkexception import SeedLinkException
from obspy.clients.seedlink.slpacket import SLPacket

from tremorwatch.waveforms.link import CONNECT_SECONDS, Address, LinkError

logging.getLogger("obspy.clients.seedlink").setLevel(logging.CRITICAL)  # it would repeat each LinkError


class ObspyLink:
    def __init__(self, address: Address, begin_times: Mapping[str, int | None], timeout_seconds: float) -> None:
        self._connection = _Connection(address, begin_times)
        self._timeout_seconds = timeout_seconds

    def open(self) -> None:
        with self._translated_errors():
            self._connection.connect()
            self._connection.config_link()
            self._connection.begin_streaming(self._timeout_seconds)

    def records(self) -> Iterator[bytes]:
        with self._translated_errors():
            while (packet := self._connection.collect()) not in (SLPacket.SLTERMINATE, SLPacket.SLERROR):
                if packet is not None:
                    yield bytes(packet.msrecord)
        raise LinkError("the server ended the stream")

    def interrupt(self) -> None:
        with contextlib.suppress(OSError, AttributeError):
            self._connection.socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._connection.disconnect()

    @contextlib.contextmanager
    def _translated_errors(self) -> Iterator[None]:
        try:
            yield
        except (SeedLinkException, OSError, ValueError) as error:
            reason = str(getattr(error, "value", error)).removeprefix("cannot connect to SeedLink server: ")
            raise LinkError(self._connection.failure or ascii(reason[:200])[1:-1]) from None


class _Connection(SeedLinkConnection):  # type: ignore[misc]
    def __init__(self, address: Address, begin_times: Mapping[str, int | None]) -> None:
        super().__init__(timeout=CONNECT_SECONDS)
        self.failure: str | None = None
        self._address = address
        self._begin_times: dict[tuple[str, str], int] = {}
        for channel, begin in begin_times.items():
            network, station, location, code = channel.split(".")
            # Servers disagree on how to ask for a blank location, so ask for any; the rest is dropped on arrival.
            self.add_stream(network, station, location + code, seqnum=-1, timestamp=None)
            if begin is not None:
                self._begin_times[network, station] = min(begin, self._begin_times.get((network, station), begin))

    def connect(self) -> None:
        self.socket = socket.create_connection(self._address, CONNECT_SECONDS)
        self.say_hello()

    def negotiate_station(self, curstream: Any) -> None:
        """Resume by time: a stale sequence number would get no backlog."""
        begin = self._begin_times.get((curstream.net, curstream.station))
        self.begin_time = None if begin is None else UTCDateTime(ns=begin)
        super().negotiate_station(curstream)

    def begin_streaming(self, timeout_seconds: float) -> None:
        self._check_unbroken()  # ObsPy swallows errors while it negotiates a station
        self.socket.settimeout(timeout_seconds)
        self.state.state = SLState.SL_DATA
        self.timeout, self.netto, self.netdly = None, 0, 0

    def is_connected(self, timeout: float = 1.0) -> bool:
        return self.socket is not None

    def receive_data(self, maxbytes: int, code: str) -> bytes:
        self._check_unbroken()
        try:
            received = self.socket.recv(maxbytes)
        except TimeoutError:
            self._fail(f"the server sent nothing for {self.socket.gettimeout():g} s")
        except OSError as error:
            self._fail(error.strerror or str(error))
        return received or self._fail("the server closed the connection")

    def update_stream(self, slpacket: Any) -> None:
        """Only check the framing: ObsPy would decode the record here, and may crash on a corrupt one."""
        header = bytes(slpacket.slhead)
        if not header.startswith(b"SL") or header[2:].strip(b"0123456789ABCDEFabcdef"):
            self._fail(
                "the stream lost its framing. If the server's records are not 512 bytes long, set "
                'protocol = "v4" under [seedlink]'
            )

    def _fail(self, reason: str) -> NoReturn:
        self.failure = reason
        raise LinkError(reason)

    def _check_unbroken(self) -> None:
        if self.failure:
            raise LinkError(self.failure)
