"""tremorwatch model ..."""

from pathlib import Path
from typing import Annotated

import typer

from tremorwatch.cli.options import Clusters, CutAt, Json, cut_changes
from tremorwatch.errors import SettingsError

app = typer.Typer(no_args_is_help=True, help="Look at a model file, or change it.", rich_markup_mode=None)

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="A model file.", show_default=False)]


@app.command()
def info(path: ModelFile, as_json: Json = False) -> None:
    """Describe a model: its data, settings, quality and regimes."""
    from tremorwatch.cli.model_summary import print_model
    from tremorwatch.model.file import load_model

    print_model(load_model(path), path, as_json=as_json)


@app.command()
def label(
    path: ModelFile,
    regime: Annotated[int, typer.Argument(metavar="REGIME", help="Its id, as `model info` lists it.")],
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="What alerts call it.")] = None,
    colour: Annotated[
        str | None, typer.Option("--colour", "--color", metavar="#RRGGBB", help="How figures draw it.")
    ] = None,
    severity: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="Of entering it: info, warning or critical.")
    ] = None,
) -> None:
    """Name a regime, give it a colour, or set the severity of entering it."""
    from tremorwatch.cli.model_summary import print_model
    from tremorwatch.model.file import load_model, save_model

    changes = {
        key: value for key, value in (("name", name), ("colour", colour), ("severity", severity)) if value is not None
    }
    if not changes:
        raise SettingsError("There is nothing to change. Give --name, --colour or --severity.")
    print_model(save_model(load_model(path).relabelled(regime, changes), path), path, as_json=False)


@app.command()
def recut(
    path: ModelFile,
    clusters: Clusters = None,
    cut_at: CutAt = None,
    by: Annotated[
        str, typer.Option(metavar="RULE", help="Otherwise: time_coherence or davies_bouldin.")
    ] = "time_coherence",
) -> None:
    """Cut a model's map into other clusters, without retraining. `model rollback` undoes it."""
    from tremorwatch.cli.model_summary import print_model
    from tremorwatch.model import lineage
    from tremorwatch.model.file import load_model
    from tremorwatch.model.recipe import Cut
    from tremorwatch.model.versions import promote

    cut = Cut.checked(cut_changes(clusters, cut_at).get("cut", {"by": by.replace("-", "_")}), "the cut")
    print_model(promote(lineage.recut(load_model(path), cut), path), path, as_json=False)


@app.command()
def rollback(path: ModelFile) -> None:
    """Bring back the version from before the last retraining or recut."""
    from tremorwatch.cli.model_summary import print_model
    from tremorwatch.model.versions import roll_back

    print_model(roll_back(path), path, as_json=False)
