"""A discovery in words and tables, for the terminal and the report alike. In each table the header comes first."""

from typing import Any

import numpy as np

from tremorwatch.wavefield.discovery import Discovery, Labelling
from tremorwatch.wavefield.selection import STAGES, Selection
from tremorwatch.wavefield.table import FeatureTable

Rows = list[tuple[str, ...]]
_TRAITS = 3


def facts(
    discovery: Discovery, table: FeatureTable, labelling: Labelling, selection: Selection | None
) -> list[tuple[str, str]]:
    described, (low, high) = discovery.description, table.settings.band_hz
    lines = [
        (
            "Windows",
            f"{len(table.starts)} of {table.settings.window_seconds:.3g} s at {low:g}-{high:g} Hz, from "
            f"{len(set(table.records.tolist()))} record(s)",
        )
    ]
    if selection:
        lines.append(
            ("Features", "; ".join(f"{name}: {len(selection.columns(stage))}" for stage, name in enumerate(STAGES, 1)))
        )
    else:
        lines.append(
            ("Unfamiliar", f"{unfamiliar_share(discovery, labelling):.1%} of the windows, against 1 % when it was made")
        )
    grid = described.grid
    return [
        *lines,
        ("Selected", " ".join(described.selected)),
        ("Map", f"{grid.columns} x {grid.rows}, in {discovery.clusters} clusters"),
    ]


def unfamiliar_share(discovery: Discovery, labelling: Labelling) -> float:
    return float(np.mean(labelling.bmu_errors > discovery.description.usual_error))


def cluster_rows(discovery: Discovery, labelling: Labelling) -> Rows:
    rows: Rows = [("Cluster", "Windows", "Stands out by (deviations)")]
    for cluster in range(discovery.clusters):
        centre = discovery.map.som.code_vectors[discovery.node_clusters == cluster].mean(axis=0)
        traits = (
            f"{discovery.description.selected[each]} {centre[each]:+.1f}"
            for each in np.argsort(-np.abs(centre))[:_TRAITS]
        )
        rows.append((str(cluster + 1), f"{np.mean(labelling.clusters == cluster):.1%}", ", ".join(traits)))
    return rows


def fate_rows(selection: Selection) -> Rows:
    rows: Rows = [("Feature", "Family", "Range", "Z", "Fate", "Reason")]
    for name, family, share, z, stage, reason in sorted(selection.fates, key=lambda fate: (-fate.stage, -fate.runs_z)):
        fate = "selected" if stage == len(STAGES) else f"dropped at level {stage}"
        rows.append((name, family, f"{share:.0%}", f"{z:.1f}", fate, reason))
    return rows


def error_rows(errors: dict[str, dict[str, Any]]) -> Rows:
    """For each class, its false positives and negatives by node, as in the paper's table 5."""

    def percent(share: float | None) -> str:
        return "-" if share is None else f"{100 * share:.0f}"

    classes = errors[STAGES[0]]["by_node"]["classes"]
    rows: Rows = [
        ("Features", "Count", "Error by cluster (%)", "By node (%)", *(f"{name} FP / FN" for name in classes))
    ]
    for name, each in errors.items():
        totals = (
            f"{100 * each[kind]['error']:.1f} ± {100 * each[kind]['deviation']:.1f}"
            for kind in ("by_cluster", "by_node")
        )
        by_class = (" / ".join(map(percent, own.values())) for own in each["by_node"]["classes"].values())
        rows.append((name if name in STAGES else f"{name} alone", f"{each['features']:.0f}", *totals, *by_class))
    return rows
