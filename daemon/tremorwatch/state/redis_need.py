"""How much memory a configuration needs in Redis once its history is full.

The sizes are from benchmarks/redis_memory.py: between those of the embedded server and of Redis 7, whose allocator
wastes more. A test holds them against both.
"""

from collections.abc import Iterable
from typing import NamedTuple

from tremorwatch.config.file import RedisConfig
from tremorwatch.config.loaded import ChannelPlan, UntrainedPlan
from tremorwatch.store.packing import PERIOD
from tremorwatch.times import DAY, HOUR, MINUTE

USUAL_UNPACKED_HOURS = 2


class _Size(NamedTuple):
    plain: float
    packed: float


_READING, _BIN, _LEVEL = _Size(225, 46), _Size(1.58, 0.29), _Size(50, 13)
_EVENT_COUNT = _Size(18, 4)  # of a volcano's minute, with an event every few
_ROUGH_BIN = _BIN._replace(packed=0.7)  # measured with no smoothing at all, so at worst
_STATE, _STATE_OF_A_BIN, _UNTRAINED_STATE = 28_000, 200, 25_000  # mostly the checkpoint
_ALERT, _EVENT = 1200, 800  # each is kept in a stream, a hash and an index


def network_bytes(plans: Iterable[ChannelPlan | UntrainedPlan], config: RedisConfig) -> float:
    plans = list(plans)
    counts = len({plan.volcano for plan in plans}) * _history_bytes(_EVENT_COUNT, MINUTE, config)
    return counts + sum(channel_bytes(plan, config) for plan in plans)


def channel_bytes(plan: ChannelPlan | UntrainedPlan, config: RedisConfig) -> float:
    levels = _history_bytes(_LEVEL, MINUTE, config)
    if plan.model is None:
        return levels + _UNTRAINED_STATE
    spectrum = plan.model.recipe.spectrum
    bins = len(spectrum.frequencies_hz)
    is_smooth = 0 < spectrum.konno_ohmachi_bandwidth <= 80 and spectrum.median_of >= 6
    each = _BIN if is_smooth else _ROUGH_BIN
    reading = _Size(_READING.plain + bins * each.plain, _READING.packed + bins * each.packed)
    return _history_bytes(reading, spectrum.step, config) + levels + _STATE + bins * _STATE_OF_A_BIN


def most_alert_bytes(config: RedisConfig, *, with_events: bool) -> float:
    """Once there are as many alerts and events as are kept, which may take years."""
    return config.max_alerts * _ALERT + with_events * config.max_events * _EVENT


def with_packing(config: RedisConfig) -> RedisConfig:
    return config.model_copy(update={"pack_after_hours": USUAL_UNPACKED_HOURS})


def describe_bytes(count: float) -> str:
    amount, unit = (count / 1e9, "GB") if count >= 1e9 else (count / 1e6, "MB")
    return f"{amount:.{int(amount < 10)}f} {unit}"


def _history_bytes(entry: _Size, step: int, config: RedisConfig) -> float:
    kept = config.history_days * DAY
    # An entry waits half a period for its own to end, and as long again for the packer to come round.
    plain = min(kept, config.pack_after_hours * HOUR + PERIOD) if config.pack_after_hours else kept
    return (plain * entry.plain + (kept - plain) * entry.packed) / step
