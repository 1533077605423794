"""The threads that serve one plan: feeds, the worker, notifiers and the heartbeat. A reload replaces them all."""

import threading
import time
from contextlib import suppress
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from tremorwatch.config.connections import connection_groups
from tremorwatch.config.loaded import LoadedConfig
from tremorwatch.errors import StoreError
from tremorwatch.live.feed import Feed
from tremorwatch.live.heartbeat import Heartbeat
from tremorwatch.live.outbox import Outbox
from tremorwatch.live.packer import Packer
from tremorwatch.live.server_health import HealthReporter
from tremorwatch.live.vote import checkpoint_name
from tremorwatch.live.worker import Worker
from tremorwatch.notify.message import Style
from tremorwatch.notify.notifier import Notifier, Surroundings
from tremorwatch.notify.painter import Painter
from tremorwatch.notify.senders import sender_for
from tremorwatch.state.view import StateView
from tremorwatch.store._known import Declaration, Declarations
from tremorwatch.store.connection import Client
from tremorwatch.store.lease import Lease
from tremorwatch.waveforms.clients import client_for

_STOP_SECONDS = 15
_STUCK_SECONDS = 30


class Pipeline:
    """Until `take_over` has worked, it stands by and disturbs nothing."""

    def __init__(self, plan: LoadedConfig, client: Client, outbox: Outbox, lease: Lease) -> None:
        self.plan = plan
        self._client = client
        self._outbox = outbox
        self._lease = lease
        self._declarations = Declarations(client)
        self._servers = {
            server: (client_for(server), own)
            for server, channels in plan.config.channels_by_server().items()
            if (own := [channel for channel in channels if channel in plan.channels or channel in plan.untrained])
        }
        self.names = {*plan.channels, *plan.untrained, *(checkpoint_name(each.name) for each in plan.volcanoes)}
        config, view = plan.config, StateView(plan.config, client)
        self._painter = Painter(plan, view.reader)
        style = Style(ZoneInfo(config.time_zone), config.http.public_url)
        surroundings = Surroundings(style, self._painter.picture, view, outbox.stranded)
        outlets = [(target, sender_for(target)) for target in (config.notify if self.names else ())]
        self.notifiers = [
            # Any daemon can send a target's notices, and one at a time does.
            Notifier(target, outlet, client, partial(lease.acquire, [f"notify:{target.name}"]), surroundings)
            for target, outlet in outlets
        ]
        self._draws = any(target.pictures and outlet.takes_pictures for target, outlet in outlets)
        self._heartbeats = [Heartbeat(config.heartbeat, self.hindrance)] if config.heartbeat else []
        hours, own = config.redis.pack_after_hours, [*plan.channels, *plan.untrained]
        self._packers = [Packer(client, own, hours, [each.name for each in plan.volcanoes])] if hours and own else []
        self.worker: Worker | None = None
        self.feeds: list[Feed] = []
        self._reporters: list[HealthReporter] = []
        self.threads: list[threading.Thread] = []  # those that must be alive now

    @property
    def is_standing_by(self) -> bool:
        return bool(self.names) and self.worker is None

    def hindrance(self) -> str | None:
        """Why an eruption would not be told now, if it would not."""
        now, stale_seconds = time.monotonic(), self.plan.config.timing.stale_seconds
        worker = self.worker
        if worker is None or not worker.is_alive() or now - worker.heartbeat > _STUCK_SECONDS:
            return "the engines are not running"
        if self._outbox.failing:
            return "results cannot be written to Redis"
        is_silent = now - self._outbox.last_levels > worker.patience(stale_seconds)
        if is_silent or not any(feed.connected for feed in self.feeds):
            return "no usable data is arriving"
        for each in self.notifiers:
            if each.failing or not each.is_alive() or now - each.heartbeat > 2 * _STUCK_SECONDS:
                return f"notices are not reaching {each.target.name!r}"
        return None

    def take_over(self, predecessor: "Pipeline | None" = None) -> bool:
        """Resume from the checkpoints, and let SeedLink fill the pause. False if another daemon owns a channel."""
        inherited = predecessor.names if predecessor else set()
        if not self._lease.acquire(self.names):
            return False
        checkpoints = self._outbox.writer.checkpoints(list(self.names - inherited))
        declared = self._declarations.in_force()
        for notifier in self.notifiers:
            notifier.inbox.open()
        self._start(checkpoints | (predecessor.stop() if predecessor else {}), declared)
        with suppress(StoreError):
            self._lease.release(inherited - self.names)
        return True

    def stop(self) -> dict[str, dict[str, Any]]:
        """Return the checkpoints. They do not count packets still queued, so those will be asked for again."""
        if self.worker is None:
            return {}
        self.threads = []
        self._painter.close()
        parts: list[Packer | HealthReporter | Heartbeat | Feed | Notifier | Worker] = [
            *self._packers,
            *self._reporters,
            *self._heartbeats,
            *self.feeds,
            *self.notifiers,
            self.worker,
        ]
        for part in parts:
            part.stop()
        for part in parts:
            # A feed, heartbeat, reporter or packer that is still connecting holds nothing.
            part.join(0.2 if isinstance(part, Feed | Heartbeat | HealthReporter | Packer) else _STOP_SECONDS)
        return self.worker.checkpoints()

    def _follow_declarations(self) -> None:
        """Not in the worker's thread, which never waits for Redis. While Redis is away, the last ones stand."""
        if self.worker:
            self.worker._know(self._declarations.in_force())

    def _start(self, checkpoints: dict[str, dict[str, Any]], declared: dict[str, list[Declaration]]) -> None:
        worker = Worker(self.plan, self._outbox, checkpoints)
        worker._know(declared)
        worker.write_first_states()
        self.worker = worker
        self.feeds = worker.feeds = [
            Feed(server, client, partial(worker.resume_times, group))
            for server, (client, channels) in self._servers.items()
            for group in connection_groups(self.plan.config, server, channels)
        ]
        self._reporters = [HealthReporter(self.feeds, self._client, str(self.plan.shard))] if self.feeds else []
        if self._draws:
            self._painter.warm_up()
        threads = [worker, *self.feeds, *self._reporters, *self.notifiers, *self._heartbeats, *self._packers]
        for thread in threads:
            thread.start()
        self.threads = threads
