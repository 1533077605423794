"""From what the user typed (files, globs, folders, an SDS root) to files."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path

from tremorwatch.errors import WaveformError
from tremorwatch.times import DAY, HOUR, Span, from_datetime

_SDS_PATH = re.compile(
    r"(?:^|/)(?P<year>(?:19|20|21)\d\d)/(?P<net>[^/.]+)/(?P<sta>[^/.]+)/(?P<cha>[^/.]+)\.D/"
    r"(?P<channel>(?P=net)\.(?P=sta)\.[^/.]*\.(?P=cha))\.D\.(?P=year)\.(?P<day>\d{3})$"
)
_SDS_OVERHANG = HOUR  # a day file's first and last records reach into the next days


def find_files(sources: Iterable[str | Path]) -> list[Path]:
    """Every file named, once, in an order that does not depend on the order given."""
    files: dict[Path, Path] = {}
    for source in sources:
        named = Path(source).expanduser()
        matches = [named] if os.path.lexists(named) else glob.glob(str(named), recursive=True)  # noqa: PTH207
        if not matches:
            raise WaveformError(f"{source} does not exist. Give waveform files, a glob, a folder or an SDS root.")
        for match in matches:
            files.update((path.resolve(), path.absolute()) for path in _files_under(Path(match), set()))
    return [files[real] for real in sorted(files)]


def sds_day(path: Path) -> tuple[str, Span] | None:
    """The channel and span that a file's place in an SDS archive promises, so that it need not be opened."""
    match = _SDS_PATH.search(path.absolute().as_posix())
    if match is None:
        return None
    midnight = from_datetime(datetime(int(match["year"]), 1, 1, tzinfo=UTC)) + (int(match["day"]) - 1) * DAY
    return match["channel"], Span(midnight - _SDS_OVERHANG, midnight + DAY + _SDS_OVERHANG)


def _files_under(path: Path, visited: set[Path]) -> Iterator[Path]:
    if path.is_file():
        yield path
    elif path.is_dir() and path.resolve() not in visited:
        visited.add(path.resolve())
        try:
            children = [child for child in path.iterdir() if not child.name.startswith(".")]
        except OSError as error:
            raise WaveformError(f"Cannot list {path}: {error.strerror}. Check its permissions.") from None
        for child in children:
            yield from _files_under(child, visited)
