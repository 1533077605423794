"""Activity that the person on duty has declared known, until a time."""

from collections.abc import Iterable

from pydantic import BaseModel, ConfigDict, Field

from tremorwatch._alarm.decide.episode import Told
from tremorwatch._alarm.name.signal import Signal
from tremorwatch.severity import Severity
from tremorwatch.times import MINUTE, parse_time


class KnownActivity(BaseModel):
    """It sends no notice and no reminder, unless it is graver, stronger, longer or different."""

    model_config = ConfigDict(frozen=True)

    id: str
    volcano: str
    time: str = Field(description="When it was declared.", json_schema_extra={"format": "date-time"})
    until: str = Field(json_schema_extra={"format": "date-time"})
    by: str = ""
    note: str = ""
    description: str = Field(default="", description="The activity in words, as it then was.")
    activities: dict[str, list[Told]] = Field(description="As they were told, by their kind or by station.")


def known_as(
    declared: Iterable[KnownActivity],
    place: str,
    minute: int,
    signal: Signal,
    severity: Severity,
    spell_minutes: int,
    step_db: float,
) -> KnownActivity | None:
    """The declaration that covers a signal. Stations that go off scale are always told."""
    for each in declared:
        if minute * MINUTE < parse_time(each.until) and signal.size != "off scale":
            for told in each.activities.get(place, ()):
                # The first minutes of a spell belong to the same tremor.
                is_same = told.measure == signal.measure or (told.measure, signal.measure) == ("level", "onset")
                if is_same and not told.news(signal, severity, spell_minutes, step_db):
                    return each
    return None
