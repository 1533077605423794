"""The health of each waveform server, over all of its connections."""

import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from tremorwatch._alarm.decide.wording import listed
from tremorwatch.config.file import Config, SeedLinkConfig
from tremorwatch.errors import StoreError
from tremorwatch.live.feed import Feed
from tremorwatch.store.connection import Client
from tremorwatch.store.server_reports import ServerReport, read_reports, write_reports
from tremorwatch.times import format_time

_REPORT_SECONDS = 1.0
_MOST_NAMED = 5


class ServerHealth(NamedTuple):
    config: SeedLinkConfig
    feeds: list[Feed]

    @property
    def connected(self) -> bool:
        return all(feed.connected for feed in self.feeds)

    @property
    def is_flowing(self) -> bool:
        return time.monotonic() - max(feed.last_new_data for feed in self.feeds) <= self.config.timeout_seconds

    @property
    def refuses_time(self) -> bool:
        return any(feed.refuses_time for feed in self.feeds)

    @property
    def refused(self) -> list[str]:
        return sorted(channel for feed in self.feeds for channel in feed.refused)

    def records(self) -> Counter[str]:
        total: Counter[str] = Counter()
        for feed in self.feeds:
            total.update(feed.records)
        return total

    def problems(self) -> list[str]:
        if not self.connected:
            reason = next((f": {feed.failure}" for feed in self.feeds if feed.failure and not feed.connected), "")
            return [f"{self.config.title} is not connected{reason}."]
        if not self.is_flowing:
            return [f"{self.config.title} is connected, but no new data is arriving. Run `tremorwatch check`."]
        return []

    def warnings(self) -> Iterator[str]:
        title = self.config.title
        if refused := self.refused:
            yield f"{title} refused {some_of(refused)}. Check the ids, and the server's access rules."
        if self.refuses_time:
            yield f"{title} refuses TIME, so each restart or reload leaves a gap. Turn its window extraction on."
        gaps = sorted(gap for feed in self.feeds for gap in feed.gaps.copy().items())
        if spans := [f"{channel} from {format_time(gap.start)} to {format_time(gap.end)}" for channel, gap in gaps]:
            yield f"{title} left a gap that was not watched: {some_of(spans)}."


def by_server(feeds: Sequence[Feed]) -> list[ServerHealth]:
    servers: dict[SeedLinkConfig, list[Feed]] = {}
    for feed in feeds:
        servers.setdefault(feed.config, []).append(feed)
    return [ServerHealth(*each) for each in servers.items()]


def some_of(names: Sequence[str]) -> str:
    return listed(names, _MOST_NAMED)


def reported_health(config: Config, client: Client) -> dict[str, ServerReport]:
    """From outside the daemon: each server in use, by address."""
    reports = read_reports(client)
    return {
        str(server.address): reports.get(str(server.address))
        or ServerReport([f"No running daemon reads {server.title}. Start one, or reload it."], [])
        for server in config.channels_by_server()
    }


class HealthReporter(threading.Thread):
    """Keeps the servers' health in Redis."""

    def __init__(self, feeds: Sequence[Feed], client: Client, shard: str) -> None:
        super().__init__(name="reporter of the servers' health", daemon=True)
        self._servers, self._client, self._shard = by_server(feeds), client, shard
        self._stopping = threading.Event()

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        while not self._stopping.is_set():
            reports = {
                str(each.config.address): ServerReport(each.problems(), list(each.warnings())) for each in self._servers
            }
            with suppress(StoreError):  # the outbox and /readyz tell of that
                write_reports(self._client, self._shard, reports)
            self._stopping.wait(_REPORT_SECONDS)
