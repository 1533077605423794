"""The main thread's rounds: keep the lease, take over or stand down, follow known activity, and reload."""

import gc
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from tremorwatch.config.file import Config
from tremorwatch.config.loaded import LoadedConfig
from tremorwatch.config.model_files import ModelFiles
from tremorwatch.errors import SettingsError, StoreError, TremorwatchError
from tremorwatch.live.outbox import Outbox
from tremorwatch.live.pipeline import Pipeline
from tremorwatch.live.status import DaemonStatus
from tremorwatch.monitor.alerts import Alert
from tremorwatch.store.connection import Client, EvictionError, check_format, check_suitable
from tremorwatch.store.lease import Lease
from tremorwatch.store.writer import Writer
from tremorwatch.times import DAY

_LONGEST_RENEWAL_SECONDS = 1.0

log = logging.getLogger(__name__)


class Supervisor:
    def __init__(self, plan: LoadedConfig, client: Client, on_alert: Callable[[Alert], None]) -> None:
        for warning in _redis_warnings(client):
            log.warning("%s", warning)
        check_format(client)
        limits = plan.config.redis
        self._client = client
        self._lease = Lease(client, plan.config.timing.lease_seconds)
        retention = round(limits.history_days * DAY)
        writer = Writer(client, retention, limits.max_alerts, self._lease.owner, str(plan.shard), limits.max_events)
        self._outbox = Outbox(writer, on_alert, limits.max_pending)
        self.observer = DaemonStatus(self._pipeline_for(plan), client, self._outbox)
        self._model_files = ModelFiles(plan.stamps)
        self._fixed = _fixed_settings(plan.config)
        self._next_renewal = 0.0

    def start(self) -> None:
        self._lease.renew()
        pipeline = self.observer.pipeline
        if pipeline.is_standing_by and not pipeline.take_over():
            log.warning("Another daemon owns these channels. Standing by to take over from it.")
        _collect_once()

    def stop(self) -> None:
        self.observer.pipeline.stop()
        self._lease.close()
        gc.unfreeze()

    def make_round(self) -> None:
        if time.monotonic() >= self._next_renewal:
            self._next_renewal = time.monotonic() + min(self._lease.seconds / 4, _LONGEST_RENEWAL_SECONDS)
            with suppress(StoreError):  # the outbox and /readyz tell of that
                self._keep_lease()
                self.observer.pipeline._follow_declarations()
        if not self._outbox.failing and self._model_files.have_changed():
            self._replace_pipeline(lambda: self.observer.pipeline.plan.config, lenient=True)

    def reload(self, read_config: Callable[[], Config]) -> None:
        self.observer.config_error = self._replace_pipeline(read_config, lenient=False)

    def _replace_pipeline(self, read_config: Callable[[], Config], *, lenient: bool) -> str | None:
        """Return what went wrong, if anything did."""
        old = self.observer.pipeline
        try:
            plan = LoadedConfig(read_config(), old.plan.shard, old.plan, lenient=lenient, lean=True)
            fixed = self._fixed if lenient else _fixed_settings(plan.config)
            if changed := [name for name, value in fixed.items() if value != self._fixed[name]]:
                raise SettingsError(f"A change of {' or '.join(changed)} needs a restart.")
            pipeline = self._pipeline_for(plan)
            if old.worker is not None and not pipeline.take_over(old):
                raise SettingsError("Another daemon still owns some of the channels. Reload or stop that one first.")
        except TremorwatchError as error:
            log.error("The reload failed, and the old configuration goes on. %s", error)
            return str(error)
        self.observer.follow(pipeline)
        self._model_files, self._lease.seconds = ModelFiles(plan.stamps), plan.config.timing.lease_seconds
        for problem in plan.problems.values():
            log.error("A model was not reloaded, and what was loaded goes on. %s", problem)
        for warning in plan.warnings():
            log.warning("%s", warning)
        del old
        _collect_once()
        log.info("Reloaded: %d channel(s).", len(plan.channels))
        return None

    def _keep_lease(self) -> None:
        self._lease.renew()
        pipeline = self.observer.pipeline
        if pipeline.is_standing_by:
            if pipeline.take_over():
                log.info("Took over %d channel(s) from their checkpoints.", len(pipeline.plan.channels))
        elif self._lease.is_lost(pipeline.names):
            log.warning("Another daemon has taken over these channels. Standing by.")
            pipeline.stop()
            self._outbox.discard()
            self.observer.follow(self._pipeline_for(pipeline.plan))
            self._lease.release(pipeline.names)

    def _pipeline_for(self, plan: LoadedConfig) -> Pipeline:
        return Pipeline(plan, self._client, self._outbox, self._lease)


def _collect_once() -> None:
    """Let old models go, and keep the present ones out of later collections, which would stop every thread."""
    gc.unfreeze()
    gc.collect()
    gc.freeze()


def _redis_warnings(client: Client) -> list[str]:
    try:
        return check_suitable(client)
    except EvictionError as error:  # a volcano watched at some risk is better than one not watched
        return [str(error)]


def _fixed_settings(config: Config) -> dict[str, object]:
    """What a reload cannot change, with the secrets as their files have them now."""
    return {
        "state_dir": config.state_dir,
        "[http] or its token": (config.http, config.http.secret_token()),
        "[redis] or its password": (config.redis, config.redis.address(), config.redis.secret_password()),
    }
