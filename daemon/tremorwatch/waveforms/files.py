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
from glob import escape
from pathlib import Path
from typing import Any

import numpy as np

from tremorwatch.errors import WaveformError
from tremorwatch.times import Span
from tremorwatch.waveforms import miniseed
from tremorwatch.waveforms.packet import Packet

MAX_FILE_BYTES = 2**31
_COMPRESSORS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_UNPACKING_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, RuntimeError)


def channel_spans(path: Path) -> dict[str, Span]:
    """The first and last time of each channel in a file; empty if it holds no waveforms."""
    spans: dict[str, Span] = {}
    for content in _contents(path):
        foreign = _read_foreign(content, path)
        found = miniseed.record_spans(content) if foreign is None else ((each.channel, each.span) for each in foreign)
        for channel, span in found:
            known = spans.get(channel, span)
            spans[channel] = Span(min(known.start, span.start), max(known.end, span.end))
    return spans


def read_channel(path: Path, channel: str, faults: Counter[str]) -> list[Packet]:
    """One channel's packets in time order."""
    packets: list[Packet] = []
    for content in _contents(path):
        if (foreign := _read_foreign(content, path)) is None:
            packets += miniseed.decode_channel(content, channel, faults)
        else:
            packets += (packet for packet in foreign if packet.channel == channel)
    return sorted(packets, key=lambda packet: packet.start)


def _contents(path: Path) -> Iterator[bytes]:
    """The file, or what it unpacks to. Compression is told by content, because names lie."""
    try:
        with path.open("rb") as file:
            magic = file.read(6)
    except OSError as error:
        raise WaveformError(f"Cannot read {path}: {error.strerror}. Check its permissions, or move it away.") from None
    try:
        for member in _members(path, magic):
            with member:
                content = member.read(MAX_FILE_BYTES + 1)
            if len(content) > MAX_FILE_BYTES:
                raise WaveformError(f"{path} holds more than 2 GiB. Split it into day files, or move it away.")
            yield content
    except _UNPACKING_ERRORS as error:
        raise WaveformError(f"Cannot unpack {path}: {error}. Restore the file, or move it away.") from None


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
