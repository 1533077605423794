"""One connection on `seedlink-client`: SeedLink 4 and TLS. It falls back to version 3."""

import contextlib
import logging
import socket
from collections.abc import Iterator, Mapping

from seedlink_client import Protocol, SeedLink, SeedLinkTimeout

from tremorwatch import __version__
from tremorwatch.waveforms.framing import in_gulps, split_frames
from tremorwatch.waveforms.link import CONNECT_SECONDS, LinkError, Server, SilenceError, as_link_errors
from tremorwatch.waveforms.listing import Listing, channels_in_json, channels_in_xml
from tremorwatch.waveforms.subscription import Subscription

logging.getLogger("seedlink_client").setLevel(logging.ERROR)  # it would repeat each LinkError


class Version4Link:
    def __init__(self, server: Server, begin_times: Mapping[str, int | None]) -> None:
        self._client = SeedLink(
            *server.address,
            timeout=CONNECT_SECONDS,
            tls=server.tls,
            idle_timeout=server.timeout_seconds,
            clientname="tremorwatch",
            clientversion=__version__,
        )
        self.subscription = Subscription(begin_times)
        self._timeout_seconds = server.timeout_seconds

    def open(self) -> None:
        """Not the client's negotiation: in version 4 one refusal ends it, and in version 3 a refusal goes unnoticed."""
        with as_link_errors():
            self._client.connect()
            self.subscription.negotiate(self._ask, version=4 if self._client.protocol is Protocol.V4 else 3)
            self._socket.sendall(b"END\r\n")
            self._socket.settimeout(self._timeout_seconds)
            self._client._streaming = True

    def records(self) -> Iterator[bytes]:
        with as_link_errors():
            # In version 3, the client would end the connection at a damaged record.
            is_version_4 = self._client.protocol is Protocol.V4
            for sequence, record in self._packets() if is_version_4 else split_frames(in_gulps(self._socket)):
                self.subscription.last_sequence = sequence
                yield record
        raise LinkError("the server ended the stream")

    def offered_channels(self) -> Listing:
        with as_link_errors():
            self._client.connect()
            listing = self._client.info("STREAMS")
            return channels_in_json(listing) if listing.lstrip().startswith("{") else channels_in_xml(listing.encode())

    def interrupt(self) -> None:
        # Not the client's close(), which would pull its buffers from under the thread that is reading.
        with contextlib.suppress(OSError):
            if (connection := self._client._sock) is not None:
                socket.socket.shutdown(connection, socket.SHUT_RDWR)

    def close(self) -> None:
        self._client.close()

    @property
    def _socket(self) -> socket.socket:
        connection: socket.socket | None = self._client._sock
        if connection is None:
            raise LinkError("the connection is closed")
        return connection

    def _ask(self, command: str) -> bool:
        self._socket.sendall(f"{command}\r".encode())
        reply: str = self._client._read_line()
        if not reply.startswith(("OK", "ERROR")):
            raise LinkError(f"the server answered {command} with {reply[:40]!a}")
        return reply.startswith("OK")

    def _packets(self) -> Iterator[tuple[int | None, bytes]]:
        try:
            for packet in self._client.collect(reconnect=False):
                if packet.payload_format in ("2", "3"):
                    yield packet.seqnum, packet.payload
        except SeedLinkTimeout:
            raise SilenceError(f"the server sent nothing for {self._timeout_seconds:g} s") from None
