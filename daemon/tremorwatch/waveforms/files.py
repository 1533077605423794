"""Read one waveform file: miniSEED record by record, and every other format through ObsPy."""

import bz2
import gzip
import lzma
import tarfile
import tempfile
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from glob import escape
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tremorwatch.errors import WaveformError
from tremorwatch.times import Span
from tremorwatch.waveforms import miniseed, saf
from tremorwatch.waveforms.packet import Packet

MAX_FILE_BYTES = 2**31  # of what cannot be read in pieces
PIECE_BYTES = 2**22
_LONGEST_RECORD = 2**16
_COMPRESSORS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_UNPACKING_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, RuntimeError)


class Piece(NamedTuple):
    """A file, or some megabytes of a long miniSEED file."""

    path: Path
    first_byte: int = 0
    size: int | None = None


def pieces_of(path: Path) -> list[Piece]:
    with _reading(path), path.open("rb") as file:
        size, starts = path.stat().st_size, []
        for offset in range(0, size if size > PIECE_BYTES else 0, PIECE_BYTES):
            file.seek(offset)
            if miniseed.begins_with_record(file.read(_LONGEST_RECORD)):
                starts.append(offset)
    if len(starts) < 2 or starts[0]:
        return [Piece(path)]
    return [Piece(path, start, end - start) for start, end in pairwise([*starts, size])]


def channel_spans(piece: Piece) -> dict[str, Span]:
    """The first and last time of each channel; empty if there are no waveforms."""
    spans: dict[str, Span] = {}
    for content in _contents(piece):
        foreign = _read_foreign(content, piece.path)
        found = miniseed.record_spans(content) if foreign is None else ((each.channel, each.span) for each in foreign)
        for channel, span in found:
            known = spans.get(channel, span)
            spans[channel] = Span(min(known.start, span.start), max(known.end, span.end))
    return spans


def read_channel(piece: Piece, channel: str, faults: Counter[str]) -> list[Packet]:
    """One channel's packets in time order."""
    packets: list[Packet] = []
    for content in _contents(piece):
        if (foreign := _read_foreign(content, piece.path)) is None:
            packets += miniseed.decode_channel(content, channel, faults)
        else:
            packets += (packet for packet in foreign if packet.channel == channel)
    return sorted(packets, key=lambda packet: packet.start)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except _UNPACKING_ERRORS as error:
        reason = getattr(error, "strerror", None) or error
        raise WaveformError(
            f"Cannot read {path}: {reason}. Check its permissions, restore it, or move it away."
        ) from None


def _contents(piece: Piece) -> Iterator[bytes]:
    """The piece, or what the file unpacks to. Compression is told by content, because names lie."""
    path = piece.path
    with _reading(path), path.open("rb") as file:
        file.seek(piece.first_byte)
        if piece.size is not None:
            yield file.read(piece.size)
            return
        for member in _members(path, file.read(6)):
            with member:
                content = member.read(MAX_FILE_BYTES + 1)
            if len(content) > MAX_FILE_BYTES:
                raise WaveformError(f"{path} holds more than 2 GiB. Split it into day files, or move it away.")
            yield content


def _members(path: Path, magic: bytes) -> Iterator[Any]:
    if magic.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as bundle:
            yield from map(bundle.open, bundle.namelist())
    elif tarfile.is_tarfile(path):
        with tarfile.open(path) as tar:
            yield from (tar.extractfile(member) for member in tar if member.isfile())
    else:
        opener = next((opener for prefix, opener in _COMPRESSORS.items() if magic.startswith(prefix)), None)
        yield opener(path) if opener else path.open("rb")


def _read_foreign(content: bytes, path: Path) -> list[Packet] | None:
    """The packets of another format; None for miniSEED, even if its first records are damaged."""
    if miniseed.begins_with_record(content):
        return None
    if saf.is_saf(content):
        return saf.read_saf(content, path)
    return _read_with_obspy(content, path) or (None if miniseed.has_record_near_start(content) else [])


def _read_with_obspy(content: bytes, path: Path) -> list[Packet]:
    if len(content) == path.stat().st_size:
        return _read_traces(path)  # in place, because some formats keep their samples in a second file
    with tempfile.NamedTemporaryFile(suffix=Path(path.stem).suffix) as unpacked:
        unpacked.write(content)
        unpacked.flush()
        return _read_traces(Path(unpacked.name))


def _read_traces(path: Path) -> list[Packet]:
    import obspy  # slow to load, and most archives are miniSEED

    # ObsPy does not recognise every SAC file, but reads it when told.
    for file_format in (None, "SAC") if path.suffix.lower() == ".sac" else (None,):
        try:
            with warnings.catch_warnings(action="ignore"):
                traces = obspy.read(escape(str(path.absolute())), format=file_format, check_compression=False).split()
        except Exception:  # noqa: BLE001 (ObsPy's readers raise anything at a file that is not theirs)
            continue
        return [
            Packet(trace.id, trace.stats.starttime.ns, trace.stats.sampling_rate, np.asarray(trace.data))
            for trace in traces
            if trace.stats.npts and trace.stats.sampling_rate > 0 and trace.data.dtype.kind in "iuf"
        ]
    return []
