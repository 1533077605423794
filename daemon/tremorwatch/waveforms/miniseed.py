"""miniSEED records to packets and back.

pymseed decodes, because ObsPy's decoder can crash the interpreter on a corrupt record. Records are joined only where
their timestamps follow on exactly, so that a file gives the engine just what the live stream gave it.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

import numpy as np
from pymseed import (
    DataEncoding,
    MiniSEEDError,
    MS3Record,
    MS3TraceList,
    get_error_messages,
    nslc2sourceid,
    sourceid2nslc,
)

from tremorwatch.arrays import Integers, Samples
from tremorwatch.errors import WaveformError
from tremorwatch.times import SECOND, Span
from tremorwatch.waveforms.channel_ids import id_of
from tremorwatch.waveforms.packet import Packet
from tremorwatch.waveforms.record_table import RecordTable

RECORD_BYTES = 512  # the usual size over SeedLink 3
RECORD_START = re.compile(rb"[0-9 \x00]{6}[DRQM][ \x00]|MS\x03")
_SEARCHED_BYTES = 2**18
_STEIM2_LIMIT = 2**29
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 1e-4, 1e6


class CorruptRecordError(ValueError):
    def __init__(self, channel: str | None) -> None:
        super().__init__(f"corrupt record on {channel or 'an unknown channel'}")
        self.channel = channel


def begins_with_record(content: bytes) -> bool:
    return RECORD_START.match(content) is not None and has_record_near_start(content)


def has_record_near_start(content: bytes) -> bool:
    return next(_records(content[:_SEARCHED_BYTES], Counter()), None) is not None


def decode_record(content: bytes) -> Packet | None:
    """The samples of one record, or None if it holds no waveform (a log message, say)."""
    try:
        record = MS3Record.parse(content)
        channel = channel_id_of(record.sourceid)
    except (MiniSEEDError, ValueError):
        raise CorruptRecordError(None) from None
    return _unpack(record, channel) if _is_waveform(record) else None


def decode_text(content: bytes) -> bytes:
    return bytes(MS3Record.parse(content, unpack_data=True).datasamples)


def record_spans(content: bytes) -> Iterator[tuple[str, Span]]:
    """Channels, and spans that together reach from each one's first sample to its last. Nothing is decoded."""
    if table := _table(content):
        for rows, channel, rate_hz in _kinds(table):
            ends = table.starts[rows] + np.rint(table.counts[rows] * SECOND / rate_hz).astype(np.int64)
            yield channel, Span(int(table.starts[rows].min()), int(ends.max()))
        return
    for channel, record in _records(content, Counter()):
        if _is_waveform(record):
            yield channel, _span(record)


def first_record(content: bytes) -> tuple[str, Span, int] | None:
    """The channel, span and length of the waveform record with which `content` begins."""
    with suppress(MiniSEEDError, ValueError):
        if _is_waveform(record := MS3Record.parse(content)):
            return channel_id_of(record.sourceid), _span(record), record.reclen
    return None


def decode_channel(content: bytes, channel: str, faults: Counter[str]) -> Iterator[Packet]:
    """One channel's packets. Damaged stretches are stepped over and counted in `faults`."""
    if not (table := _table(content)):
        yield from decode_one_by_one(content, channel, faults)
        return
    for rows, found, rate_hz in _kinds(table):
        for run in table.runs(rows, rate_hz) if found == channel else ():
            records = table.records[run].tobytes()
            samples = _decode_run(records, int(table.counts[run].sum())) if len(run) > 2 else None
            if samples is None:
                yield from decode_one_by_one(records, channel, faults)
            else:
                yield Packet(channel, int(table.starts[run[0]]), rate_hz, samples)


def decode_one_by_one(content: bytes, channel: str, faults: Counter[str]) -> Iterator[Packet]:
    for record_channel, record in _records(content, faults):
        if record_channel == channel and _is_waveform(record):
            try:
                yield _unpack(record, channel)
            except CorruptRecordError:
                faults["corrupt"] += 1


