"""Results as files for other programs."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tremorwatch.hvsr.analysis import Analysis, Estimate
from tremorwatch.output import replacing, significant, write_table

_OWN_COLUMNS = ("site", "start", "end", "f0_hz", "f0_uncertainty_hz", "a0", "reliable", "clear", "stable", "depth_m")
_CLASSICAL_COLUMNS = ("f0_hz", "f0_uncertainty_hz", "a0", "reliable", "clear")
CurveRow = tuple[str, str, str, float, float, float, float]


def write_sites(path: Path, results: Sequence[dict[str, Any]]) -> None:
    """A row for each site, from its JSON."""
    header = [
        *_OWN_COLUMNS,
        *(f"classical_{name}" for name in _CLASSICAL_COLUMNS),
        "north_f0_hz",
        "east_f0_hz",
        "error",
    ]
    rows = (
        [
            *(each.get(name) for name in _OWN_COLUMNS),
            *(each.get("classical", {}).get(name) for name in _CLASSICAL_COLUMNS),
            *(each.get(name, {}).get("f0_hz") for name in ("north", "east")),
            each.get("error"),
        ]
        for each in results
    )
    write_table(
        path, header, ([significant(cell) if isinstance(cell, float) else cell for cell in row] for row in rows)
    )


def curve_rows(analysis: Analysis) -> Iterator[CurveRow]:
    for name, direction in analysis.directions.items():
        curves = {"som": direction.som.curve, "classical": direction.classical.curve}
        curves |= {
            f"cluster {number}": each.curve for number, each in enumerate(direction.clustering.clusters, start=1)
        }
        for kind, curve in curves.items():
            for row in np.column_stack(curve).tolist():
                hz, mean, median, spread = map(significant, row)
                yield analysis.recording.name, name, kind, hz, mean, median, spread


def write_curves(path: Path, rows: Sequence[CurveRow]) -> None:
    write_table(path, ("site", "horizontal", "curve", "frequency_hz", "mean", "median", "spread"), rows)


def write_geopsy(path: Path, estimate: Estimate) -> None:
    """The mean, with one deviation below and above. Without a peak, f0 is written as 0."""
    hz, mean, _, spread = estimate.curve
    found = estimate.resonance
    peaks_hz = found.window_peaks_hz if found else np.zeros(1)
    header = [
        "GEOPSY output version 1.1",
        f"Number of windows = {estimate.windows}",
        f"f0 from average\t{found.peak.frequency_hz if found else 0:g}",
        f"Number of windows for f0 = {estimate.windows if found else 0}",
        "f0 from windows\t" + "\t".join(f"{peaks_hz.mean() + sign * peaks_hz.std():g}" for sign in (0, -1, 1)),
        f"Peak amplitude\t{found.peak.amplitude if found else 0:g}",
        "Position\t0 0 0",
        "Category\tDefault",
        "Frequency\tAverage\tMin\tMax",
    ]
    with replacing(path) as draft, draft.open("w") as file:
        np.savetxt(
            file, np.column_stack([hz, mean, mean / spread, mean * spread]), "%g", "\t", header="\n".join(header)
        )
