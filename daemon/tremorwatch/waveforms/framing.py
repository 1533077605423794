"""Cutting a SeedLink 3 stream into records. A frame has no length field, so the length is read from the record."""

import re
import socket
import struct
import time
from collections.abc import Callable, Iterator

from tremorwatch.waveforms.link import LinkError, SilenceError
from tremorwatch.waveforms.miniseed import RECORD_START

_FRAME_START = re.compile(rb"SL([0-9A-Fa-f]{6})(?:" + RECORD_START.pattern + rb")")
_HEADER_BYTES, _START_BYTES = 8, 16
_FIXED_HEADER_BYTES = 48
_LONGEST_FRAME = 2**20 + _HEADER_BYTES
_GULP_SECONDS, _GULP_BYTES = 0.1, 2**18
_BACKLOG_BYTES = 2**14  # a read of this much is worth the waking, and more may be waiting


def receive(connection: socket.socket, most_bytes: int = 2**16) -> bytes:
    try:
        received = connection.recv(most_bytes)
    except TimeoutError:
        raise SilenceError(f"the server sent nothing for {connection.gettimeout():g} s") from None
    if not received:
        raise LinkError("the server closed the connection")
    return received


def in_gulps(connection: socket.socket) -> Callable[[], bytes]:
    """A `read` that lets records gather. Waking a thread for each one would cost more than decoding it."""
    next_read = 0.0

    def read() -> bytes:
        nonlocal next_read
        if (pause := next_read - time.monotonic()) > 0:
            time.sleep(pause)
        received = receive(connection, _GULP_BYTES)
        next_read = time.monotonic() + _GULP_SECONDS * (len(received) < _BACKLOG_BYTES)
        return received

    return read


def split_frames(read: Callable[[], bytes]) -> Iterator[tuple[int | None, bytes]]:
    """Each record with its sequence number.

    Damage is handed on as it is, to be counted as a corrupt record, and the stream goes on at the next frame. To
    reconnect instead would only bring the same damage again.
    """
    buffer, start = b"", 0
    while True:
        frame = _FRAME_START.match(buffer, start)
        length = _record_length(buffer, start + _HEADER_BYTES) if frame else None
        if frame is None:
            _check_not_ended(buffer[start : start + _HEADER_BYTES])
        end = start + (_HEADER_BYTES + length if length else _LONGEST_FRAME)
        # A frame that begins inside this one shows that the record was cut short, or that its length is wrong.
        following = _FRAME_START.search(buffer, start + 1, end + _START_BYTES)
        if following and following.start() < end:
            end = following.start()
        elif len(buffer) - start > _LONGEST_FRAME and not (length and end <= len(buffer)):
            raise LinkError("the server sends something that is not miniSEED")
        elif not length or end > len(buffer):
            buffer, start = buffer[start:] + read(), 0
            continue
        yield (int(frame[1], 16), buffer[start + _HEADER_BYTES : end]) if frame else (None, buffer[start:end])
        start = end


def _check_not_ended(word: bytes) -> None:
    if word.startswith(b"END"):
        raise LinkError("the server ended the stream")
    if word.startswith(b"ERROR"):
        raise LinkError("the server refused the request as a whole. If it is too large, lower channels_per_connection")


def _record_length(buffer: bytes, start: int) -> int | None:
    """None if the record does not say, or has not said yet."""
    try:
        if buffer.startswith(b"MS\x03", start):
            return 40 + int(sum(struct.unpack_from("<BHI", buffer, start + 33)))
        year, day = struct.unpack_from(">HH", buffer, start + 20)
        first = struct.unpack_from(">H", buffer, start + 46)[0]
        # A wrong date must not hide the byte order, so the first blockette's usual place is asked first.
        is_big = first < 256 or (first % 256 != 0 and 1900 <= year <= 2100 and 1 <= day <= 366)
        order = ">" if is_big else "<"
        previous, offset = _FIXED_HEADER_BYTES - 1, struct.unpack_from(f"{order}H", buffer, start + 46)[0]
        while offset > previous:
            kind, following, exponent = struct.unpack_from(f"{order}HH2xB", buffer, start + offset)
            if kind == 1000:
                return 1 << exponent if 6 <= exponent <= 20 else None
            previous, offset = offset, following
    except struct.error:
        pass
    return None
