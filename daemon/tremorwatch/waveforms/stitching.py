"""The packets of one span as a single run of samples."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tremorwatch.arrays import Floats
from tremorwatch.times import Span
from tremorwatch.waveforms.packet import Packet, nominal_rate, same_rate


def stitched(packets: Iterable[Packet], span: Span) -> Packet | None:
    """As floats, with NaN in the gaps. Of samples sent twice the first are kept, and a change of rate ends the run."""
    first, pieces, due = None, [], 0
    for packet in packets:
        piece = packet.within(span) if packet.span.overlaps(span) else None
        if piece is None or not len(piece.samples):
            continue
        if first is None:
            first, due = piece, piece.start
        if not same_rate(piece.rate_hz, first.rate_hz):
            break
        seen = round(piece.position_of(due))
        pieces += [np.full(max(-seen, 0), np.nan), piece.samples[max(seen, 0) :]]
        due = max(due, piece.end)
    if first is None:
        return None
    return replace(first, rate_hz=nominal_rate(first.rate_hz), samples=np.concatenate(pieces, dtype=np.float64))


def bridged(samples: Floats) -> Floats:
    """With a straight line across each gap."""
    known = np.flatnonzero(np.isfinite(samples))
    return np.interp(np.arange(len(samples)), known, samples[known])
