"""Results on their way to Redis, kept while it is away."""

import logging
import time
from collections import deque
from collections.abc import Callable

from tremorwatch.backoff import Backoff
from tremorwatch.errors import StoreError
from tremorwatch.monitor.alerts import Alert
from tremorwatch.store.writer import Commit, Writer

_REMEMBERED_ALERTS = 100  # no more than the smallest redis.max_alerts, so that none that was trimmed comes back

log = logging.getLogger(__name__)


class Outbox:
    def __init__(self, writer: Writer, on_alert: Callable[[Alert], None], most_pending: int) -> None:
        self.writer = writer
        self.pending = Commit()
        self.size = 0
        self.failing = False
        self._on_alert = on_alert
        self._most_pending = most_pending
        self._backoff = Backoff(first_seconds=0.2, longest_seconds=5)
        self._next_try = 0.0
        self._recent_alerts: deque[tuple[Alert, bool]] = deque(maxlen=_REMEMBERED_ALERTS)

    @property
    def is_full(self) -> bool:
        return self.size >= self._most_pending

    def discard(self) -> None:
        """When another daemon has taken over: it works all this out again from the checkpoints."""
        self.pending, self.size, self.failing = Commit(), 0, False
        self._recent_alerts.clear()

    def flush(self, *, at_once: bool = False) -> None:
        self.size = self.pending.size
        if not self.pending or (time.monotonic() < self._next_try and not at_once):
            return
        losses = self.writer.losses
        try:
            fresh = self.writer.commit(self.pending)
        except StoreError as error:
            if not self.failing:
                log.error("%s Results are kept meanwhile.", error)
            self.failing, self._next_try = True, time.monotonic() + self._backoff.delay()
            return
        if self.failing:
            log.info("Redis is back, and has the %d results that were kept.", self.size)
        self._recent_alerts.extend(each for each in self.pending.alerts if each not in self._recent_alerts)
        self.pending, self.size, self.failing = Commit(), 0, False
        if self.writer.losses > losses:
            log.warning("Redis may have lost recent writes. The present state and the last alerts are written again.")
            self.pending.alerts = list(self._recent_alerts)
        self._backoff.reset()
        for alert in fresh:
            self._on_alert(alert)
