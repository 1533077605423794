"""Readings as a table: one row a spectrum, one number a cell."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from tremorwatch.model.model import Model
from tremorwatch.monitor.tracking import Readings
from tremorwatch.output import as_text_cell, replacing
from tremorwatch.spectra.measures import Measures

_COLUMNS = (
    *("time", "channel", "regime", "regime_name", "bmu", "bmu_error", "bmu_error_median", "outlier_score"),
    *("centre_of_mass_x", "centre_of_mass_y", "concentration", "largest_node", "moment_of_inertia"),
    *Measures._fields,
)


class ReadingsCsv:
    def __init__(self, file: IO[str], models: Sequence[Model]) -> None:
        ids = sorted({regime.id for model in models for regime in model.regimes})
        shares = [f"share_{label}" for label in (*ids, "transient")]
        self._writer = csv.DictWriter(file, [*_COLUMNS, *shares, "model"], extrasaction="ignore", lineterminator="\n")
        self._writer.writeheader()

    def write(self, channel: str, readings: Readings) -> None:
        names = {regime.id: as_text_cell(regime.name) for regime in readings.model.regimes}
        for row in readings.rows():
            row["centre_of_mass_x"], row["centre_of_mass_y"] = row["centre_of_mass"] or (None, None)
            row |= {f"share_{label}": share for label, share in row["regime_shares"].items()}
            self._writer.writerow(row | {"channel": as_text_cell(channel), "regime_name": names.get(row["regime"])})


@contextmanager
def writing_readings(path: Path, models: Sequence[Model]) -> Iterator[ReadingsCsv]:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        yield ReadingsCsv(file, models)
