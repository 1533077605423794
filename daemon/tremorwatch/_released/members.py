"""The released methods and attributes of the classes that others have replaced. `names` adds them to the new ones."""

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any


def _rows(ballots: Iterable[Any]) -> list[Any]:
    from tremorwatch._released.ballots import _row_of

    return [_row_of(each) for each in ballots]


def _cast(self: Any, channel: str, ballots: Iterable[Any]) -> None:
    self.add_rows(channel, _rows(ballots))


def _recast(self: Any, channel: str, ballots: Sequence[Any]) -> None:
    self.replace_rows(channel, _rows(ballots))


def _count_until(self: Any, last_minute: int, known: Mapping[str, int] | None = None) -> list[Any]:
    return self.judge_until(last_minute, known)


def _departure(row: Any) -> Any:
    from tremorwatch._released.ballots import _departure_of

    return row.change and _departure_of(row.change)


def _is_habit(shaking: Any, size_db: float) -> bool:
    return 6 <= shaking.habit_db > size_db - 10


MEMBERS: dict[str, dict[str, dict[str, Any]]] = {
    "_alarm.volcano": {
        "VolcanoMonitor": {  # was NetworkVote
            "cast": _cast,
            "recast": _recast,
            "count_until": _count_until,
            "counted": property(attrgetter("judged")),
            "active": property(lambda self: self.episodes.in_force("shaking")),
        }
    },
    "_alarm.measure.row": {
        "StationMinute": {  # was Ballot
            "__iter__": lambda self: iter((self.minute, self.alarmed)),
            "departure": property(_departure),
        },
        "Shaking": {
            "shock_db": property(lambda self: self.burst.strength_db if self.burst else self.lasting_db),
            "band_hz": (1, 5),
            "is_new": property(
                lambda self: bool(self.burst and 40 <= self.burst.seconds < 100 and not self.burst.is_over)
            ),
            "is_flat": property(lambda self: bool(self.burst and self.burst.flat_seconds >= 100)),
            "is_habit": _is_habit,
        },
    },
}
