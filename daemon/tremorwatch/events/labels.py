"""An analyst's labels, from a CSV file or from QuakeML."""

import os
import re
import warnings
from glob import escape
from pathlib import Path
from typing import Any, NamedTuple

from tremorwatch.errors import SettingsError
from tremorwatch.events.verdicts import UNCERTAIN
from tremorwatch.output import from_text_cell
from tremorwatch.settings import read_text
from tremorwatch.tables import Row, read_table
from tremorwatch.times import nanoseconds

MAX_EVENTS = 10_000  # an SVM holds a table of every pair
LABEL_COMMENT = "label: "
_COLUMNS = {
    "file": ("filename", "path", "waveform"),
    "label": ("class", "type", "event type"),
    "start": ("start time", "onset"),
    "end": ("end time",),
    "station": ("sta",),
    "channel": ("cha", "seed id"),
    "group": (),
}
_LONGEST_LABEL = 100


class Label(NamedTuple):
    place: str  # for messages
    name: str  # empty while it is still to be filled in
    sources: tuple[str, ...]
    start: int | None = None
    end: int | None = None
    station: str = ""
    channel: str = ""
    group: str = ""


def read_labels(path: Path, waveforms: list[str] | None = None, *, blanks: bool = False) -> list[Label]:
    """`waveforms` serve the events that name no file, as those of QuakeML never do.

    Rows with no label are not checked, and say no more than that, unless `blanks` are wanted.
    """
    sources = tuple(waveforms or ())
    if read_text(path, windows_code_page=True).lstrip().startswith("<"):
        labels = _read_quakeml(path, sources)
    else:
        rows = read_table(path, _COLUMNS, [*(() if blanks else ("label",)), "start" if sources else "file"])
        labels = [
            _from_row(row, path.parent, sources) if blanks or row.cells["label"] else Label(row.place, "", ())
            for row in rows
        ]
    labels = [each._replace(name=_tidy(each)) for each in labels]
    if sum(blanks or bool(each.name) for each in labels) > MAX_EVENTS:
        raise SettingsError(f"{path} lists more than {MAX_EVENTS} events. Keep that many, spread over the time.")
    return labels


def _tidy(label: Label) -> str:
    name = " ".join(label.name.split())
    if len(name) > _LONGEST_LABEL or re.search(r"[\x00-\x1f\x7f-\x9f]", name):
        raise SettingsError(f"{label.place}: a label is at most {_LONGEST_LABEL} printable characters. Mend it.")
    return "" if name.lower() == UNCERTAIN else name


def _from_row(row: Row, folder: Path, sources: tuple[str, ...]) -> Label:
    cells = {name: from_text_cell(text) for name, text in row.cells.items()}
    start, end = (row.time(column) if cells[column] else None for column in ("start", "end"))
    if start is not None and end is not None and end <= start:
        raise SettingsError(f"{row.place}: the end is not after the start. Mend the times.")
    if cells["file"]:
        spellings = [str(folder / each) for each in (cells["file"], cells["file"].replace("\\", "/"))]
        sources = (next(filter(os.path.exists, spellings), spellings[-1]),)
    elif not sources:
        raise SettingsError(f"{row.place} names no file. Fill it in, or give --waveforms.")
    return Label(row.place, cells["label"], sources, start, end, cells["station"], cells["channel"], cells["group"])


def _read_quakeml(path: Path, sources: tuple[str, ...]) -> list[Label]:
    import obspy

    if not sources:
        raise SettingsError(f"{path} is XML, which names no waveform files. Give them with --waveforms.")
    try:
        with warnings.catch_warnings(action="ignore"):
            catalogue = obspy.read_events(escape(str(path.absolute())), format="QUAKEML")
    except Exception as error:  # noqa: BLE001 (ObsPy's readers raise anything)
        raise SettingsError(f"{path} is not QuakeML ({str(error)[:100]}). Export the catalogue again.") from None
    return [_from_event(f"{path}, event {number}", event, sources) for number, event in enumerate(catalogue, 1)]


def _from_event(place: str, event: Any, sources: tuple[str, ...]) -> Label:
    """The class is in a comment `label: LP`, or else it is the event's type. The start is the first pick."""
    comments = (re.match(r"\s*label\s*[:=](.*)", comment.text or "", re.IGNORECASE) for comment in event.comments)
    name = next((found[1] for found in comments if found), event.event_type or "")
    picks = sorted((pick for pick in event.picks if pick.time), key=lambda pick: pick.time)
    times = [each.time.ns for each in picks or event.origins if each.time]
    if not times:
        raise SettingsError(f"{place} has no pick or origin with a readable time. Add one, or remove the event.")
    windows = [each.time_window for each in event.amplitudes if each.time_window and each.time_window.reference]
    ends = [window.reference.ns + nanoseconds(window.end or 0) for window in windows]
    channels = {
        pick.waveform_id.get_seed_string() for pick in picks if pick.waveform_id and pick.waveform_id.channel_code
    }
    # With picks on several channels, the waveforms decide which one is used.
    channel = channels.pop() if len(channels) == 1 else ""
    return Label(
        place, name, sources, times[0], max((end for end in ends if end > times[0]), default=None), "", channel
    )
