"""Gather the spectra that a model is fitted to, in bounded memory."""

import hashlib
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tremorwatch import account
from tremorwatch._alarm.measure.activity import WindowLevels
from tremorwatch.errors import WaveformError
from tremorwatch.model.stream import Batch, Spectra, SpectrumStream
from tremorwatch.spectra.settings import SpectrumSettings
from tremorwatch.times import HOUR, Span
from tremorwatch.waveforms.packet import Packet, nominal_rate, outside

MAX_VALUES = 36_000_000  # spectra times bins: 30 days with the default settings
_BLOCK = 7 * HOUR  # long enough to see regimes persist, and out of step with day and night


@dataclass(frozen=True)
class TrainingSet:
    channel: str
    rate_hz: float
    settings: SpectrumSettings  # with the band that was really used
    spectra: Spectra
    excluded: tuple[Span, ...]
    faults: Counter[str]
    spectra_seen: int  # more than were kept, if the record was long
    levels: Sequence[WindowLevels] = ()  # of the same hours, clipped windows too

    @property
    def duration(self) -> int:
        return len(self.spectra.slots) * self.settings.step


def gather(
    packets: Iterable[Packet], settings: SpectrumSettings, excluded: Sequence[Span] = (), *, narrow_band: bool = True
) -> TrainingSet:
    """Of a record too long to hold, whole blocks of hours are kept, scattered over its length."""
    packets = outside(packets, excluded)
    first = next(packets, None)
    if first is None:
        raise WaveformError("Every sample is in an excluded span. Exclude less, or give more data.")
    rate_hz = nominal_rate(first.rate_hz)
    settings = settings.narrowed_for(rate_hz) if narrow_band else settings
    if not settings.fits_rate(rate_hz):
        raise WaveformError(
            f"{first.channel} has {rate_hz:g} samples a second, so nothing above {rate_hz / 2:g} Hz, but the band "
            f"reaches {settings.band_hz[1]:g} Hz. Lower the band, or leave it out to have it narrowed."
        )
    stream = SpectrumStream(settings)
    batches = (batch for packet in itertools.chain([first], packets) for batch in stream.push(packet))
    blocks, seen = _keep_blocks(batches, settings)
    kept = [batch.spectra for batch in blocks if batch.spectra]
    if not kept:
        found = ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in stream.faults.most_common())
        raise WaveformError(
            f"{first.channel} has no usable window of {settings.window_seconds:g} s{f' ({found})' if found else ''}. "
            "Give at least an hour from a working sensor."
        )
    account.leave_out_faults(first.channel, stream.faults)
    spectra = Spectra(*(np.concatenate(column) for column in zip(*kept, strict=True)))
    levels = [(each.slots, each.levels, each.transients) for each in blocks if each.levels]
    return TrainingSet(first.channel, rate_hz, settings, spectra, tuple(excluded), stream.faults, seen, levels)


def _keep_blocks(batches: Iterable[Batch], settings: SpectrumSettings) -> tuple[list[Batch], int]:
    most = MAX_VALUES // len(settings.frequencies_hz)
    blocks: dict[int, list[Batch]] = defaultdict(list)
    lowest_dropped = b"\xff" * 9
    seen = held = 0
    for rest in batches:
        seen += _usable(rest)
        for number in np.unique(rest.slots * settings.step // _BLOCK).tolist():
            part, rest = rest.split(-(-(number + 1) * _BLOCK // settings.step))
            if _lot(number) < lowest_dropped:
                blocks[number].append(part)
                held += _usable(part)
        while held > most and len(blocks) > 1:
            loser = max(blocks, key=_lot)
            lowest_dropped = _lot(loser)
            held -= sum(map(_usable, blocks.pop(loser)))
    return [part for number in sorted(blocks) for part in blocks[number]], seen


def _usable(batch: Batch) -> int:
    return len(batch.spectra.slots) if batch.spectra else 0


def _lot(block: int) -> bytes:
    return hashlib.blake2b(str(block).encode(), digest_size=8).digest()
