"""The engine over files."""

from collections.abc import Callable, Iterable, Iterator

from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.engine import Engine, Update
from tremorwatch.monitor.network import NetworkVote
from tremorwatch.times import ALL_TIME, SECOND, Span
from tremorwatch.waveforms.archive import Archive


def replay_channel(
    engine: Engine, archive: Archive, span: Span = ALL_TIME, on_progress: Callable[[float], None] = lambda share: None
) -> Iterator[Update]:
    """What a daemon told to start at `span.start` would have made of these samples."""
    if span.start > ALL_TIME.start:
        engine.skip_to(span.start)
        span = span._replace(start=span.start - SECOND)  # the first window may open with the sample before
    for packet in archive.packets(engine.channel, span, on_progress):
        yield from engine.push(packet)


def network_alerts(votes: Iterable[NetworkVote]) -> list[Alert]:
    """Count votes whose ballots are all in."""
    return [alert for vote in votes for alert in vote.count_until(max(map(vote.last_minute, vote.channels)))]
