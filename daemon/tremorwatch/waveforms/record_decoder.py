"""Decoding a live stream's records through pymseed's binding of libmseed, six times as fast as through its classes.

This is only a short cut. Whatever is not plainly a sound waveform goes to `decode_record`, with the same result.
"""

import numpy as np
from pymseed.clib import clibmseed, ffi
from pymseed.logging import ensure_thread_logging

from tremorwatch.waveforms.miniseed import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, channel_id_of, decode_record
from tremorwatch.waveforms.packet import Packet

_FLAGS = clibmseed.MSF_UNPACKDATA | clibmseed.MSF_VALIDATECRC
_SAMPLE_TYPES: dict[bytes, np.dtype[np.generic]] = {
    b"i": np.dtype(np.int32),
    b"f": np.dtype(np.float32),
    b"d": np.dtype(np.float64),
}


class RecordDecoder:
    """For one thread at a time: every record is parsed into the same structure."""

    def __init__(self) -> None:
        self._parsed = ffi.gc(ffi.new("MS3Record **"), clibmseed.msr3_free)

    def decode(self, content: bytes) -> Packet | None:
        """As `decode_record`."""
        ensure_thread_logging()  # or libmseed prints its complaints, rather than keeping them
        status = clibmseed.msr3_parse(content, len(content), self._parsed, _FLAGS, 0)
        complaints, record = clibmseed.ms_rlog_free(ffi.NULL), self._parsed[0]
        if status or complaints or not 0 < record.numsamples == record.samplecnt:
            return decode_record(content)
        dtype = _SAMPLE_TYPES.get(record.sampletype)
        if dtype is None or not LOWEST_RATE_HZ <= record.samprate <= HIGHEST_RATE_HZ:
            return decode_record(content)
        try:
            channel = channel_id_of(ffi.string(record.sid).decode())
        except ValueError:
            return decode_record(content)
        samples = np.frombuffer(ffi.buffer(record.datasamples, record.numsamples * dtype.itemsize), dtype).copy()
        return Packet(channel, record.starttime, record.samprate, samples)
