"""What a SeedLink server still holds of a channel, for those who have no other archive."""

import time
from contextlib import closing, suppress
from pathlib import Path

from tremorwatch.errors import WaveformError
from tremorwatch.times import SECOND
from tremorwatch.waveforms.clients import client_for, offered_channels
from tremorwatch.waveforms.link import LinkError, Server
from tremorwatch.waveforms.miniseed import record_spans

_PATIENCE_SECONDS = 15
_MOST_BYTES = 2**30


def fetch_backlog(server: Server, channel: str, duration: int, path: Path) -> Path:
    """Write the last `duration` of the channel's records to `path`."""
    offered = offered_channels(server)
    if channel not in offered:
        raise WaveformError(f"SeedLink {server.address} does not offer {channel}. Run `tremorwatch check`.")
    end = min(offered[channel] or time.time_ns(), time.time_ns())
    impatient = server.model_copy(update={"timeout_seconds": min(server.timeout_seconds, _PATIENCE_SECONDS)})
    with (
        closing(client_for(server)(impatient, {channel: end - duration})) as link,
        path.open("wb") as file,
        suppress(LinkError),
    ):
        link.open()
        for record in link.records():
            ends = [span.end for found, span in record_spans(record) if found == channel]
            file.write(record if ends else b"")
            if any(each >= end - SECOND for each in ends) or file.tell() > _MOST_BYTES:
                break
    if not path.stat().st_size:
        raise WaveformError(
            f"SeedLink {server.address} sent no past data of {channel}. Set training.archive or training.fdsn."
        )
    return path
