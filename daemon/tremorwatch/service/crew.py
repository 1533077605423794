"""The threads that serve one plan: feeds, the worker and notifiers. A reload replaces them all."""

import threading
from functools import partial
from typing import Any

from tremorwatch.service.feed import Feed
from tremorwatch.service.notify.notifier import Notifier
from tremorwatch.service.notify.senders import sender_for
from tremorwatch.service.outbox import Outbox
from tremorwatch.service.plan import Plan
from tremorwatch.service.polling import checkpoint_name
from tremorwatch.service.worker import Worker
from tremorwatch.store.connection import Client
from tremorwatch.waveforms.clients import client_for

_STOP_SECONDS = 15


class Crew:
    """Making one does all that can fail, and disturbs nothing. `start` then takes over from its predecessor."""

    def __init__(self, plan: Plan, client: Client, outbox: Outbox, predecessor: "Crew | None" = None) -> None:
        self.plan = plan
        self._outbox = outbox
        self._predecessor = predecessor
        self._servers = {
            server: (client_for(server), trained)
            for server, channels in plan.config.channels_by_server().items()
            if (trained := [channel for channel in channels if channel in plan.channels])
        }
        self.notifiers = [Notifier(target, sender_for(target), client) for target in plan.config.notify]
        self.names = {*plan.channels, *(checkpoint_name(volcano.name) for volcano in plan.config.volcano)}
        self._checkpoints = outbox.writer.checkpoints(list(self.names - (predecessor.names if predecessor else set())))
        known = {each.target.name for each in predecessor.notifiers} if predecessor else set()
        for notifier in self.notifiers:
            if notifier.target.name not in known:
                notifier.inbox.open()
        self.worker: Worker | None = None
        self.feeds: list[Feed] = []
        self.threads: list[threading.Thread] = []  # those that must be alive now

    def start(self) -> None:
        """The new engines resume from the old ones' checkpoints, and SeedLink fills the pause."""
        if self._predecessor:
            self._checkpoints |= self._predecessor.stop()
        worker = Worker(self.plan, self._outbox, self._checkpoints)
        self._predecessor, self._checkpoints = None, {}
        worker.work({})
        self._outbox.flush()  # so that the first request already finds every channel
        self.worker = worker
        self.feeds = [
            Feed(server, client, partial(worker.resume_times, channels), worker.packets)
            for server, (client, channels) in self._servers.items()
        ]
        threads = [worker, *self.feeds, *self.notifiers]
        for thread in threads:
            thread.start()
        self.threads = threads

    def stop(self) -> dict[str, dict[str, Any]]:
        """Return the checkpoints. They do not count packets still queued, so those will be asked for again."""
        if self.worker is None:
            return {}
        self.threads = []
        parts: list[Feed | Notifier | Worker] = [*self.feeds, *self.notifiers, self.worker]
        for part in parts:
            part.stop()
        for part in parts:
            part.join(0.2 if isinstance(part, Feed) else _STOP_SECONDS)  # a feed that is still connecting holds nothing
        return self.worker.checkpoints()
