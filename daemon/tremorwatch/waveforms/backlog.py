"""What a SeedLink server still holds of a channel, for those who have no other archive."""

import time
from contextlib import closing
from pathlib import Path

from tremorwatch.errors import WaveformError
from tremorwatch.times import MINUTE, SECOND, format_time
from tremorwatch.waveforms.clients import client_for, offered_channels
from tremorwatch.waveforms.link import LinkError, Server
from tremorwatch.waveforms.miniseed import record_spans

_PATIENCE_SECONDS = 15
_MOST_BYTES = 2**30
_NEAR_ENOUGH = 10 * MINUTE


def fetch_backlog(server: Server, channel: str, duration: int, path: Path) -> Path:
    """Write the last `duration` of the channel's records to `path`."""
    offered = offered_channels(server)
    if channel not in offered:
        raise WaveformError(f"SeedLink {server.address} does not offer {channel}. Run `tremorwatch check`.")
    end = min(offered[channel] or time.time_ns(), time.time_ns())
    impatient = server.model_copy(update={"timeout_seconds": min(server.timeout_seconds, _PATIENCE_SECONDS)})
    reached, failure = 0, None
    with closing(client_for(server)(impatient, {channel: end - duration})) as link, path.open("wb") as file:
        try:
            link.open()
            for record in link.records():
                for found, span in record_spans(record):
                    if found == channel:
                        file.write(record)
                        reached = max(reached, span.end)
                if reached >= end - SECOND:
                    break
                if file.tell() > _MOST_BYTES:
                    raise WaveformError(f"The backlog of {channel} is over 1 GiB. Give a shorter --last.")
        except LinkError as error:
            failure = error
    if not reached:
        raise WaveformError(
            f"SeedLink {server.address} sent no past data of {channel}. Set training.archive or training.fdsn."
        )
    if failure and offered[channel] and reached < end - _NEAR_ENOUGH:
        raise WaveformError(f"The backlog of {channel} stopped at {format_time(reached)}: {failure}. Try again.")
    return path
