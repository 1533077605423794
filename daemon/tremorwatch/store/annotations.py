"""What operators add: acknowledged alerts and silenced channels. These run on the wall clock."""

import json
import time
from collections.abc import Sequence

from pydantic import BaseModel

from tremorwatch.store import keys
from tremorwatch.store.connection import Client, reaching_redis
from tremorwatch.times import SECOND, format_time, parse_time

MAX_SILENCE_HOURS = 30 * 24  # a silence that could last for ever would be forgotten


class Acknowledgement(BaseModel):
    time: str
    by: str
    note: str


class Silence(Acknowledgement):
    until: str


class Annotations:
    def __init__(self, client: Client) -> None:
        self._client = client

    def acknowledge(self, alert_id: str, by: str, note: str) -> Acknowledgement | None:
        """The first acknowledgement stands. None if there is no such alert."""
        made = Acknowledgement(time=format_time(_now()), by=by, note=note)
        with reaching_redis():
            if self._client.hexists(keys.ALERTS_BY_ID, alert_id):
                self._client.hsetnx(keys.ACKNOWLEDGEMENTS, alert_id, made.model_dump_json())
        return self.acknowledgements([alert_id]).get(alert_id)

    def acknowledgements(self, alert_ids: Sequence[str]) -> dict[str, Acknowledgement]:
        with reaching_redis():
            texts = self._client.hmget(keys.ACKNOWLEDGEMENTS, alert_ids) if alert_ids else []
        return {each: Acknowledgement(**json.loads(text)) for each, text in zip(alert_ids, texts, strict=True) if text}

    def silence(self, channel: str, duration: int, by: str, note: str) -> Silence:
        made = Silence(time=format_time(_now()), until=format_time(_now() + duration), by=by, note=note)
        with reaching_redis():
            self._client.hset(keys.SILENCES, channel, made.model_dump_json())
        return made

    def lift_silence(self, channel: str) -> None:
        with reaching_redis():
            self._client.hdel(keys.SILENCES, channel)

    def silences(self) -> dict[str, Silence]:
        """Those in force, by channel."""
        with reaching_redis():
            stored = {
                channel: Silence(**json.loads(text)) for channel, text in self._client.hgetall(keys.SILENCES).items()
            }
        return {channel: silence for channel, silence in stored.items() if parse_time(silence.until) > time.time_ns()}


def _now() -> int:
    return time.time_ns() // SECOND * SECOND
