"""tremorwatch simulate"""

from pathlib import Path
from typing import Annotated

import typer

from tremorwatch.cli.serve_seedlink import Host, Port, serve_until_stopped


def simulate(
    models: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write a model for each station.")],
    port: Port = 18000,
    host: Host = "127.0.0.1",
) -> None:
    """Serve the demo's synthetic volcano over SeedLink for ever, to try a deployment with."""
    from tremorwatch.cli import terminal
    from tremorwatch.service import demonstration

    volcano = demonstration.lasting_volcano()
    with terminal.progress("Training a map for each synthetic station") as advance:
        demonstration.train_models(volcano, models, advance)
    serve_until_stopped(volcano, host, port, demonstration.SPEED)
