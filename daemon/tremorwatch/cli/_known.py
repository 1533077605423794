"""tremorwatch known ..."""

import getpass
import json
from typing import TYPE_CHECKING, Annotated

import typer

from tremorwatch.cli.operate import By, Note
from tremorwatch.cli.options import ConfigFile, Json
from tremorwatch.errors import SettingsError

if TYPE_CHECKING:
    from tremorwatch.store._known import Declaration

app = typer.Typer(no_args_is_help=True, help="Declare, list and withdraw known activity.", rich_markup_mode=None)


@app.command()
def declare(
    config: ConfigFile,
    volcano: Annotated[
        str | None, typer.Argument(metavar="[VOLCANO]", help="Not needed with --alert, or if there is only one.")
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Friday, 'Friday 17:00', 2025-03-28 or ISO 8601. A day alone means its end, in your time_zone.",
        ),
    ] = None,
    duration: Annotated[str | None, typer.Option("--for", metavar="TIME", help="How long: 12h, 3d.")] = None,
    alert: Annotated[
        str | None, typer.Option(metavar="ID", help="Only this alert's activity. By default, all of the last day.")
    ] = None,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
) -> None:
    """Send no notices or reminders of the present activity. What is stronger, longer or different is still told."""
    from tremorwatch.config.file import load_config
    from tremorwatch.state import _declaring as declaring
    from tremorwatch.state.view import opened_view
    from tremorwatch.times import MINUTE, parse_duration

    if (until is None) == (duration is None):
        raise SettingsError("Give either --until TIME, like --until Friday, or --for TIME, like --for 3d.")
    minutes = None if duration is None else parse_duration(duration) / MINUTE
    with opened_view(load_config(config)) as view:
        if volcano is None and alert is not None:
            if (found := view.reader.alert(alert)) is None:
                raise SettingsError(f"There is no alert {alert}. `tremorwatch status` lists those in force.")
            volcano = found["volcano"]
        if volcano is None and len(view.config.volcano) != 1:
            raise SettingsError(f"{config} has several volcanoes. Name one, or give --alert ID.")
        values = {"volcano": view.config.volcano[0].name if volcano is None else volcano, "alert": alert}
        values |= {"until": until, "by": by or getpass.getuser(), "note": note}
        made = declaring.declare(view, declaring.KnownRequest.checked(values | {"minutes": minutes}, "the declaration"))
    if as_json:
        print(made.model_dump_json(indent=2))
    else:
        print(in_words(made, view.config.time_zone), "What is stronger, longer or different is still told.", sep="\n")


@app.command("list")
def list_declarations(
    config: ConfigFile,
    volcano: Annotated[str | None, typer.Argument(metavar="[VOLCANO]", help="By default, all.")] = None,
    as_json: Json = False,
) -> None:
    """Show the declarations, newest first: those in force, and those that have expired or were withdrawn."""
    from tremorwatch.config.file import load_config
    from tremorwatch.state._declaring import on_record
    from tremorwatch.state.view import opened_view

    with opened_view(load_config(config)) as view:
        found = on_record(view, volcano)
    if as_json:
        print(json.dumps([each.model_dump() for each in found], indent=2))
    else:
        print("\n".join(in_words(each, view.config.time_zone) for each in found) or "Nothing has been declared known.")


@app.command()
def withdraw(
    declaration_id: Annotated[str, typer.Argument(metavar="ID", help="As `known list` and `status` give it.")],
    config: ConfigFile,
    by: By = None,
    note: Note = "",
) -> None:
    """End a declaration now. It stays on record."""
    from tremorwatch.config.file import load_config
    from tremorwatch.state import _declaring as declaring
    from tremorwatch.state.schemas import Remark
    from tremorwatch.state.view import opened_view

    remark = Remark.checked({"by": by or getpass.getuser(), "note": note}, "the withdrawal")
    with opened_view(load_config(config)) as view:
        print(in_words(declaring.withdraw(view, declaration_id, remark), view.config.time_zone))


def in_words(declaration: "Declaration", time_zone: str) -> str:
    from zoneinfo import ZoneInfo

    from tremorwatch.notify.message import _both_times

    def deed(verb: str, time: str, by: str, note: str) -> str:
        return f"  {verb} {_both_times(time, zone)}{f' by {by}' * bool(by)}{f': {note}' * bool(note)}"

    zone, withdrawal = ZoneInfo(time_zone), declaration.withdrawal
    state = "Known" if declaration.is_in_force else "Withdrawn, was known" if withdrawal else "Expired, was known"
    lines = [
        f"{state} at {declaration.volcano} until {_both_times(declaration.until, zone)} [{declaration.id}]",
        f"  {declaration.description}",
        deed("Declared", declaration.time, declaration.by, declaration.note),
    ]
    return "\n".join(lines + ([deed("Withdrawn", **withdrawal.model_dump())] if withdrawal else []))