def lossless_encoding(samples: Samples) -> tuple[str, DataEncoding]:
    """With the sample type that pymseed wants for it."""
    if samples.dtype.kind == "f":
        return ("f", DataEncoding.FLOAT32) if samples.itemsize <= 4 else ("d", DataEncoding.FLOAT64)
    compressible = np.abs(np.diff(samples.astype(np.int64))).max(initial=0) < _STEIM2_LIMIT
    return "i", DataEncoding.STEIM2 if compressible else DataEncoding.INT32


def source_id_of(channel: str) -> str:
    network, station, location, code = channel.split(".")
    return nslc2sourceid(network, station, location, code.ljust(3))


def encode_records(packet: Packet, record_bytes: int = RECORD_BYTES) -> Iterator[tuple[Span, bytes]]:
    """Pack samples, unchanged, as the miniSEED 2 records that SeedLink carries."""
    samples = packet.samples
    sample_type, encoding = lossless_encoding(samples)
    template = MS3Record(reclen=record_bytes, encoding=encoding)
    template.formatversion = 2
    template.starttime = packet.start
    template.samprate = packet.rate_hz
    try:
        template.sourceid = source_id_of(packet.channel)
        records = list(template.generate(np.ascontiguousarray(samples, dtype=sample_type), sample_type))
    except (MiniSEEDError, ValueError, TypeError):
        raise WaveformError(
            f"{packet.channel} does not fit a miniSEED 2 record. SeedLink 3 needs codes of at most 2, 5, 2 and 3 "
            "characters for network, station, location and channel: rename it."
        ) from None
    first = 0
    for record in records:
        stop = first + int.from_bytes(record[30:32], "big")
        yield Span(packet.time_of(first), packet.time_of(stop)), record
        first = stop


def _table(content: bytes) -> RecordTable | None:
    for _, record in _records(content[:_SEARCHED_BYTES], Counter()):
        return RecordTable.of(content, record.reclen)
    return None


def _kinds(table: RecordTable) -> Iterator[tuple[Integers, str, float]]:
    """The rows, channel and rate of each kind of waveform record, as libmseed reads the first of them."""
    for rows in table.groups():
        for channel, record in _records(table.records[rows[0]].tobytes(), Counter()):
            if _is_waveform(record):
                yield rows, channel, record.samprate


def _decode_run(records: bytes, count: int) -> Samples | None:
    """None if anything is amiss in them."""
    try:
        [[segment]] = MS3TraceList(buffer=records, unpack_data=True)
    except (MiniSEEDError, ValueError):
        return None
    intact = segment.numsamples == count and not get_error_messages()
    return segment.take_np_datasamples() if intact else None


def _records(content: bytes, faults: Counter[str]) -> Iterator[tuple[str, MS3Record]]:
    offset = 0
    while offset < len(content):
        try:
            for record in MS3Record.from_buffer(memoryview(content)[offset:]):
                yield channel_id_of(record.sourceid), record
                offset += record.reclen
            return
        except (MiniSEEDError, ValueError):
            faults["corrupt"] += 1
            following = RECORD_START.search(content, offset + 1)
            offset = following.start() if following else len(content)


def _span(record: MS3Record) -> Span:
    return Span(record.starttime, record.starttime + round(record.samplecnt * SECOND / record.samprate))


def _is_waveform(record: MS3Record) -> bool:
    if record.encoding == DataEncoding.TEXT or record.samplecnt <= 0:
        return False
    return math.isfinite(record.samprate) and LOWEST_RATE_HZ <= record.samprate <= HIGHEST_RATE_HZ


def _unpack(record: MS3Record, channel: str) -> Packet:
    try:
        record.unpack_data()
        intact = not any("integrity check" in message for message in get_error_messages())
    except (MiniSEEDError, ValueError):
        intact = False
    if not intact:
        raise CorruptRecordError(channel)
    return Packet(channel, record.starttime, record.samprate, np.array(record.datasamples))


@lru_cache(maxsize=16_384)
def channel_id_of(source_id: str) -> str:
    """libmseed parts the codes with _, which a station's may hold too, and so it does each letter of the channel's."""
    if found := re.fullmatch(r"FDSN:([^_]*)_(.*)_([^_]*)_([^_]?_[^_]?_[^_]?)", source_id):
        return id_of(found.groups())
    return id_of(sourceid2nslc(source_id))
