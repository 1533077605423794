"""Score the alarms against episodes that someone has listed."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tremorwatch.arrays import Booleans, Integers
from tremorwatch.errors import SettingsError
from tremorwatch.tables import read_table
from tremorwatch.times import MINUTE, Span

EARLY, LATE = 10 * MINUTE, 20 * MINUTE  # listed times are rough, and an alarm needs minutes
_COLUMNS = {
    "start": ("start time", "begin", "onset", "from"),
    "end": ("end time", "stop", "until", "to"),
    "label": ("name", "type", "description"),
}


class Episode(NamedTuple):
    span: Span
    label: str

    def holds(self, times: Integers) -> Booleans:
        return (times >= self.span.start - EARLY) & (times < self.span.end + LATE)

    def delay_minutes(self, times_in_force: Integers) -> float | None:
        """To the first moment that an alarm was in force; negative if that was early."""
        inside = times_in_force[self.holds(times_in_force)]
        return round(float(inside.min() - self.span.start) / MINUTE, 1) if len(inside) else None


def read_episodes(path: Path) -> list[Episode]:
    episodes = []
    for row in read_table(path, _COLUMNS, required=("start", "end")):
        span = Span(row.time("start"), row.time("end"))
        if span.start >= span.end:
            raise SettingsError(f"{row.place}: the episode ends before it starts. Check its dates.")
        episodes.append(Episode(span, row.cells["label"]))
    if not episodes:
        raise SettingsError(f"{path} lists no episode. Add a row for each, with its start and end.")
    return sorted(episodes)


def outside_all(episodes: Sequence[Episode], times: Integers) -> Booleans:
    return ~np.any([episode.holds(times) for episode in episodes], axis=0)
