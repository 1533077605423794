"""What was seen in a minute: all that the decision table asks, and all that a notice says."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from tremorwatch._alarm.measure.row import Band
from tremorwatch.severity import Severity

Name: TypeAlias = Literal["tremor", "swarm", "explosion", "earthquake", "flow", "lull", "weather", "shaking"]
Size: TypeAlias = Literal["weak", "moderate", "strong", "off scale"]
Trend: TypeAlias = Literal["starting", "short", "repeated", "steady", "rising", "accelerating"]
Where: TypeAlias = Literal["few stations", "volcano", "region"]
# Sizes can only be compared within one of these.
Measure: TypeAlias = Literal["onset", "burst", "level", "spectrum", "rate", "fall"]


@dataclass(frozen=True, slots=True)
class Signal:
    name: Name
    size: Size
    trend: Trend
    measure: Measure
    size_db: float  # in that measure, above usual: what all the stations that are needed have held
    onset: int
    stations_db: dict[str, float]  # those that have it, strongest first: their present level in the band, above usual
    band_hz: Band = (1, 5)
    where: Where = "volcano"
    is_usual: bool = False
    channel: str = ""  # the strongest
    is_fading: bool = False
    present_db: float = 0  # as `size_db`, but of this minute alone
    asked: Severity | None = None  # by a threshold, rule or regime that the observatory has set
    remark: str = ""  # the words of that alarm
    facts: dict[str, Any] = field(default_factory=dict)  # more for the alert's evidence

    @property
    def largest_db(self) -> float:
        """The number that a notice gives. It is negative for a fall."""
        return max(self.stations_db.values(), key=abs)
