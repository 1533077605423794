"""CSV files as people and spreadsheets really save them."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from tremorwatch.errors import SettingsError
from tremorwatch.settings import read_text
from tremorwatch.times import parse_time

_DELIMITERS = ",;\t|"
_LINES_BEFORE_HEADER = 20


class Row(NamedTuple):
    place: str  # the file and line, for messages
    cells: dict[str, str]

    def time(self, column: str) -> int:
        try:
            return parse_time(self.cells[column])
        except SettingsError as error:
            raise SettingsError(f"{self.place}, column {column}: {error}") from None


def read_table(path: Path, columns: Mapping[str, Sequence[str]], required: Sequence[str]) -> list[Row]:
    """`columns` gives each column's other names. Titles, comments, empty rows and other columns are passed over."""
    text = read_text(path, windows_code_page=True)  # as Excel saves plain CSV
    names = {_plain(spelling): name for name, others in columns.items() for spelling in (name, *others)}
    for delimiter in _DELIMITERS:
        lines = _lines(text, delimiter, path)
        for position, (_, cells) in enumerate(lines[:_LINES_BEFORE_HEADER]):
            header = [names.get(_plain(cell)) for cell in cells]
            if all(name in header for name in required):
                return [
                    _row(f"{path}, line {number}", header, cells, columns)
                    for number, cells in lines[position + 1 :]
                    if not cells[0].startswith("#")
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
