"""Writing to Redis. Checkpoints, results and alerts go in together or not at all, and writing twice is harmless."""

import json
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from tremorwatch.monitor.alerts import Alert
from tremorwatch.store import keys
from tremorwatch.store.checkpoints import decode_checkpoint, encode_checkpoint
from tremorwatch.store.connection import Client, reaching_redis
from tremorwatch.times import nanoseconds, parse_time

_COMMIT = """
local stream, by_id, by_time, counts = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local commit, most_alerts = cjson.decode(ARGV[1]), tonumber(ARGV[2])
for _, entry in ipairs(commit.hashes) do
    redis.call('HSET', unpack(entry))
end
for key, history in pairs(commit.histories) do
    local last = redis.call('XREVRANGE', key, '+', '-', 'COUNT', 1)[1]
    local newest = last and tonumber(string.match(last[1], '%d+')) or 0
    for _, entry in ipairs(history.entries) do
        if tonumber(entry[1]) > newest then
            entry[1] = entry[1] .. '-0'
            redis.call('XADD', key, unpack(entry))
        end
    end
    redis.call('XTRIM', key, 'MINID', '~', history.oldest)
end
local fresh = {}
for _, alert in ipairs(commit.alerts) do
    if redis.call('HSETNX', by_id, alert.id, alert.json) == 1 then
        redis.call('XADD', stream, 'MAXLEN', '~', most_alerts, '*', 'json', alert.json, 'late', alert.late)
        redis.call('ZADD', by_time, 0, alert.index)
        redis.call('HINCRBY', counts, alert.counter, 1)
        redis.call('PUBLISH', stream, alert.json)
        table.insert(fresh, alert.id)
    end
end
for _ = 1, math.min(redis.call('ZCARD', by_time) - most_alerts, 1000) do
    local oldest = redis.call('ZPOPMIN', by_time)[1]
    redis.call('HDEL', by_id, string.match(oldest, '[^-]+$'))
end
return fresh
"""


@dataclass
class Commit:
    channels: dict[str, dict[str, Any]] = field(default_factory=dict)
    volcanoes: dict[str, dict[str, Any]] = field(default_factory=dict)
    checkpoints: dict[str, dict[str, Any]] = field(default_factory=dict)
    history: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # readings, oldest first
    alerts: list[tuple[Alert, bool]] = field(default_factory=list)  # each with whether it is late

    def add_alerts(self, alerts: Iterable[Alert], late_seconds: float) -> None:
        late_before = time.time_ns() - nanoseconds(late_seconds)
        self.alerts += [(alert, parse_time(alert.time) < late_before) for alert in alerts]

    @property
    def size(self) -> int:
        return len(self.alerts) + sum(map(len, self.history.values()))

    def __bool__(self) -> bool:
        return bool(self.channels or self.volcanoes or self.checkpoints or self.size)


class Writer:
    def __init__(self, client: Client, retention: int, most_alerts: int) -> None:
        self._client = client
        self._retention = retention
        self._most_alerts = most_alerts
        self._script = client.register_script(_COMMIT)

    def commit(self, commit: Commit) -> list[Alert]:
        """Return the alerts that Redis did not have yet."""
        hashes = [
            *((keys.CHANNELS, name, _json(state)) for name, state in commit.channels.items()),
            *((keys.VOLCANOES, name, _json(state)) for name, state in commit.volcanoes.items()),
            *((keys.CHECKPOINTS, name, encode_checkpoint(each)) for name, each in commit.checkpoints.items()),
        ]
        histories = {keys.history(name): self._history(rows) for name, rows in commit.history.items() if rows}
        payload = {"hashes": hashes, "histories": histories, "alerts": [_alert(*each) for each in commit.alerts]}
        with reaching_redis():
            fresh = self._script(
                keys=[keys.ALERTS, keys.ALERTS_BY_ID, keys.ALERTS_BY_TIME, keys.ALERT_COUNTS],
                args=[_json(payload), self._most_alerts],
            )
        return [alert for alert, _ in commit.alerts if alert.id in fresh]

    def checkpoint(self, name: str) -> dict[str, Any] | None:
        with reaching_redis():
            text = self._client.hget(keys.CHECKPOINTS, name)
        return decode_checkpoint(text) if text else None

    def _history(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        """A field for each quantity: a stream stores the names once, which halves its size."""
        entries = []
        for row in rows:
            fields = (part for name, value in row.items() if name != "time" for part in (name, _json(value)))
            entries.append([str(keys.milliseconds(parse_time(row["time"]))), *fields])
        oldest = keys.milliseconds(parse_time(rows[-1]["time"]) - self._retention)
        return {"entries": entries, "oldest": str(oldest)}


def _alert(alert: Alert, late: bool) -> dict[str, str]:
    return {
        "id": alert.id,
        "json": alert.model_dump_json(),
        "late": _json(late),
        "index": f"{keys.milliseconds(parse_time(alert.time)):015d}-{alert.id}",
        "counter": _json([alert.volcano, alert.channel, alert.kind, alert.state, alert.severity]),
    }


_json = json.JSONEncoder(separators=(",", ":")).encode
