"""The thread that packs older history, one stream at a time and spread over each half hour."""

import logging
import threading
import time
from collections.abc import Collection
from itertools import cycle

from tremorwatch.errors import StoreError
from tremorwatch.state._event_counts import event_counts_name
from tremorwatch.state.levels import levels_name
from tremorwatch.store.connection import Client
from tremorwatch.store.packing import PERIOD, pack_oldest
from tremorwatch.times import HOUR, SECOND

_MOST_SHARE = 0.1  # of a core, while days of history wait to be packed
_LONGEST_TURN_SECONDS = 1.0  # so that a few channels are packed soon after they have caught up
_LOG_SECONDS = 3600

log = logging.getLogger(__name__)


class Packer(threading.Thread):
    def __init__(
        self, client: Client, channels: Collection[str], after_hours: float, volcanoes: Collection[str] = ()
    ) -> None:
        super().__init__(name="packer", daemon=True)
        self._client, self._unpacked = client, round(after_hours * HOUR)
        self._names = [name for channel in channels for name in (channel, levels_name(channel))]
        self._names += map(event_counts_name, volcanoes)
        self._stopping = threading.Event()
        self._next_log = 0.0

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        for name in cycle(self._names):
            end_of_turn = time.monotonic() + min(PERIOD / SECOND / len(self._names), _LONGEST_TURN_SECONDS)
            try:
                self._pack(name)
            except StoreError as error:
                self._complain(error)
            if self._stopping.wait(end_of_turn - time.monotonic()):
                return

    def _pack(self, name: str) -> None:
        is_waiting = True
        while is_waiting and not self._stopping.is_set():
            began = time.thread_time()
            is_waiting = pack_oldest(self._client, name, self._unpacked)
            self._stopping.wait((time.thread_time() - began) * (1 / _MOST_SHARE - 1))

    def _complain(self, error: StoreError) -> None:
        if time.monotonic() >= self._next_log:
            self._next_log = time.monotonic() + _LOG_SECONDS
            log.warning("Older history stays unpacked for now. %s", error)
