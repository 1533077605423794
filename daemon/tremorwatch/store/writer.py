"""Writing to Redis. Checkpoints, results and alerts go in together or not at all, and writing twice is harmless."""

import secrets
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from typing import Any, TypeAlias

from pydantic_core import to_json

from tremorwatch.errors import StoreError
from tremorwatch.events.event import Event
from tremorwatch.monitor.alerts import Alert
from tremorwatch.store import keys
from tremorwatch.store.checkpoints import checkpoint_bytes, decode_checkpoint
from tremorwatch.store.connection import Client, reaching_redis
from tremorwatch.store.packing import PERIOD
from tremorwatch.store.watched import is_channel, updated_watched
from tremorwatch.times import MINUTE, nanoseconds, parse_time

_Entry: TypeAlias = tuple[int, list[str | bytes]]  # its time, and its id and fields

_time_of = lru_cache(maxsize=256)(parse_time)  # every channel's windows end at the same times
_CHECKPOINTS_AT_ONCE = 200  # that are read; as text, they are tens of kilobytes each
_KEYS = (
    *(keys.ALERTS, keys.ALERTS_BY_ID, keys.ALERTS_BY_TIME, keys.ALERT_COUNTS),
    *(keys.LATE_ALERTS, keys.ACKNOWLEDGEMENTS, keys.LAST_COMMITS, keys.FORMAT, keys.LEASES),
    *(keys.EVENTS, keys.EVENTS_BY_ID, keys.EVENTS_BY_TIME, keys.EVENT_COUNTS),
)
_COMMIT = """
local stream, by_id, by_time, counts, late, acknowledgements, last_commits, format, leases = unpack(KEYS)
local events, events_by_id, events_by_time, event_counts = unpack(KEYS, 10)
local commit, most_alerts = cjson.decode(ARGV[1]), tonumber(ARGV[2])
for _, name in ipairs(commit.owned) do
    local owner = redis.call('HGET', leases, name)
    if owner and owner ~= commit.owner then return false end
end
local previous = redis.call('HGET', last_commits, commit.writer) or ''
redis.call('HSET', last_commits, commit.writer, commit.mark)
redis.call('SET', format, commit.format, 'NX')
for _, name in ipairs(commit.owned) do
    redis.call('HSETNX', leases, name, commit.owner)
end
local argument = 3
for _, hash in ipairs(commit.hashes) do
    for _ = 1, hash[2] do
        redis.call('HSET', hash[1], ARGV[argument], ARGV[argument + 1])
        argument = argument + 2
    end
end
for key, history in pairs(commit.histories) do
    local oldest, entries, blocks, oldest_block = unpack(history)
    redis.call('XTRIM', blocks, 'MINID', '~', oldest_block)
    for _, entry in ipairs(entries) do
        local added = redis.pcall('XADD', key, 'MINID', '~', oldest, unpack(entry))
        local failure = type(added) == 'table' and added.err
        -- An entry that is not after the last one is a repeat.
        if failure and not string.find(failure, 'The ID specified in XADD') then return added end
    end
end
local fresh = {}
for _, alert in ipairs(commit.alerts) do
    if redis.call('HSETNX', by_id, alert.id, alert.json) == 1 then
        redis.call('XADD', stream, 'MAXLEN', '~', most_alerts, '*', 'json', alert.json, 'late', alert.late)
        redis.call('ZADD', by_time, 0, alert.index)
        redis.call('HINCRBY', counts, alert.counter, 1)
        redis.call('PUBLISH', stream, alert.json)
        if alert.late == 'true' then redis.call('SADD', late, alert.id) end
        table.insert(fresh, alert.id)
    end
end
for _ = 1, math.min(redis.call('ZCARD', by_time) - most_alerts, 1000) do
    local oldest = string.match(redis.call('ZPOPMIN', by_time)[1], '[^-]+$')
    redis.call('HDEL', by_id, oldest)
    redis.call('HDEL', acknowledgements, oldest)
    redis.call('SREM', late, oldest)
end
for _, event in ipairs(commit.events) do
    if redis.call('HSETNX', events_by_id, event.id, event.json) == 1 then
        redis.call('XADD', events, 'MAXLEN', '~', commit.most_events, '*', 'json', event.json)
        redis.call('ZADD', events_by_time, 0, event.index)
        redis.call('HINCRBY', event_counts, event.counter, 1)
    end
end
for _ = 1, math.min(redis.call('ZCARD', events_by_time) - commit.most_events, 1000) do
    redis.call('HDEL', events_by_id, string.match(redis.call('ZPOPMIN', events_by_time)[1], '[^-]+$'))
end
return {previous, fresh}
"""


@dataclass
class Commit:
    channels: dict[str, dict[str, Any]] = field(default_factory=dict)
    volcanoes: dict[str, dict[str, Any]] = field(default_factory=dict)
    checkpoints: dict[str, dict[str, Any]] = field(default_factory=dict)
    history: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # readings, oldest first
    alerts: list[tuple[Alert, bool]] = field(default_factory=list)  # each with whether it is late
    events: list[Event] = field(default_factory=list)

    def add_alerts(self, alerts: Iterable[Alert], late_seconds: float) -> None:
        late_before = time.time_ns() - nanoseconds(late_seconds)
        self.alerts += [(alert, parse_time(alert.time) < late_before) for alert in alerts]

    def extend(self, later: "Commit") -> None:
        self.channels |= later.channels
        self.volcanoes |= later.volcanoes
        self.checkpoints |= later.checkpoints
        for name, rows in later.history.items():
            self.history.setdefault(name, []).extend(rows)
        self.alerts += later.alerts
        self.events += later.events

    @property
    def size(self) -> int:
        return len(self.alerts) + len(self.events) + sum(map(len, self.history.values()))

    def __bool__(self) -> bool:
        return bool(self.channels or self.volcanoes or self.checkpoints or self.size)


