"""Time is whole nanoseconds since the Unix epoch inside the program, and ISO 8601 UTC outside it."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from tremorwatch.errors import SettingsError
from tremorwatch.time_spellings import read_moment

SECOND = 1_000_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


class Span(NamedTuple):
    """From `start` up to, but not including, `end`. The default is all that 64 bits can count."""

    start: int = -(2**63) + 1
    end: int = 2**63 - 1

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end

    def holds(self, other: "Span") -> bool:
        return self.start <= other.start and other.end <= self.end

    def __str__(self) -> str:
        return f"{format_time(self.start)}/{format_time(self.end)}"


ALL_TIME = Span()


def enclosing(spans: Iterable[Span]) -> Span:
    starts, ends = zip(*spans, strict=True)
    return Span(min(starts), max(ends))


def merged(spans: Iterable[Span], within: Span) -> list[Span]:
    whole: list[Span] = []
    for start, end in sorted(each for each in spans if each.overlaps(within)):
        if whole and start <= whole[-1].end:
            start, end = whole[-1].start, max(end, whole.pop().end)
        whole.append(Span(max(start, within.start), min(end, within.end)))
    return whole


def nanoseconds(seconds: float) -> int:
    return round(seconds * SECOND)


def from_datetime(moment: datetime) -> int:
    """A time without a zone is taken as UTC."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (aware - _EPOCH) // _MICROSECOND * 1000


def to_datetime(time: int) -> datetime:
    return _EPOCH + int(time) // 1000 * _MICROSECOND


@lru_cache(maxsize=256)  # every channel's windows end at the same times
def format_time(time: int) -> str:
    moment = to_datetime(time).replace(tzinfo=None)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds") + "Z"


def parse_time(text: str) -> int:
    """ISO 8601, or a spelling that spreadsheets and catalogues use. A date that reads two ways is refused."""
    return time_of(read_moment(text), text)


def time_of(moment: datetime, text: str) -> int:
    """`text` is how it was written, for the refusal of a time that 64 bits cannot count."""
    time = from_datetime(moment)
    if not ALL_TIME.start < time < ALL_TIME.end:
        raise SettingsError(f"{text!r} is out of range. Give a time between the years 1678 and 2261.")
    return time


def span_between(start: str | None, end: str | None) -> Span:
    """The span between two times, either of which may be left open."""
    span = Span(
        ALL_TIME.start if start is None else parse_time(start),
        ALL_TIME.end if end is None else parse_time(end),
    )
    if span.start >= span.end:
        raise SettingsError(f"The start, {start}, is not before the end, {end}. Give the earlier time first.")
    return span


def parse_span(text: str) -> Span:
    times = text.split("/")
    if len(times) != 2:
        raise SettingsError(f"{text!r} is not a span. Write it like 2025-03-24T10:00Z/2025-03-24T15:00Z.")
    return span_between(*times)


def parse_duration(text: str) -> int:
    match = re.fullmatch(r"(\d{1,6}(?:\.\d*)?) ?(s|m|min|h|d|w)", text.strip().lower())
    if match is None or not float(match[1]):
        raise SettingsError(f"{text!r} is not a length of time. Write it like 45m, 2h or 14d.")
    return round(float(match[1]) * {"s": SECOND, "m": MINUTE, "h": HOUR, "d": DAY, "w": 7 * DAY}[match[2][0]])


def describe_duration(duration: int) -> str:
    """A duration as a person would say it: '45 seconds', '12 minutes', '3.5 hours'."""
    if duration < MINUTE:
        amount, unit = f"{duration / SECOND:.0f}", "second"
    elif duration < 2 * HOUR:
        amount, unit = f"{duration / MINUTE:.0f}", "minute"
    elif duration < 3 * DAY:
        amount, unit = f"{duration / HOUR:.1f}".removesuffix(".0"), "hour"
    else:
        amount, unit = f"{duration / DAY:.1f}".removesuffix(".0"), "day"
    return f"{amount} {unit}{'' if amount == '1' else 's'}"
