"""The thread that takes summaries to the disk, so that the engines never wait for it."""

import logging
import threading
import time
from collections.abc import Callable, Iterable

from tremorwatch.history.shelf import HistoryError, Shelf
from tremorwatch.history.summary import Summary
from tremorwatch.times import format_time

MOST_UNSAVED = 144  # of each channel: a day. They are in its checkpoint too
_ROUND_SECONDS = 1.0
_RETRY_SECONDS = 10.0
_REMINDER_SECONDS = 3600.0
_STOP_SECONDS = 3.0

log = logging.getLogger(__name__)


class Scribe(threading.Thread):
    def __init__(self, shelf: Shelf, patience_seconds: float = 60, give_way: Callable[[], None] = lambda: None) -> None:
        """A channel may have any number waiting for `patience_seconds`, as it does when it catches up."""
        super().__init__(name="scribe", daemon=True)
        self._shelf, self._patience_seconds = shelf, patience_seconds
        self._give_way = give_way
        self._lock = threading.Lock()  # never held while the disk is used
        self._stopping = threading.Event()
        self._unsaved: dict[str, dict[int, Summary]] = {}
        self._waiting_since: dict[str, float] = {}
        self._retry_at: dict[str, float] = {}  # of the channels that fail
        self._dropped_from: dict[str, int] = {}
        self._last_answer = time.monotonic()
        self._told_at: dict[str, float] = {}

    def add(self, channel: str, summaries: Iterable[Summary]) -> None:
        if not (fresh := {each.start: each for each in summaries}):
            return
        now = time.monotonic()
        with self._lock:
            unsaved = self._unsaved[channel] = self._unsaved.get(channel, {}) | fresh
            is_overdue = now - self._waiting_since.setdefault(channel, now) >= self._patience_seconds
            dropped = sorted(unsaved)[:-MOST_UNSAVED] if is_overdue else []
            for start in dropped:
                self._dropped_from.setdefault(channel, start)
                del unsaved[start]
        if is_overdue and now - self._last_answer >= self._patience_seconds:
            self._complain("hung", f"The disk of {self._shelf.folder} does not answer. Watching goes on.")
        if dropped:
            self._complain(
                "dropped",
                f"Summaries that waited a day for the disk are being dropped, such as {channel} at "
                f"{format_time(dropped[0])}. Mend the disk, then run `tremorwatch history fill`.",
            )

    def unsaved(self, channel: str) -> list[Summary]:
        with self._lock:
            return list(self._unsaved.get(channel, {}).values())

    def finish(self) -> None:
        """Write what can be written soon. The checkpoints carry the rest."""
        self._stopping.set()
        self.join(_STOP_SECONDS)

    def run(self) -> None:
        while not self._stopping.wait(_ROUND_SECONDS):
            self.save(due=time.monotonic())
        self.save()

    def save(self, due: float = float("inf")) -> None:
        """One round, without the channels whose next try is after `due`."""
        with self._lock:
            channels = [channel for channel in self._unsaved if self._retry_at.get(channel, due) <= due]
        self._last_answer = time.monotonic()
        for channel in channels:
            self._give_way()
            summaries = self.unsaved(channel)
            try:
                self._shelf.write(channel, summaries)
            except Exception as error:  # noqa: BLE001 (whatever it is, the other channels go on)
                self._retry_at[channel] = time.monotonic() + _RETRY_SECONDS
                cause = str(error) if isinstance(error, HistoryError) else f"{channel}: {error!r}."
                self._complain("failing", f"Summaries cannot be written. {cause} Watching goes on, and a day is kept.")
            else:
                self._note_saved(channel, summaries)
            self._last_answer = time.monotonic()

    def _note_saved(self, channel: str, summaries: list[Summary]) -> None:
        with self._lock:
            unsaved = self._unsaved[channel]
            for each in summaries:
                if unsaved.get(each.start) is each:
                    del unsaved[each.start]
            self._waiting_since[channel] = time.monotonic()
            if not unsaved:
                del self._unsaved[channel], self._waiting_since[channel]
            dropped_from = self._dropped_from.pop(channel, None)
        if dropped_from is not None:
            log.warning(
                "%s lacks summaries that the disk could not take. Run `tremorwatch history fill` with --start %s.",
                channel,
                format_time(dropped_from),
            )
        if self._retry_at.pop(channel, None) and not self._retry_at:
            self._told_at.clear()
            log.info("Summaries are being written again.")

    def _complain(self, kind: str, message: str) -> None:
        """Once an hour, however many channels it concerns."""
        now = time.monotonic()
        if now >= self._told_at.get(kind, -_REMINDER_SECONDS) + _REMINDER_SECONDS:
            self._told_at[kind] = now
            log.error("%s", message)
