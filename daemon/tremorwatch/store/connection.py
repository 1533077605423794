"""Reaching Redis, and telling the user when that fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from tremorwatch.errors import StoreError
from tremorwatch.store import keys

Client: TypeAlias = Any  # redis-py's own annotations make every reply "possibly awaitable"
_TIMEOUT_SECONDS = 5


def connect(url: str, password: str | None = None) -> Client:
    """Nothing is sent until the first command. Callers decide when to try again."""
    try:
        client = redis.Redis.from_url(
            url,
            password=password,
            decode_responses=True,
            protocol=2,
            socket_timeout=_TIMEOUT_SECONDS,
            socket_connect_timeout=_TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
        )
        pool = client.connection_pool
        pool.connection_class(**pool.connection_kwargs)  # an unknown option in the address fails only here
    except (ValueError, TypeError):
        raise StoreError(
            "redis.url is not a Redis address. Write it like redis://127.0.0.1:6379/0, or rediss:// for TLS."
        ) from None
    return client


def answers(client: Client) -> bool:
    try:
        return bool(client.ping())
    except redis.RedisError:
        return False


def is_durable(client: Client) -> bool:
    with reaching_redis():
        return bool(client.info("persistence").get("aof_enabled"))


@contextmanager
def reaching_redis() -> Iterator[None]:
    try:
        yield
    except redis.AuthenticationError:
        raise StoreError("Redis refused the password. Check redis.url and redis.password_file.") from None
    except (redis.ConnectionError, redis.TimeoutError) as error:
        raise StoreError(f"Redis does not answer ({str(error).rstrip('.')}). Start it, or check redis.url.") from None
    except redis.RedisError as error:
        raise StoreError(f"Redis refused a command ({error}). Check its log, memory and disk.") from None


def check_format(client: Client) -> None:
    """Claim an empty store; refuse one that a later release has written."""
    with reaching_redis():
        client.set(keys.FORMAT, keys.FORMAT_VERSION, nx=True)
        found = client.get(keys.FORMAT)
    if found != str(keys.FORMAT_VERSION):
        raise StoreError(
            f"Redis holds tremorwatch data of format {found}, and this release reads format {keys.FORMAT_VERSION}. "
            "Upgrade tremorwatch, or use another database."
        )
