"""Starts the parts, watches over them, and stops them in order."""

import logging
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import uvicorn

from tremorwatch.errors import TremorwatchError
from tremorwatch.listening import listen
from tremorwatch.monitor.alerts import Alert
from tremorwatch.service.app import create_app
from tremorwatch.service.config import Config
from tremorwatch.service.feed import Feed
from tremorwatch.service.observer import Observer
from tremorwatch.service.outbox import Outbox
from tremorwatch.service.plan import Plan
from tremorwatch.service.worker import Worker
from tremorwatch.store.connection import Client, check_format, connect
from tremorwatch.store.embedded import EmbeddedRedis
from tremorwatch.store.reader import Reader
from tremorwatch.store.writer import Writer
from tremorwatch.times import DAY
from tremorwatch.waveforms.link import Address

_STOP_SECONDS = 15
_NEED_RESTART = ("state_dir", "http", "redis")

log = logging.getLogger(__name__)


def log_alert(alert: Alert) -> None:
    log.info(
        "%s %s %s (%s) at %s: %s",
        alert.channel or alert.volcano,
        alert.kind,
        alert.state,
        alert.severity,
        alert.time,
        alert.message,
    )


class Daemon:
    """Run it in the main thread. `read_config` is called at the start and at each SIGHUP."""

    def __init__(
        self,
        read_config: Callable[[], Config],
        on_ready: Callable[[str], None] = lambda url: None,
        on_alert: Callable[[Alert], None] = log_alert,
    ) -> None:
        self._read_config = read_config
        self._on_ready = on_ready
        self._on_alert = on_alert
        self._stop_asked = self._reload_asked = False

    def run(self) -> int:
        """Until SIGTERM or Ctrl-C; the exit status is 1 if a part died."""
        with ExitStack() as stack:
            stack.enter_context(self._handling_signals())
            plan = self._plan()
            config = plan.config
            listener = stack.enter_context(listen(config.http.host, config.http.port, "http.port"))
            embedded = None if config.redis.url else stack.enter_context(EmbeddedRedis(config.state_dir))
            client = stack.enter_context(connect(embedded.url if embedded else _external_url(config)))
            observer = self._observe(plan, client)
            self._start_ingest(observer, Worker(plan, observer.outbox, observer.outbox.writer.checkpoint))
            stack.callback(self._stop_ingest, observer)
            http = stack.enter_context(_serving(observer, listener))
            url = f"http://{Address(config.http.host, listener.getsockname()[1])}"
            log.info("Watching %d channel(s). The state is at %s", len(plan.channels), url)
            self._on_ready(url)
            return self._supervise(observer, http, embedded)

    def _plan(self) -> Plan:
        plan = Plan(self._read_config())
        for warning in plan.warnings():
            log.warning("%s", warning)
        return plan

    def _observe(self, plan: Plan, client: Client) -> Observer:
        check_format(client)
        writer = Writer(client, round(plan.config.redis.history_days * DAY), plan.config.redis.max_alerts)
        return Observer(plan, Reader(client), Outbox(writer, self._on_alert))

    def _supervise(self, observer: Observer, http: threading.Thread, embedded: EmbeddedRedis | None) -> int:
        while not self._stop_asked:
            if problems := observer.fatal_problems() + ([] if http.is_alive() else ["The HTTP server has died."]):
                log.critical("%s Exiting, so that the service manager starts a sound process.", " ".join(problems))
                return 1
            if embedded and embedded.revive():
                log.warning("The embedded Redis had died, and was started again.")
            if self._reload_asked:
                self._reload_asked = False
                self._reload(observer)
            time.sleep(0.1)
        log.info("Stopping.")
        return 0

    def _reload(self, observer: Observer) -> None:
        """A restart in small: the new engines resume from the old ones' checkpoints, and SeedLink fills the pause."""
        assert observer.worker is not None
        old_plan, old_worker = observer.plan, observer.worker
        try:
            plan = self._plan()
            if changed := [key for key in _NEED_RESTART if getattr(plan.config, key) != getattr(old_plan.config, key)]:
                raise TremorwatchError(f"A change of {' or '.join(changed)} needs a restart.")
            names = [*plan.channels, *(f"volcano:{volcano.name}" for volcano in plan.config.volcano)]
            stored = {
                name: observer.outbox.writer.checkpoint(name) for name in set(names) - set(old_worker.checkpoints())
            }
        except TremorwatchError as error:
            observer.reload_error = str(error)
            log.error("The reload failed, and the old configuration goes on. %s", error)
            return
        self._stop_ingest(observer)
        observer.plan, observer.reload_error = plan, None
        self._start_ingest(observer, Worker(plan, observer.outbox, {**stored, **old_worker.checkpoints()}.get))
        log.info("Reloaded: watching %d channel(s).", len(plan.channels))

    def _start_ingest(self, observer: Observer, worker: Worker) -> None:
        worker.work({})
        observer.outbox.flush()  # so that the first request already finds every channel
        feeds = [Feed(observer.plan.config.seedlink, worker.resume_times, worker.packets)]
        for thread in (worker, *feeds):
            thread.start()
        observer.worker, observer.feeds, observer.threads = worker, feeds, [worker, *feeds]

    def _stop_ingest(self, observer: Observer) -> None:
        """Packets still queued are dropped: the checkpoints do not count them, so they will be asked for again."""
        assert observer.worker is not None
        observer.threads = ()
        for feed in observer.feeds:
            feed.stop()
        observer.worker.stop()
        observer.worker.join(_STOP_SECONDS)
        for feed in observer.feeds:
            feed.join(1)

    @contextmanager
    def _handling_signals(self) -> Iterator[None]:
        def note(number: int, frame: Any) -> None:
            if number == signal.SIGHUP:
                self._reload_asked = True
            else:
                self._stop_asked = True

        before = {number: signal.signal(number, note) for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)


def _external_url(config: Config) -> str:
    assert config.redis.url is not None
    return config.redis.url.get_secret_value()


@contextmanager
def _serving(observer: Observer, listener: socket.socket) -> Iterator[threading.Thread]:
    settings = uvicorn.Config(
        create_app(observer),
        log_config=None,
        log_level="warning",
        access_log=False,
        lifespan="off",
        timeout_graceful_shutdown=2,
    )
    server = uvicorn.Server(settings)
    thread = threading.Thread(target=server.run, args=([listener],), name="HTTP server", daemon=True)
    thread.start()
    try:
        yield thread
    finally:
        server.should_exit = True
        thread.join(_STOP_SECONDS)
