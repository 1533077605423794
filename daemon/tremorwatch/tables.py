"""CSV files as people and spreadsheets really save them."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tremorwatch.errors import SettingsError
from tremorwatch.settings import read_text
from tremorwatch.times import parse_time

_DELIMITERS = ",;\t|"
_LINES_BEFORE_HEADER = 20
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)


class Row(NamedTuple):
    place: str  # the file and line, for messages
    cells: dict[str, str]

    def time(self, column: str) -> int:
        try:
            return parse_time(self.cells[column])
        except SettingsError as error:
            raise SettingsError(f"{self.place}, column {column}: {error}") from None

    def number(self, column: str) -> float:
        """With a decimal point or a decimal comma."""
        with suppress(ValueError):
            if math.isfinite(value := float(self.cells[column].replace(",", ".").replace("\u2212", "-"))):
                return value
        raise SettingsError(
            f"{self.place}, column {column}: {self.cells[column]!r:.60} is no number. Write it like -12.5."
        )


def read_table(
    path: Path,
    columns: Mapping[str, Sequence[str]],
    required: Sequence[str],
    *,
    unheaded: Sequence[str] = (),
    spaces: bool = False,
) -> list[Row]:
    """`columns` gives each column's other names. Titles, comments, empty rows and other columns are passed over.

    With no header, the columns are `unheaded`: a name and then numbers. With `spaces`, those may part columns too.
    """
    text = read_text(path, windows_code_page=True)  # as Excel saves plain CSV
    names = {_plain(spelling): name for name, others in columns.items() for spelling in (name, *others)}
    delimiters = _DELIMITERS + " " * spaces
    for delimiter in delimiters:
        lines = _lines(text, delimiter, path)
        for position, (_, cells) in enumerate(lines[:_LINES_BEFORE_HEADER]):
            header = [names.get(_plain(cell)) for cell in cells]
            if all(name in header for name in required):
                return [
                    _row(f"{path}, line {number}", header, cells, columns)
                    for number, cells in lines[position + 1 :]
                    if not cells[0].startswith("#")
                ]
    for delimiter in delimiters if unheaded else "":
        lines = [(number, cells) for number, cells in _lines(text, delimiter, path) if not cells[0].startswith("#")]
        first = lines[0][1][: len(unheaded)] if lines else []
        if len(first) == len(unheaded) and all(map(_NUMBER.fullmatch, first[1:])) and not re.search(r"[;\t]", first[0]):
            return [
                _row(f"{path}, line {number}", [*unheaded], cells[: len(first)], columns) for number, cells in lines
            ]
    raise SettingsError(f"{path} has no header with the columns {', '.join(required)}. Add it as the first line.")


def _lines(text: str, delimiter: str, path: Path) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise SettingsError(f"{path}, line {reader.line_num}: {error}. Save it as plain CSV.") from None


def _row(place: str, header: list[str | None], cells: list[str], columns: Mapping[str, Sequence[str]]) -> Row:
    if any(cells[len(header) :]):
        raise SettingsError(f"{place} has more cells than the header. Put quotes round text that holds the separator.")
    found = {name: cell for name, cell in reversed(list(zip(header, cells, strict=False))) if name}
    return Row(place, dict.fromkeys(columns, "") | found)


def _plain(heading: str) -> str:
    """'Start time (UTC)' and 'start_time' are one heading."""
    return re.sub(r"\(.*?\)|[\W_]", "", heading.lower()).removesuffix("utc")
