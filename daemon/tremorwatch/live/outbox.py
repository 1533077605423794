"""Results on their way to Redis, kept while it is away."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from tremorwatch.backoff import Backoff
from tremorwatch.errors import StoreError
from tremorwatch.monitor.alerts import Alert
from tremorwatch.store.writer import Commit, Writer

_REMEMBERED_ALERTS = 100  # no more than the smallest redis.max_alerts, so that none that was trimmed comes back
HOLD_BACK_SECONDS = 60
_UNREAD_SECONDS = 30  # an alert written this shortly before Redis failed may not have been read

log = logging.getLogger(__name__)


class Outbox:
    def __init__(self, writer: Writer, on_alert: Callable[[Alert], None], most_pending: int) -> None:
        self.writer = writer
        self.pending = Commit()
        self.size = 0
        self.failing = False
        self.last_levels = -math.inf  # when the engines last made something of their data, by the monotonic clock
        self._on_alert = on_alert
        self._most_pending = most_pending
        self._backoff = Backoff(first_seconds=0.2, longest_seconds=5)
        self._next_try = 0.0
        self._full_since: float | None = None
        self._is_shedding = False
        self._stranded: list[tuple[Alert, bool]] = []
        self._last_written: deque[tuple[float, tuple[Alert, bool]]] = deque(maxlen=_REMEMBERED_ALERTS)
        self._recent_alerts: deque[tuple[Alert, bool]] = deque(maxlen=_REMEMBERED_ALERTS)
        self._losses = writer.losses
        self._sender = ThreadPoolExecutor(1, "sender")
        self._sent: tuple[Commit, Future[list[Alert]]] | None = None  # and not yet known to have arrived

    @property
    def is_full(self) -> bool:
        return self.size >= self._most_pending

    def stranded(self) -> list[tuple[Alert, bool]]:
        """For other threads, while Redis is failing: the alerts that it has not taken, or took just before."""
        return self._stranded

    def discard(self) -> None:
        """When another daemon has taken over: it works all this out again from the checkpoints."""
        self.pending, self.size, self.failing = Commit(), 0, False
        self._recent_alerts.clear()
        self._stranded, self._sent = [], None

    def send(self) -> None:
        """As `flush`, but the caller goes on while Redis and its disk work. What it adds meanwhile goes next."""
        if self._sent and not self._sent[1].done():
            self.size = self._sent[0].size + self.pending.size
            return
        self._await_sent()
        if self.failing:
            self.flush()
        elif self.pending:
            try:
                self._sent = self.pending, self._sender.submit(self.writer.prepared(self.pending))
                self.pending = Commit()
            except StoreError as error:
                self._note_failure(error)

    def flush(self, *, at_once: bool = False) -> None:
        self._await_sent()
        if self.failing:
            self._go_on_without_redis()
        if self.pending and (at_once or time.monotonic() >= self._next_try):
            self._settle(self.pending, partial(self.writer.commit, self.pending), later=Commit())

    def _await_sent(self) -> None:
        if sent := self._sent:
            self._sent = None
            self._settle(sent[0], sent[1].result, later=self.pending)
        self.size = self.pending.size

    def _settle(self, commit: Commit, outcome: Callable[[], list[Alert]], later: Commit) -> None:
        """If the commit has failed, it is pending again, ahead of what came later."""
        try:
            fresh = outcome()
        except StoreError as error:
            commit.extend(later)
            self.pending = commit
            self._note_failure(error)
            return
        if self.failing:
            log.info("Redis is back, and has the %d results that were kept.", self.size)
        self._stranded, self._full_since, self._is_shedding = [], None, False
        self.last_levels = time.monotonic() if any(commit.history.values()) else self.last_levels
        self._last_written.extend((time.monotonic(), each) for each in commit.alerts)
        self._recent_alerts.extend(each for each in commit.alerts if each not in self._recent_alerts)
        self.pending, self.size, self.failing = later, later.size, False
        if self.writer.losses > self._losses:
            log.warning("Redis may have lost recent writes. The present state and the last alerts are written again.")
            self._losses = self.writer.losses
            later.alerts = [*self._recent_alerts, *later.alerts]
        self._backoff.reset()
        for alert in fresh:
            self._on_alert(alert)

    def _note_failure(self, error: StoreError) -> None:
        if not self.failing:
            log.error("%s Results are kept meanwhile, and critical notices still go out.", error)
            self._last_written = deque(
                (x for x in self._last_written if x[0] > time.monotonic() - _UNREAD_SECONDS), _REMEMBERED_ALERTS
            )
        self.failing, self._next_try = True, time.monotonic() + self._backoff.delay()

    def _go_on_without_redis(self) -> None:
        """Holding the data back loses nothing, but nothing is watched meanwhile. So in the end, readings give way."""
        self._stranded = [*(each for _, each in self._last_written), *self.pending.alerts]
        if not self.is_full:
            return
        self._full_since = self._full_since or time.monotonic()
        if time.monotonic() - self._full_since >= HOLD_BACK_SECONDS:
            if not self._is_shedding:
                log.error("Redis is still away. The watching goes on, but the oldest readings and events are dropped.")
            self._is_shedding = True
            lists: list[list[Any]] = [*self.pending.history.values(), self.pending.events]
            for kept in lists:
                del kept[: (len(kept) + 1) // 2]
            self.size = self.pending.size
