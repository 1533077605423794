"""Writing a file so that a crash or a full disk never leaves half of it, nor destroys the one before."""

import csv
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import IO

from tremorwatch.errors import SettingsError


def check_writable(path: Path) -> None:
    """Fail before the work is done rather than after. Missing folders are made on writing."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir():
        raise SettingsError(f"{path} is a folder. Give the name of a file.")
    if not folder.is_dir() or not (os.access(folder, os.W_OK) or _is_device(path)):
        raise SettingsError(f"Cannot write {path}: {folder} is not a folder you may write to. Choose another place.")


def refuse_to_replace(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    existing = [path for path in outputs if path and path.is_file()]
    for path in inputs if existing else ():
        if path and path.is_file() and any(path.samefile(output) for output in existing):
            raise SettingsError(f"{path} is read by this command, and would be lost. Write to another file.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft to write; it takes the place of `path` only if the block succeeds."""
    check_writable(path)
    if _is_device(path):
        yield path
        return
    path = path.resolve()
    draft = path.with_name(f".{secrets.token_hex(4)}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    except BrokenPipeError:  # whoever read standard output has left, which is no fault of this file
        raise
    except OSError as error:
        raise SettingsError(f"Cannot write {path}: {error.strerror}. Make room, or choose another place.") from None
    finally:
        if draft.exists():
            draft.unlink()


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, header, rows)


def write_rows(file: IO[str], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As CSV, with every text safe for a spreadsheet."""
    writer = csv.writer(file, lineterminator="\n")
    for row in chain([header], rows):
        writer.writerow([as_text_cell(cell) if isinstance(cell, str) else cell for cell in row])


def refuse_shared_outputs(*outputs: Path | None) -> None:
    paths = [path.resolve() for path in outputs if path and not _is_device(path)]
    for path in paths:
        if paths.count(path) > 1:
            raise SettingsError(f"Two results would be written to {path}. Give each its own name.")


def significant(value: float) -> float:
    """To five digits, which is all that a measurement is worth."""
    return float(f"{value:.5g}")


def as_text_cell(text: str) -> str:
    """Keep a spreadsheet from taking a user's text for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def from_text_cell(text: str) -> str:
    return text[1:] if as_text_cell(text[1:]) == text else text


def _is_device(path: Path) -> bool:
    """Such as /dev/stdout or a pipe, which must be written to and not replaced."""
    return path.is_char_device() or path.is_fifo()
