"""What a station's bands were at each time of day in training. Traffic and wind keep the clock; a volcano does not."""

from typing import TypeVar

import numpy as np

from tremorwatch._alarm.measure.outlier import tuning
from tremorwatch._alarm.measure.outlier.change import FALL, Change
from tremorwatch._alarm.measure.outlier.floors import RSAM
from tremorwatch._alarm.measure.outlier.inputs import Hits, Minute, Model
from tremorwatch.arrays import Floats
from tremorwatch.times import DAY, MINUTE

_Hits = TypeVar("_Hits", bound=Hits)
_MOST_HITS = 1024  # to bound the memory of each channel


def thinned(hits: _Hits) -> _Hits:
    """All that the engine needs of them. Thinning twice changes nothing."""
    stride = _stride(hits)
    return hits._replace(slots=hits.slots[::stride].copy(), bmus=hits.bmus[::stride].copy())


def daily_floors_db(model: Model, time: int) -> Floats | None:
    """For each band. None if training never saw that time of day."""
    hits, stride = model.hits, _stride(model.hits)
    apart = abs((hits.slots[::stride] * hits.step - time + DAY // 2) % DAY - DAY // 2)
    near = apart <= tuning.DAILY_NEAR_MINUTES * MINUTE
    floors_db = model.node_floors_db.rows(hits.bmus[::stride][near])[:, :RSAM]
    return np.percentile(floors_db, tuning.DAILY_PERCENTILE, axis=0) if len(floors_db) else None


def unusual_rise(model: Model, minute: Minute, change: Change) -> float:
    """The score beyond what is usual at this hour. The map can lag behind the morning, which looks like a rise."""
    expected_db = model.node_floors_db.row(minute.bmu)[:RSAM] + change.background
    daily_db = daily_floors_db(model, minute.time)
    usual_db = 0 if daily_db is None else np.maximum(daily_db - expected_db, 0)
    return float(((change.sizes[:FALL] - usual_db) / change.thresholds[:FALL]).max())


def _stride(hits: Hits) -> int:
    return max(1, -(-len(hits.slots) // _MOST_HITS))
