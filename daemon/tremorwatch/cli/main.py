"""The `tremorwatch` command."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from tremorwatch import __version__
from tremorwatch.cli import (
    _known,
    check,
    demo,
    evaluate,
    events,
    history,
    hvsr,
    init,
    inspect,
    model,
    operate,
    replay,
    retrain,
    run,
    serve_seedlink,
    serve_winston,
    simulate,
    source,
    train,
    wavefield,
)
from tremorwatch.errors import TremorwatchError

BAD_INPUT = 2
_LONG_RUNNING = "run", "demo", "serve-seedlink", "serve-winston"  # these give their account once they have started

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(demo.demo)
app.command()(init.init)
app.command()(inspect.inspect)
app.command()(train.train)
app.command()(retrain.retrain)
app.command()(replay.replay)
app.command()(evaluate.evaluate)
app.command()(run.run)
app.command()(check.check)
app.command()(operate.status)
app.command()(operate.acknowledge)
app.command()(operate.silence)
app.command()(check.notify_test)
app.command()(serve_seedlink.serve_seedlink)
app.command()(serve_winston.serve_winston)
app.command()(simulate.simulate)
app.command()(hvsr.hvsr)
app.add_typer(_known.app, name="known")
app.add_typer(model.app, name="model")
app.add_typer(source.app, name="source")
app.add_typer(history.app, name="history")
app.add_typer(events.app, name="events")
app.add_typer(wavefield.app, name="wavefield")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tremorwatch {__version__}")
        raise typer.Exit


@app.callback()
def tremorwatch(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
    context: typer.Context = None,  # type: ignore[assignment]
) -> None:
    """Watch a volcano's seismic spectra with a self-organising map. To see it at work: tremorwatch demo"""
    if context and context.invoked_subcommand not in _LONG_RUNNING:
        from tremorwatch.cli import terminal  # it loads NumPy, which `run` must set up first

        context.with_resource(terminal.accounting())


def main() -> None:
    gc.set_threshold(
        50_000
    )  # the libraries load as lasting objects, and searching those for garbage takes half a second
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # under cron, the locale may know only ASCII
    try:
        app(prog_name="tremorwatch")
    except TremorwatchError as error:
        print("Error:", " ".join(str(error).splitlines()), file=sys.stderr)
        sys.exit(BAD_INPUT)
