"""tremorwatch status, acknowledge and silence: a running daemon, from the terminal."""

import getpass
import json
from typing import Annotated

import typer

from tremorwatch.cli.options import ConfigFile, Json
from tremorwatch.errors import SettingsError

By = Annotated[str | None, typer.Option(metavar="NAME", help="Who does this. By default, your user name.")]
Note = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the next person on duty.")]


def status(config: ConfigFile, as_json: Json = False) -> None:
    """Show every channel and the alerts in force. Exits 1 if a channel or server is not ok, or an alarm is in force."""
    from tremorwatch.cli import _known, terminal
    from tremorwatch.config.file import load_config
    from tremorwatch.live.server_health import reported_health
    from tremorwatch.state._episodes import as_it_stands, is_only_recorded
    from tremorwatch.state.view import opened_view

    with opened_view(load_config(config)) as view:
        servers = reported_health(view.config, view.client)
        channels = view.channels()
        volcanoes = view.volcanoes(channels)
    known = {channel.id for channel in channels}
    unknown = [each for each in view.channel_ids if each not in known]
    alerts = [alert for each in volcanoes for alert in each.active_alerts]
    alerts += [alert for each in channels for alert in each.active_alerts]
    if as_json:
        states = {
            "channels": [each.model_dump() for each in channels],
            "volcanoes": [each.model_dump() for each in volcanoes],
            "servers": [{"address": address, **report._asdict()} for address, report in servers.items()],
        }
        print(json.dumps(states, indent=2))
    else:
        rows = [("Volcano", "Channel", "Status", "Data age", "Regime", "Model age", "Retraining", "Silenced until")]
        for each in channels:
            last = each.last_retraining
            rows.append(
                (
                    each.volcano,
                    each.id,
                    each.status,
                    _age(each.latency_seconds),
                    each.regime_name or "",
                    _age(each.model_age_seconds),
                    f"{last.result} {last.time[:10]}" if last else "",
                    each.silence.until if each.silence else "",
                )
            )
        terminal.print_table(rows + [("", each, "never watched", *[""] * 5) for each in unknown])
        for line in (line for report in servers.values() for line in (*report.problems, *report.warnings)):
            print(line)
        for each in channels:
            if each.train_command:
                print(f"To train {each.id}: {each.train_command}")
            if (last := each.last_retraining) and last.runs_without_new_model:
                print(f"{each.id} has had no new model from {last.runs_without_new_model} run(s): {last.message}")
        print("\nAlerts in force:" if alerts else "\nNo alert is in force.")
        present = {episode: figures for each in volcanoes for episode, figures in each.present.items()}
        declared = {alert for each in volcanoes for alert in each.known_alerts}
        for alert in alerts:
            remark = " Declared known." if alert.id in declared else " Only recorded." * is_only_recorded(alert)
            terminal.print_alert(as_it_stands(alert, present), f"{remark} [{alert.id}]")
        for declaration in (declaration for each in volcanoes for declaration in each.known):
            print(f"\n{_known.in_words(declaration, view.config.time_zone)}")
    is_blind = any(each.status != "ok" for each in channels) or any(each.problems for each in servers.values())
    if unknown or is_blind or any(alert.is_alarm and not is_only_recorded(alert) for alert in alerts):
        raise typer.Exit(1)


def _age(seconds: float | None) -> str:
    from tremorwatch.times import describe_duration, nanoseconds

    return "" if seconds is None else describe_duration(nanoseconds(max(seconds, 0)))


def acknowledge(
    alert_id: Annotated[str, typer.Argument(metavar="ALERT", help="Its id, as `status` and every notice give it.")],
    config: ConfigFile,
    by: By = None,
    note: Note = "",
) -> None:
    """Record that someone has seen an alert and is dealing with it."""
    from tremorwatch.config.file import load_config
    from tremorwatch.state.schemas import Remark
    from tremorwatch.state.view import opened_view

    remark = Remark.checked({"by": by or getpass.getuser(), "note": note}, "the acknowledgement")
    with opened_view(load_config(config)) as view:
        made = view.annotations.acknowledge(alert_id, remark.by, remark.note)
    if made is None:
        raise SettingsError(f"There is no alert {alert_id}. `tremorwatch status` lists those in force, with their ids.")
    print(f"Acknowledged by {made.by} at {made.time}.")


def silence(
    channel: Annotated[str, typer.Argument(metavar="CHANNEL", help="NET.STA.LOC.CHA")],
    config: ConfigFile,
    duration: Annotated[str | None, typer.Option("--for", metavar="TIME", help="How long: 45m, 2h, 3d.")] = None,
    lift: Annotated[bool, typer.Option("--lift", help="End the silence now.")] = False,
    by: By = None,
    note: Note = "",
) -> None:
    """Send no notices about a channel for a time. It is still watched, and still counts for its volcano."""
    from tremorwatch.config.file import load_config
    from tremorwatch.state.schemas import SilenceRequest
    from tremorwatch.state.view import opened_view
    from tremorwatch.times import MINUTE, parse_duration
    from tremorwatch.waveforms.packet import plain_channel_id

    if lift == (duration is not None):
        raise SettingsError("Give either --for TIME, like --for 2h, or --lift.")
    with opened_view(load_config(config)) as view:
        if (channel := plain_channel_id(channel)) not in view.channel_ids:
            raise SettingsError(f"{channel} is not in {config}. `tremorwatch status` lists the channels.")
        if duration is None:
            view.annotations.lift_silence(channel)
            print(f"{channel} is not silenced.")
            return
        values = {"minutes": parse_duration(duration) / MINUTE, "by": by or getpass.getuser(), "note": note}
        asked = SilenceRequest.checked(values, "the silence")
        made = view.annotations.silence(channel, round(asked.minutes * MINUTE), asked.by, asked.note)
    print(f"{channel} is silenced until {made.until}.")
