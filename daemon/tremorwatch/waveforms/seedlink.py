"""One SeedLink 3 connection, on ObsPy's client.

That client alone misses a closed or frozen server, retries at its own pace, gives a station up when TIME is refused,
and reads only 512-byte records. So here it only greets the server and carries the commands. Every failure of the
connection ends it with a `LinkError`, and the caller makes a new one.
"""

import contextlib
import logging
import socket
from collections.abc import Iterator, Mapping

from obspy.clients.seedlink.client.seedlinkconnection import SeedLinkConnection
from obspy.clients.seedlink.slpacket import SLPacket

from tremorwatch.waveforms.framing import in_gulps, receive, split_frames
from tremorwatch.waveforms.link import CONNECT_SECONDS, Address, LinkError, Server, as_link_errors
from tremorwatch.waveforms.listing import Listing, channels_in_xml
from tremorwatch.waveforms.miniseed import RECORD_BYTES, decode_text
from tremorwatch.waveforms.subscription import Subscription

_LONGEST_LISTING = 2**28
_LONGEST_REPLY = 1024

logging.getLogger("obspy.clients.seedlink").setLevel(logging.CRITICAL)  # it would repeat each LinkError


class ObspyLink:
    def __init__(self, server: Server, begin_times: Mapping[str, int | None]) -> None:
        self.subscription = Subscription(begin_times)
        self._connection = _Connection(server.address)
        self._timeout_seconds = server.timeout_seconds

    def open(self) -> None:
        with as_link_errors():
            self._connection.connect()
            self.subscription.negotiate(self._connection.ask, version=3)
            self._connection.socket.sendall(b"END\r")
            self._connection.socket.settimeout(self._timeout_seconds)

    def records(self) -> Iterator[bytes]:
        with as_link_errors():
            for sequence, record in split_frames(in_gulps(self._connection.socket)):
                self.subscription.last_sequence = sequence
                yield record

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
    def __init__(self, address: Address) -> None:
        super().__init__(timeout=CONNECT_SECONDS)
        self._address = address

    def connect(self) -> None:
        self.socket = socket.create_connection(self._address, CONNECT_SECONDS)
        self.say_hello()

    def ask(self, command: str) -> bool:
        reply: bytes = self.send_data(f"{command}\r".encode(), str(self._address), _LONGEST_REPLY)
        while not reply.endswith(b"\n") and len(reply) < _LONGEST_REPLY:
            reply += receive(self.socket, _LONGEST_REPLY)
        if not reply.startswith((b"OK", b"ERROR")):
            raise LinkError(f"the server answered {command} with {reply[:40]!r}")
        return reply.startswith(b"OK")

    def receive_data(self, maxbytes: int, code: str) -> bytes:
        with as_link_errors():  # ObsPy would catch an OSError
            return receive(self.socket, maxbytes)
