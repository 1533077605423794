"""tremorwatch serve-seedlink"""

import signal
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from tremorwatch.cli.options import End, Start, Waveforms
from tremorwatch.errors import SettingsError

if TYPE_CHECKING:
    from tremorwatch.simulator.source import Source

Port = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")]
Host = Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")]


def serve_seedlink(
    waveforms: Waveforms,
    port: Port = 18000,
    speed: Annotated[float, typer.Option(metavar="X", help="Data seconds a second; 0 for no limit.")] = 1,
    host: Host = "127.0.0.1",
    start: Start = None,
    end: End = None,
) -> None:
    """Serve waveform files over SeedLink, with their own timestamps."""
    from tremorwatch.cli import terminal
    from tremorwatch.simulator.source import Recording
    from tremorwatch.times import span_between

    if not speed >= 0:
        raise SettingsError(
            f"--speed {speed:g} is not a speed. Give data seconds a second, like 60, or 0 for no limit."
        )
    span = span_between(start, end)
    archive = terminal.open_archive(waveforms)
    source = Recording(archive.all_packets(span))
    terminal.report_damage(archive)
    serve_until_stopped(source, host, port, speed)


def serve_until_stopped(source: "Source", host: str, port: int, speed: float) -> None:
    from tremorwatch.cli import terminal
    from tremorwatch.simulator.server import SeedLinkServer

    for number in signal.SIGTERM, signal.SIGINT:
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), SeedLinkServer(source, host=host, port=port, speed=speed) as server:
        for channel, extent in sorted(source.streams().items()):
            terminal.say(f"{channel}  {extent}")
        terminal.say(f"Serving SeedLink on {host}:{server.port}. Ctrl-C stops it.")
        while True:
            time.sleep(3600)
