"""One connection on `seedlink-client`: SeedLink 4, TLS and records of any size. It falls back to version 3."""

import contextlib
import logging
import socket
from collections.abc import Iterator, Mapping

from seedlink_client import SeedLink

from tremorwatch import __version__
from tremorwatch.times import to_datetime
from tremorwatch.waveforms.link import CONNECT_SECONDS, LinkError, Server, as_link_errors
from tremorwatch.waveforms.listing import Listing, channels_in_json, channels_in_xml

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
        selectors: dict[str, list[str]] = {}
        for channel in begin_times:
            network, station, location, code = channel.split(".")
            selectors.setdefault(f"{network}_{station}", []).append(f"{location or '*'}_{'_'.join(code)}")
        for station, wanted in selectors.items():
            self._client.add_stream(station, wanted)
        # This client has one begin time for all stations. What was seen before is dropped on arrival.
        if known := [time for time in begin_times.values() if time is not None]:
            self._client.set_timewindow(to_datetime(min(known)))

    def open(self) -> None:
        with as_link_errors():
            self._client.connect()
            self._client.negotiate()

    def records(self) -> Iterator[bytes]:
        with as_link_errors():
            for packet in self._client.collect(reconnect=False):
                if packet.payload_format in ("2", "3"):
                    yield packet.payload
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
