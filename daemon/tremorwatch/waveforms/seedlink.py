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
from obspy.clients.seedlink.slpacket import SLPacket

from tremorwatch.waveforms.link import CONNECT_SECONDS, Address, LinkError, Server, as_link_errors
from tremorwatch.waveforms.listing import Listing, channels_in_xml
from tremorwatch.waveforms.miniseed import RECORD_BYTES, decode_text

_LONGEST_LISTING = 2**28

logging.getLogger("obspy.clients.seedlink").setLevel(logging.CRITICAL)  # it would repeat each LinkError


class ObspyLink:
    def __init__(self, server: Server, begin_times: Mapping[str, int | None]) -> None:
        self._connection = _Connection(server.address, begin_times)
        self._timeout_seconds = server.timeout_seconds

    def open(self) -> None:
        with as_link_errors():
            self._connection.connect()
            self._connection.negotiate()
            self._connection.begin_streaming(self._timeout_seconds)

    def records(self) -> Iterator[bytes]:
        with as_link_errors():
            while (packet := self._connection.collect()) not in (SLPacket.SLTERMINATE, SLPacket.SLERROR):
                if packet is not None:
                    yield bytes(packet.msrecord)
        raise LinkError("the server ended the stream")

    def offered_channels(self) -> Listing:
        with as_link_errors():
            self._connection.connect()
            self._connection.socket.sendall(b"INFO STREAMS\r")
            listing = bytearray()
            with self._connection.socket.makefile("rb") as wire:
                while (header := wire.read(SLPacket.SLHEADSIZE)).startswith(b"SLINFO") and len(
                    listing
                ) < _LONGEST_LISTING:
                    listing += decode_text(wire.read(RECORD_BYTES))
                    if not header.endswith(b"*"):
                        return channels_in_xml(bytes(listing))
        raise LinkError("it refused INFO STREAMS")

    def interrupt(self) -> None:
        with contextlib.suppress(OSError, AttributeError):
            self._connection.socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._connection.disconnect()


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

    def negotiate(self) -> None:
        try:
            self.config_link()
        finally:
            self._check_unbroken()  # ObsPy swallows errors while it negotiates a station

    def negotiate_station(self, curstream: Any) -> None:
        """Resume by time: a stale sequence number would get no backlog."""
        begin = self._begin_times.get((curstream.net, curstream.station))
        self.begin_time = None if begin is None else UTCDateTime(ns=begin)
        super().negotiate_station(curstream)

    def begin_streaming(self, timeout_seconds: float) -> None:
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
