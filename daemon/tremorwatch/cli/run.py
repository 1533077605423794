"""tremorwatch run"""

import typer

from tremorwatch.cli.options import ConfigFile


def run(config: ConfigFile) -> None:
    """Run the daemon: SeedLink in; alerts to Redis, and state and metrics over HTTP."""
    from tremorwatch.cli.terminal import start_logging
    from tremorwatch.service.config import load_config
    from tremorwatch.service.daemon import Daemon

    start_logging()
    raise typer.Exit(Daemon(lambda: load_config(config)).run())
