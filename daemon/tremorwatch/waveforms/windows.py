"""Packets into continuous runs, and runs into windows on a grid counted from the Unix epoch.

Window number `slot` begins at `slot * step`. Its first sample is found from the timestamp of the packet that holds it,
so neither the cut into packets, nor where the stream began, nor a drifting clock changes a window.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tremorwatch.arrays import Floats, Samples
from tremorwatch.times import SECOND, nanoseconds
from tremorwatch.waveforms.packet import Packet, nominal_rate, same_rate

# A sample up to this share of an interval before the grid time still opens the window. Digitisers favour round
# offsets such as 0 and 1/2, where jitter in a timestamp would otherwise tip the choice.
_LEAD_SAMPLES = 0.2871
_MOST_WINDOWS = 512  # in one batch, to bound memory
_NO_SAMPLES: Samples = np.empty(0, np.int8)


class Windows(NamedTuple):
    """Windows in consecutive slots, one a row."""

    first_slot: int
    rate_hz: float
    samples: Floats


class Windower:
    """Cuts one channel. No window spans a gap or a change of rate; of samples sent twice, the first are kept."""

    def __init__(
        self, window_seconds: float, step_seconds: float, next_slot: int | None = None, *, shared: bool = False
    ) -> None:
        """`shared` windows may be views of the same samples, which saves copying them. They must not be changed."""
        self._shared = shared
        self._window_seconds = window_seconds
        self._step = nanoseconds(step_seconds)
        self.next_slot = next_slot  # the first window not yet delivered
        self.faults: Counter[str] = Counter()
        self._due: int | None = None  # when the next sample of the run is due
        self._rate_hz = 0.0
        self._buffer = _NO_SAMPLES  # as narrow as the packets' own, which halves what a channel holds
        self._offsets: list[int] = []  # where next_slot and the slots after it begin in the buffer

    def push(self, packet: Packet) -> Iterator[Windows]:
        packet = self._without_overlap(packet)
        if not len(packet.samples):
            return
        if not self._continues_run(packet):
            self._begin_run(packet)
        self._due = packet.end
        most_samples = math.ceil(_MOST_WINDOWS * self._step / SECOND * packet.rate_hz)
        for first in range(0, len(packet.samples), most_samples):
            self._append(packet if len(packet.samples) <= most_samples else packet.cut(first, first + most_samples))
            if windows := self._take_complete():
                yield windows

    def _without_overlap(self, packet: Packet) -> Packet:
        if self._due is None or (seen := round(packet.position_of(self._due))) <= 0:
            return packet
        self.faults["overlap"] += 1
        return packet.cut(seen)

    def _continues_run(self, packet: Packet) -> bool:
        if self._due is None:
            return False
        if not same_rate(packet.rate_hz, self._rate_hz):
            self.faults["rate_change"] += 1
            return False
        if round(packet.position_of(self._due)) < 0:
            self.faults["gap"] += 1
            return False
        return True

    def _begin_run(self, packet: Packet) -> None:
        self._rate_hz = nominal_rate(packet.rate_hz)
        self._buffer, self._offsets = _NO_SAMPLES, []
        first_slot = (packet.start - nanoseconds((1 - _LEAD_SAMPLES) / packet.rate_hz)) // self._step + 1
        self.next_slot = first_slot if self.next_slot is None else max(first_slot, self.next_slot)

    def _append(self, packet: Packet) -> None:
        assert self.next_slot is not None
        while True:
            opens = (self.next_slot + len(self._offsets)) * self._step
            index = math.ceil(packet.position_of(opens) - _LEAD_SAMPLES)
            if index >= len(packet.samples):
                break
            self._offsets.append(len(self._buffer) + max(index, 0))
        self._buffer = np.concatenate([self._buffer, packet.samples])

    def _take_complete(self) -> Windows | None:
        assert self.next_slot is not None
        length = max(1, round(self._window_seconds * self._rate_hz))
        complete = [offset for offset in self._offsets if offset + length <= len(self._buffer)]
        windows = None
        if complete:
            rows = _rows(self._buffer.astype(np.float64, copy=False), complete, length)
            windows = Windows(self.next_slot, self._rate_hz, rows if self._shared else rows.copy())
            self.next_slot += len(complete)
        waiting = self._offsets[len(complete) :]
        spent = waiting[0] if waiting else len(self._buffer)
        self._buffer, self._offsets = self._buffer[spent:].copy(), [offset - spent for offset in waiting]
        return windows


def _rows(samples: Floats, offsets: list[int], length: int) -> Floats:
    """A view, if they are evenly spaced."""
    if len(offsets) == 1:
        return samples[None, offsets[0] : offsets[0] + length]
    steps = np.diff(offsets)
    if steps.min() < steps.max() or not steps[0]:
        return np.array([samples[at : at + length] for at in offsets])
    return sliding_window_view(samples, length, writeable=True)[offsets[0] : offsets[-1] + 1 : steps[0]]
