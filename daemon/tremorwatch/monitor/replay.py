"""The engine over files."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial

from tremorwatch.model.analysis import analyse
from tremorwatch.monitor.engine import Update
from tremorwatch.monitor.level_engine import LevelEngine
from tremorwatch.parallel import switching_every
from tremorwatch.times import ALL_TIME, SECOND, Span
from tremorwatch.waveforms.archive import Archive
from tremorwatch.waveforms.packet import Packet

_SWITCH_SECONDS = 0.00002  # the other threads need the interpreter only for a moment, between two long calls


def replay_channel(
    engine: LevelEngine,
    archive: Archive,
    span: Span = ALL_TIME,
    on_progress: Callable[[float], None] = lambda share: None,
    threads: int = 1,
) -> Iterator[Update]:
    """What a daemon told to start at `span.start` would have made of these samples, with any number of threads."""
    if span.start > ALL_TIME.start:
        engine.skip_to(span.start)
        span = span._replace(start=span.start - SECOND)  # the first window may open with the sample before
    packets = archive.packets(engine.channel, span, on_progress)
    if threads > 1:
        yield from _push_in_threads(engine, packets, threads - 1)
    else:
        yield from (update for packet in packets for update in engine.push(packet))
    if rows := engine.last_ballots():
        yield Update(None, [], rows)


def _push_in_threads(engine: LevelEngine, packets: Iterator[Packet], others: int) -> Iterator[Update]:
    """Other threads decode and make spectra, which needs no state, while this one runs the map and the rules."""
    read = partial(copy_context().run, next, packets, None)  # in this context, so that it reaches the account
    with switching_every(_SWITCH_SECONDS), ThreadPoolExecutor(others) as pool:
        coming = pool.submit(read)
        while packet := coming.result():
            cuts = list(engine.cut(packet))
            analyses, coming = pool.map(analyse, cuts), pool.submit(read)
            yield from engine.judge(packet, zip(cuts, analyses, strict=True))
