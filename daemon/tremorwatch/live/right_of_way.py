"""Python runs one thread at a time. Long work that can wait does so while the worker is making results."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

LONGEST_RUSH_SECONDS = 5.0  # a worker that is busy for longer is catching up, and then nobody waits for it


class RightOfWay:
    def __init__(self) -> None:
        self._is_free = threading.Event()
        self._busy_since = -LONGEST_RUSH_SECONDS

    @contextmanager
    def resting(self) -> Iterator[None]:
        """For the worker, between two rounds."""
        self._is_free.set()
        try:
            yield
        finally:
            self._busy_since = time.monotonic()
            self._is_free.clear()

    def give_way(self, deadline: float = math.inf) -> None:
        """For other threads, between two pieces of their work. The `deadline` is by the monotonic clock."""
        self._is_free.wait(min(self._busy_since + LONGEST_RUSH_SECONDS, deadline) - time.monotonic())
