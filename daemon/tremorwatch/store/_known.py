"""Declarations of known activity: those in force by the wall clock, and the record of the others."""

import json
import time
from collections.abc import Sequence
from contextlib import suppress

from pydantic import Field

from tremorwatch._alarm.decide.known import KnownActivity
from tremorwatch.errors import StoreError
from tremorwatch.store.annotations import Acknowledgement
from tremorwatch.store.connection import Client, reaching_redis
from tremorwatch.store.keys import milliseconds
from tremorwatch.times import SECOND, format_time, parse_time

FORMAT_VERSION = 1
MOST_ENDED = 2000  # that stay on record
_BY_ID = "tremorwatch:known"
_ENDS = "tremorwatch:known:ends"  # each id, by the time when it expires or was withdrawn
_ADD = """
local by_id, ends = unpack(KEYS)
local id, text, expiry, now, most_ended = unpack(ARGV)
redis.call('HSET', by_id, id, text)
redis.call('ZADD', ends, expiry, id)
for _ = 1, redis.call('ZCOUNT', ends, '-inf', now) - most_ended do
    redis.call('HDEL', by_id, redis.call('ZPOPMIN', ends)[1])
end
"""
_WITHDRAW = """
local by_id, ends = unpack(KEYS)
local id, text, now = unpack(ARGV)
if tonumber(redis.call('ZSCORE', ends, id) or 0) > tonumber(now) then
    redis.call('HSET', by_id, id, text)
    redis.call('ZADD', ends, 'LT', math.floor(now / 1000) * 1000, id)
end
"""


class Declaration(KnownActivity):
    """Activity that someone has declared known. It is not told, unless it is graver, stronger, longer or different."""

    alerts: list[str] = Field(default_factory=list, description="The ids of its alerts that were then in force.")
    withdrawal: Acknowledgement | None = None

    @property
    def is_in_force(self) -> bool:
        return self.withdrawal is None and parse_time(self.until) > time.time_ns()


class Declarations:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._in_force: dict[str, Declaration] = {}

    def add(self, made: Declaration) -> None:
        times = milliseconds(parse_time(made.until)), milliseconds(time.time_ns())
        with reaching_redis():
            self._client.eval(_ADD, 2, _BY_ID, _ENDS, made.id, _encoded(made), *times, MOST_ENDED)

    def withdraw(self, declaration_id: str, by: str, note: str) -> Declaration | None:
        """One that has ended stays as it is. None if there is no such declaration."""
        now = time.time_ns()
        withdrawal = Acknowledgement(time=format_time(now // SECOND * SECOND), by=by, note=note)
        for found in map(_decoded, self._texts([declaration_id])):
            text = _encoded(found.model_copy(update={"withdrawal": withdrawal}))
            with reaching_redis():
                self._client.eval(_WITHDRAW, 2, _BY_ID, _ENDS, declaration_id, text, milliseconds(now))
        return next(map(_decoded, self._texts([declaration_id])), None)

    def in_force(self) -> dict[str, list[Declaration]]:
        """By volcano. None changes while it is in force, so each is read only once."""
        with reaching_redis():
            ids = self._client.zrangebyscore(_ENDS, f"({milliseconds(time.time_ns())}", "+inf")
        before = self._in_force
        found = {each: before[each] for each in ids if each in before}
        for text in self._texts([each for each in ids if each not in before]):
            with suppress(StoreError):  # one that cannot be read covers nothing, which is the safe side
                made = _decoded(text)
                found[made.id] = made
        self._in_force = found
        by_volcano: dict[str, list[Declaration]] = {}
        for each in found.values():
            by_volcano.setdefault(each.volcano, []).append(each)
        return by_volcano

    def on_record(self, volcano: str | None = None) -> list[Declaration]:
        """Newest first."""
        with reaching_redis():
            found = map(_decoded, self._client.hvals(_BY_ID))
        return sorted((x for x in found if volcano in (None, x.volcano)), key=lambda x: (x.time, x.id), reverse=True)

    def _texts(self, ids: Sequence[str]) -> list[str]:
        with reaching_redis():
            return list(filter(None, self._client.hmget(_BY_ID, ids))) if ids else []


def _encoded(declaration: Declaration) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, **declaration.model_dump()})


def _decoded(text: str) -> Declaration:
    values = json.loads(text)
    if (version := values.pop("format_version")) != FORMAT_VERSION:
        raise StoreError(f"Redis holds known activity of format {version}, from a later release. Upgrade tremorwatch.")
    return Declaration(**values)
