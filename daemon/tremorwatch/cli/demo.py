"""tremorwatch demo"""

from typing import Annotated

import typer

DEFAULT_PORT = 8080


def demo(
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help=f"For HTTP. By default {DEFAULT_PORT}, or any free one."),
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Watch a synthetic volcano with the real daemon. Needs no network and no set-up."""
    import logging
    import tempfile
    import threading
    import time
    import webbrowser
    from pathlib import Path

    from tremorwatch.cli import terminal
    from tremorwatch.listening import first_free_port
    from tremorwatch.monitor.alerts import Alert
    from tremorwatch.service import demonstration
    from tremorwatch.service.daemon import Daemon
    from tremorwatch.simulator.server import SeedLinkServer
    from tremorwatch.state._episodes import is_only_recorded

    def announce(url: str) -> None:
        print(f"The daemon is at {url}\n{demonstration.STORY} Ctrl-C stops it.\n", flush=True)
        if browser and demonstration.has_screen():
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

    def show(alert: Alert) -> None:
        if not (alert.kind == "station" and is_only_recorded(alert)):  # the volcano's alert has said it
            terminal.print_alert(alert)

    port = first_free_port([DEFAULT_PORT, 0] if port is None else [port], "--port")
    terminal.start_logging(logging.WARNING)
    print("tremorwatch demo: three stations on a synthetic volcano. None of this data is real.", flush=True)
    volcano = demonstration.volcano_at(time.time_ns(), crisis=True)
    with (
        tempfile.TemporaryDirectory(prefix="tremorwatch-demo-") as folder,
        SeedLinkServer(volcano, speed=demonstration.CRISIS_SPEED) as server,
    ):
        with terminal.progress("Training a map for each station") as advance:
            demonstration.train_models(volcano, Path(folder), advance)
        config = demonstration.config_for(volcano, Path(folder), server.port, port)
        raise typer.Exit(Daemon(lambda: config, on_ready=announce, on_alert=show).run())
