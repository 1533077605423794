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
from fastapi import FastAPI

from tremorwatch.errors import SettingsError, TremorwatchError
from tremorwatch.listening import listen
from tremorwatch.monitor.alerts import Alert
from tremorwatch.service.app import create_app
from tremorwatch.service.config import Config
from tremorwatch.service.crew import Crew
from tremorwatch.service.model_files import ModelFiles
from tremorwatch.service.observer import Observer
from tremorwatch.service.outbox import Outbox
from tremorwatch.service.plan import Plan
from tremorwatch.service.view import redis_client
from tremorwatch.store.connection import Client, check_format
from tremorwatch.store.embedded import EmbeddedRedis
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
        self._model_files = ModelFiles({})

    def run(self) -> int:
        """Until SIGTERM or Ctrl-C; the exit status is 1 if a part died."""
        with ExitStack() as stack:
            stack.enter_context(self._handling_signals())
            plan = self._plan(self._read_config())
            config, token = plan.config, plan.config.http.secret_token()
            listener = stack.enter_context(listen(config.http.host, config.http.port, "http.port"))
            embedded = None if config.redis.address() else stack.enter_context(EmbeddedRedis(config.state_dir))
            observer = self._observe(plan, stack.enter_context(redis_client(config)))
            stack.callback(lambda: observer.crew.stop())
            observer.crew.start()
            self._model_files = ModelFiles(plan.stamps)
            http = stack.enter_context(_serving(create_app(observer, token), listener))
            stack.callback(observer.close)
            url = f"http://{Address(config.http.host, listener.getsockname()[1])}"
            log.info("Watching %d channel(s). The state is at %s", len(plan.channels), url)
            self._on_ready(url)
            return self._supervise(observer, http, embedded)

    def _plan(self, config: Config, predecessor: Plan | None = None) -> Plan:
        plan = Plan(config, predecessor)
        for warning in plan.warnings():
            log.warning("%s", warning)
        return plan

    def _observe(self, plan: Plan, client: Client) -> Observer:
        check_format(client)
        limits = plan.config.redis
        outbox = Outbox(
            Writer(client, round(limits.history_days * DAY), limits.max_alerts), self._on_alert, limits.max_pending
        )
        return Observer(Crew(plan, client, outbox), client, outbox)

    def _supervise(self, observer: Observer, http: threading.Thread, embedded: EmbeddedRedis | None) -> int:
        while not self._stop_asked:
            if problems := observer.fatal_problems() + ([] if http.is_alive() else ["The HTTP server has died."]):
                log.critical("%s Exiting, so that the service manager starts a sound process.", " ".join(problems))
                return 1
            if embedded and embedded.revive():
                log.warning("The embedded Redis had died, and was started again.")
            if self._reload_asked:
                self._reload_asked = False
                self._reload(observer, self._read_config)
            elif self._model_files.have_changed():
                self._reload(observer, lambda: observer.crew.plan.config)
            time.sleep(0.1)
        log.info("Stopping.")
        return 0

    def _reload(self, observer: Observer, read_config: Callable[[], Config]) -> None:
        old = observer.crew
        try:
            plan = self._plan(read_config(), old.plan)
            if changed := [key for key in _NEED_RESTART if getattr(plan.config, key) != getattr(old.plan.config, key)]:
                raise SettingsError(f"A change of {' or '.join(changed)} needs a restart.")
            crew = Crew(plan, observer.view.client, observer.outbox, predecessor=old)
        except TremorwatchError as error:
            observer.reload_error = str(error)
            log.error("The reload failed, and the old configuration goes on. %s", error)
            return
        crew.start()
        observer.follow(crew)
        self._model_files = ModelFiles(plan.stamps)
        log.info("Reloaded: watching %d channel(s).", len(plan.channels))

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


@contextmanager
def _serving(app: FastAPI, listener: socket.socket) -> Iterator[threading.Thread]:
    settings = uvicorn.Config(
        app,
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
