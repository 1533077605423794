"""The daemon as HTTP sees it: the state in Redis, and the health of this process."""

import threading
import time
from collections.abc import Sequence

from tremorwatch.errors import StoreError
from tremorwatch.service.feed import Feed
from tremorwatch.service.outbox import Outbox
from tremorwatch.service.plan import Plan
from tremorwatch.service.schemas import ChannelState, VolcanoState
from tremorwatch.service.worker import Worker
from tremorwatch.store.reader import Reader

_STUCK_SECONDS = 120


class Observer:
    """The daemon sets the attributes, and sets them anew at a reload."""

    def __init__(self, plan: Plan, reader: Reader, outbox: Outbox) -> None:
        self.plan = plan
        self.reader = reader
        self.outbox = outbox
        self.worker: Worker | None = None
        self.feeds: Sequence[Feed] = ()
        self.threads: Sequence[threading.Thread] = ()  # those that must be alive now
        self.reload_error: str | None = None

    def channels(self, ids: Sequence[str] | None = None) -> list[ChannelState]:
        plan = self.plan
        stored = self.reader.channels(list(plan.channels) if ids is None else ids)
        return [ChannelState.from_stored(each, plan.config.timing.late_seconds) for each in stored]

    def volcanoes(self) -> list[VolcanoState]:
        return [
            VolcanoState(**each) for each in self.reader.volcanoes([each.name for each in self.plan.config.volcano])
        ]

    def fatal_problems(self) -> list[str]:
        """What only a restart can cure."""
        problems = [f"The {thread.name} has died." for thread in self.threads if not thread.is_alive()]
        if (worker := self.worker) and time.monotonic() - worker.heartbeat > _STUCK_SECONDS:
            problems.append(f"The worker has been stuck for over {_STUCK_SECONDS} s.")
        return problems

    def problems(self) -> list[str]:
        """What keeps the daemon from doing its job now."""
        problems = self.fatal_problems()
        problems += [f"SeedLink {feed.config.address} is not connected." for feed in self.feeds if not feed.connected]
        try:
            self.reader.ping()
        except StoreError as error:
            return [*problems, str(error)]
        return [*problems, "Results cannot be written to Redis."] if self.outbox.failing else problems
