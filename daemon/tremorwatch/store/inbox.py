"""One reader's place in the alert stream: a consumer group, so that what it has not finished survives a restart."""

from collections.abc import Sequence
from typing import NamedTuple

import redis

from tremorwatch.monitor.alerts import Alert
from tremorwatch.store import keys
from tremorwatch.store.connection import Client, reaching_redis

_CONSUMER = "notifier"
_BATCH = 500


class Entry(NamedTuple):
    id: str  # of the stream entry
    alert: Alert
    late: bool


class Inbox:
    def __init__(self, client: Client, name: str) -> None:
        self._client = client
        self._group = f"notify:{name}"

    def open(self) -> None:
        """A new reader starts at the present, not with years of old alerts."""
        with reaching_redis():
            self._create_group("$")

    def unfinished(self) -> list[Entry]:
        entries: list[Entry] = []
        after = "0"
        while found := self._read(after, None):
            entries += self._entries(found)
            after = found[-1][0]
        return entries

    def fresh(self, wait_seconds: float) -> list[Entry]:
        return self._entries(self._read(">", max(1, round(wait_seconds * 1000))))

    def finish(self, entry_ids: Sequence[str]) -> None:
        if entry_ids:
            with reaching_redis():
                self._client.xack(keys.ALERTS, self._group, *entry_ids)

    def _entries(self, found: list[tuple[str, dict[str, str]]]) -> list[Entry]:
        self.finish([entry_id for entry_id, fields in found if not fields])  # trimmed from the stream meanwhile
        return [
            Entry(entry_id, Alert.model_validate_json(fields["json"]), fields["late"] == "true")
            for entry_id, fields in found
            if fields
        ]

    def _read(self, after: str, block: int | None) -> list[tuple[str, dict[str, str]]]:
        with reaching_redis():
            try:
                streams = self._client.xreadgroup(self._group, _CONSUMER, {keys.ALERTS: after}, _BATCH, block)
            except redis.ResponseError as error:
                if "NOGROUP" not in str(error):
                    raise
                self._create_group("0")  # Redis has lost its data, so whatever it holds now is new
                return []
        return streams[0][1] if streams else []

    def _create_group(self, start: str) -> None:
        try:
            self._client.xgroup_create(keys.ALERTS, self._group, start, mkstream=True)
        except redis.ResponseError as error:
            if "BUSYGROUP" not in str(error):
                raise
