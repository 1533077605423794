"""Noticing that a model file has been replaced."""

import time
from pathlib import Path
from typing import TypeAlias

Stamp: TypeAlias = tuple[int, int, int] | None

_LOOK_SECONDS = 2.0
_FILES_AT_ONCE = 50  # each look at a file interrupts the engines


def stamp_of(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


class ModelFiles:
    def __init__(self, stamps: dict[Path, Stamp]) -> None:
        self._handled = self._last_seen = stamps
        self._paths = list(stamps)
        self._seen: dict[Path, Stamp] = {}  # in the look that is under way
        self._next_look = time.monotonic() + _LOOK_SECONDS

    def have_changed(self) -> bool:
        """True once for each change, when the files have stopped changing: one may be half copied."""
        if time.monotonic() < self._next_look:
            return False
        paths = self._paths[len(self._seen) :][:_FILES_AT_ONCE]
        self._seen |= {path: stamp_of(path) for path in paths}
        if len(self._seen) < len(self._paths):
            return False
        self._next_look = time.monotonic() + _LOOK_SECONDS
        before, self._last_seen, self._seen = self._last_seen, self._seen, {}
        if self._last_seen != before or self._last_seen == self._handled:
            return False
        self._handled = self._last_seen
        return True