class Writer:
    def __init__(
        self,
        client: Client,
        retention: int,
        most_alerts: int,
        owner: str = "",
        place: str = "",
        most_events: int = 100_000,
    ) -> None:
        """`owner` holds the leases; `place` is the part of the network, which outlasts its owners."""
        self._stamp: dict[str, Any] = {
            "owner": owner,
            "writer": place,
            "format": str(keys.FORMAT_VERSION),
            "most_events": str(most_events),
        }
        self._client = client
        self._retention = retention
        self._most_alerts = most_alerts
        self._mark: str | None = None  # of the last commit
        self._counted: dict[str, int] = {}  # each channel's last minute that is known to count as watched
        self.losses = 0  # times that Redis was found to have forgotten a commit
        self._script = client.register_script(_COMMIT)

    def commit(self, commit: Commit) -> list[Alert]:
        """Return the alerts that Redis did not have yet."""
        return self.prepared(commit)()

    def prepared(self, commit: Commit) -> Callable[[], list[Alert]]:
        """The rest of `commit`, for any thread: everything is encoded by now. It must end before the next begins."""
        entries = {name: list(map(_entry, rows)) for name, rows in commit.history.items() if rows}
        minutes = self._uncounted_minutes(entries)
        hashes: dict[str, Mapping[str, bytes | str]] = {
            keys.CHANNELS: {name: to_json(state) for name, state in commit.channels.items()},
            keys.VOLCANOES: {name: to_json(state) for name, state in commit.volcanoes.items()},
            keys.CHECKPOINTS: {name: checkpoint_bytes(each) for name, each in commit.checkpoints.items()},
            keys.WATCHED: updated_watched(self._client, minutes),
        }
        mark = secrets.token_hex(8)
        payload = self._stamp | {
            "mark": mark,
            "owned": list({*commit.channels, *commit.checkpoints}),
            "hashes": [(key, len(fields)) for key, fields in hashes.items()],  # their fields follow as arguments
            "histories": {keys.history(name): self._history(name, each) for name, each in entries.items()},
            "alerts": [_alert(*each) for each in commit.alerts],
            "events": list(map(_event, commit.events)),
        }
        fields = chain.from_iterable(chain.from_iterable(each.items() for each in hashes.values()))
        arguments = [to_json(payload), self._most_alerts, *fields]

        def write() -> list[Alert]:
            with reaching_redis():
                answer = self._script(keys=_KEYS, args=arguments)
            if answer is None:
                raise StoreError("Another daemon has taken over some of these channels.")
            previous, fresh = answer
            self.losses += self._mark not in (None, previous)
            self._mark = mark
            self._counted |= {name: each[-1] for name, each in minutes.items()}
            return [alert for alert, _ in commit.alerts if alert.id in fresh]

        return write

    def checkpoints(self, names: Sequence[str]) -> dict[str, dict[str, Any]]:
        found: dict[str, dict[str, Any]] = {}
        for first in range(0, len(names), _CHECKPOINTS_AT_ONCE):
            part = names[first : first + _CHECKPOINTS_AT_ONCE]
            with reaching_redis():
                texts = self._client.hmget(keys.CHECKPOINTS, part)
            found |= {name: decode_checkpoint(text) for name, text in zip(part, texts, strict=True) if text}
        return found

    def _history(self, name: str, entries: list[_Entry]) -> tuple[str, list[list[str | bytes]], str, str]:
        """The oldest id to keep and the arguments of each XADD. Blocks age out here too, even once packing is off."""
        oldest = entries[-1][0] - self._retention
        additions, oldest_block = [arguments for _, arguments in entries], oldest // PERIOD * PERIOD
        return str(keys.milliseconds(oldest)), additions, keys.packed(name), str(keys.milliseconds(oldest_block))

    def _uncounted_minutes(self, entries: dict[str, list[_Entry]]) -> dict[str, list[int]]:
        """Most readings fall in a minute that has been counted, and then Redis need not be asked."""
        return {
            name: [time // MINUTE for time, _ in each]
            for name, each in entries.items()
            if each[-1][0] // MINUTE != self._counted.get(name) and is_channel(name)
        }


def _entry(row: dict[str, Any]) -> _Entry:
    """A field for each quantity: a stream stores the names once, which halves its size."""
    values = row.copy()
    time = _time_of(values.pop("time"))
    arguments: list[str | bytes] = [f"{keys.milliseconds(time)}-0"] * (1 + 2 * len(values))
    arguments[1::2], arguments[2::2] = values, map(to_json, values.values())
    return time, arguments


def _alert(alert: Alert, late: bool) -> dict[str, str]:
    return {
        "id": alert.id,
        "json": alert.model_dump_json(),
        "late": _json(late),
        "index": _index(alert.time, alert.id),
        "counter": _json([alert.volcano, alert.channel, alert.kind, alert.state, alert.severity]),
    }


def _event(event: Event) -> dict[str, str]:
    return {
        "id": event.id,
        "json": event.model_dump_json(),
        "index": _index(event.start, event.id),
        "counter": _json([event.volcano, event.channel, event.label]),
    }


def _index(time: str, name: str) -> str:
    return f"{keys.milliseconds(parse_time(time)):015d}-{name}"


def _json(value: object) -> str:
    return to_json(value).decode()  # several times as fast as the standard library
