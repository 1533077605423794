"""Which daemon owns which channel.

A lease is free when its owner has stopped renewing it, or at once when the owner's connection has closed. Ownership
changes hands only here, and every commit checks it, so a frozen owner that wakes up can write nothing.
"""

import contextlib
import json
import secrets
from collections.abc import Collection
from typing import Any

import redis

from tremorwatch.store import keys
from tremorwatch.store.connection import Client, reaching_redis

_ACQUIRE = """
local names, yielding = cjson.decode(ARGV[2]), cjson.decode(ARGV[3])
for _, name in ipairs(names) do
    local owner = redis.call('HGET', KEYS[1], name)
    if owner and owner ~= ARGV[1] and not yielding[owner] then return 0 end
end
for _, name in ipairs(names) do redis.call('HSET', KEYS[1], name, ARGV[1]) end
return 1
"""
_RELEASE = """
for _, name in ipairs(cjson.decode(ARGV[2])) do
    if redis.call('HGET', KEYS[1], name) == ARGV[1] then redis.call('HDEL', KEYS[1], name) end
end
"""


class Lease:
    def __init__(self, client: Client, seconds: float) -> None:
        self.owner = secrets.token_hex(8)
        self.seconds = seconds
        self._client = client
        self._presence = client.pubsub()

    def renew(self) -> None:
        with reaching_redis():
            try:
                if not self._presence.subscribed:
                    self._presence.subscribe(keys.owner(self.owner))
                    self._presence.get_message(timeout=5)
                self._presence.get_message()  # fails if the connection has gone
            except redis.RedisError:
                self._presence.reset()
                raise
            self._client.set(keys.owner(self.owner), "", px=round(1000 * self.seconds))

    def acquire(self, names: Collection[str]) -> bool:
        """All of them or none."""
        with reaching_redis():
            owners = self._owners(names)
            if owners <= {self.owner}:
                return True
            others = owners - {self.owner, None}
            if any(self._is_alive(owner) for owner in others):
                return False
            arguments = self.owner, json.dumps(list(names)), json.dumps(dict.fromkeys(others, True))
            return bool(self._client.eval(_ACQUIRE, 1, keys.LEASES, *arguments))

    def is_lost(self, names: Collection[str]) -> bool:
        with reaching_redis():
            return not self._owners(names) <= {self.owner, None}

    def release(self, names: Collection[str]) -> None:
        with reaching_redis():
            self._client.eval(_RELEASE, 1, keys.LEASES, self.owner, json.dumps(list(names)))

    def close(self) -> None:
        with contextlib.suppress(redis.RedisError):
            self._presence.close()

    def _owners(self, names: Collection[str]) -> set[Any]:
        return set(self._client.hmget(keys.LEASES, list(names))) if names else set()

    def _is_alive(self, owner: str) -> bool:
        [(_, listeners)] = self._client.pubsub_numsub(keys.owner(owner))
        return bool(listeners and self._client.exists(keys.owner(owner)))
