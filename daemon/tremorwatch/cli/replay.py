"""tremorwatch replay"""

from pathlib import Path
from typing import Annotated

import typer

from tremorwatch.cli.options import (
    Channel,
    End,
    FigureFormat,
    Figures,
    Json,
    Report,
    RuleSettings,
    Sensitivity,
    Start,
    Waveforms,
    rule_changes,
)
from tremorwatch.errors import SettingsError


def replay(
    waveforms: Waveforms,
    model: Annotated[Path | None, typer.Option("--model", metavar="MODEL", help="The model of one channel.")] = None,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="Instead, a daemon's whole network.")] = None,
    channel: Channel = None,
    start: Start = None,
    end: End = None,
    sensitivity: Sensitivity = None,
    assignments: RuleSettings = None,
    stationxml: Annotated[Path | None, typer.Option(metavar="FILE", help="For amplitudes in physical units.")] = None,
    as_json: Json = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every reading here.")] = None,
    report: Report = None,
    figures: Figures = None,
    figure_format: FigureFormat = "png",
) -> None:
    """Run the daemon's engine over files, and print its alerts."""
    from tremorwatch.cli.replaying import network_job, run_job, single_job
    from tremorwatch.reports.destination import Destination
    from tremorwatch.times import span_between

    span, changes = span_between(start, end), rule_changes(sensitivity, assignments)
    destination = Destination.checked_for(report, figures, figure_format, beside=model or config)
    if model and not config:
        job = single_job(waveforms, model, channel, changes, stationxml)
    elif config and not (model or channel or stationxml):
        job = network_job(waveforms, config, changes)
    else:
        raise SettingsError("Give either --model MODEL, or --config FILE with no --model, --channel or --stationxml.")
    run_job(job, span, as_json=as_json, csv=csv, destination=destination)
