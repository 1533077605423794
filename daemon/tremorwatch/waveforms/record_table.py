"""The headers of an ordinary miniSEED 2 file, read all at once, so that runs of records can be decoded in one call.

This is only a short cut. Whatever it does not recognise goes record by record, with the same result.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from tremorwatch.arrays import Integers, Samples
from tremorwatch.times import DAY, HOUR, MINUTE, SECOND

_BLOCKETTE = [("type", ">u2"), ("next", ">u2"), ("first", "u1"), ("second", "i1"), ("third", "u1"), ("fourth", "u1")]
_HEADER = np.dtype(
    [
        *[("sequence", "S6"), ("quality", "S1"), ("reserved", "S1"), ("id", "V12")],
        *[("year", ">u2"), ("day", ">u2"), ("hour", "u1"), ("minute", "u1"), ("second", "u1"), ("unused", "u1")],
        *[("ticks", ">u2"), ("samples", ">u2"), ("rate", ">u4"), ("activity", "u1"), ("flags", ">u2")],
        *[("blockette_count", "u1"), ("correction", ">i4"), ("data_offset", ">u2"), ("blockette_offset", ">u2")],
        ("blockettes", _BLOCKETTE, 2),
    ]
)
_DATA_ONLY, _EXTENSION = 1000, 1001  # blockettes: encoding and record size; microseconds
_TICK = 100_000


class RecordTable(NamedTuple):
    records: Samples  # bytes, a row for each record
    kinds: Integers  # alike for records of one channel, rate and encoding
    starts: Integers
    counts: Integers

    @classmethod
    def of(cls, content: bytes, size: int) -> Self | None:
        """None unless every record has `size` bytes and a plain big-endian header."""
        if size < _HEADER.itemsize or len(content) % size:
            return None
        records = np.frombuffer(content, dtype=np.uint8).reshape(-1, size)
        headers = np.ascontiguousarray(records[:, : _HEADER.itemsize]).view(_HEADER)[:, 0]
        blockettes = headers["blockettes"]
        types = blockettes["type"] * (np.arange(2) < headers["blockette_count"][:, None])
        if not _are_plain(headers, types, size):
            return None
        days = (
            (headers["year"].astype(np.int64) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)
        )
        units = {"day": DAY, "hour": HOUR, "minute": MINUTE, "second": SECOND, "ticks": _TICK}
        starts = (days - 1) * DAY + sum(headers[name].astype(np.int64) * unit for name, unit in units.items())
        starts += 1000 * (blockettes["second"] * (types == _EXTENSION)).sum(axis=1, dtype=np.int64)
        encodings = (blockettes["first"] * (types == _DATA_ONLY)).sum(axis=1, dtype=np.uint8)
        described = np.column_stack([records[:, 8:20], records[:, 32:36], encodings])
        names = described.view(f"S{described.shape[1]}")[:, 0]
        is_plain = (described == described[:1]).all()
        kinds = np.zeros(len(names), np.int64) if is_plain else np.unique(names, return_inverse=True)[1]
        return cls(records, kinds, starts, headers["samples"].astype(np.int64))

    def groups(self) -> Iterator[Integers]:
        """The rows of each kind, in file order."""
        order = np.argsort(self.kinds, kind="stable")
        yield from np.split(order, np.flatnonzero(np.diff(self.kinds[order])) + 1)

    def runs(self, rows: Integers, rate_hz: float) -> list[Integers]:
        """Split the rows wherever a record does not follow on exactly from the one before."""
        due = self.starts[rows] + np.rint(self.counts[rows] * SECOND / rate_hz).astype(np.int64)
        return np.split(rows, np.flatnonzero(self.starts[rows[1:]] != due[:-1]) + 1)


def _are_plain(headers: Samples, types: Integers, size: int) -> bool:
    blockettes, count = headers["blockettes"], headers["blockette_count"]
    sized = (types == _DATA_ONLY) & (blockettes["third"] == size.bit_length() - 1)
    conditions = (
        np.isin(headers["quality"], [b"D", b"R", b"Q", b"M"]),
        (headers["year"] > 1900) & (headers["year"] < 2100) & (headers["day"] >= 1) & (headers["day"] <= 366),
        (headers["hour"] < 24) & (headers["minute"] < 60) & (headers["second"] < 60) & (headers["ticks"] < 10_000),
        (headers["correction"] == 0) | (headers["activity"] & 2 != 0),  # none, or already applied
        (headers["blockette_offset"] == 48) & (headers["samples"] > 0) & (sized.sum(axis=1) == 1),
        (count == 1) | ((count == 2) & (blockettes["next"][:, 0] == 56) & (types == _EXTENSION).any(axis=1)),
    )
    return all(condition.all() for condition in conditions)
