"""What the HTTP API answers."""

import time
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AfterValidator, BaseModel, Field

from tremorwatch._alarm.decide.episode import Told
from tremorwatch.events.event import Event
from tremorwatch.model.regimes import Regime
from tremorwatch.model.retraining_log import Retraining
from tremorwatch.monitor.alerts import Alert
from tremorwatch.settings import Settings
from tremorwatch.state._episodes import PresentFigures
from tremorwatch.store._known import Declaration
from tremorwatch.store.annotations import MAX_SILENCE_HOURS, Acknowledgement, Silence
from tremorwatch.times import SECOND, parse_time
from tremorwatch.waveforms.packet import plain_channel_id

Time = Annotated[str, Field(json_schema_extra={"format": "date-time"})]
Status: TypeAlias = Literal[
    "ok",
    "untrained",
    "waiting",
    "warming_up",
    "late",
    "stale",
    "no_data",
    "gappy",
    "flat",
    "clipped",
    "spiking",
    "not_finite",
    "slow_rate",
    "too_quiet",
    "future_time",
    "no_response",
    "error",
]
_PRINTABLE = r"^[^\x00-\x1f\x7f-\x9f]*$"
# Under these, the loud path still votes.
ChannelId = Annotated[str, AfterValidator(plain_channel_id)]
VOTING_STATUSES = ("ok", "warming_up", "late", "untrained", "clipped", "gappy", "future_time", "no_response")
# Under any other, the last reading no longer describes the ground.
CURRENT_STATUSES = ("ok", "warming_up", "late", "no_response")


class Reading(BaseModel):
    """One spectrum, and the group that ends with it. Nodes are numbered row by row from 0."""

    time: Time | None = Field(None, description="The end of the window.")
    regime: int | None = Field(None, description="The id of the confirmed regime.")
    regime_shares: dict[str, float] | None = Field(None, description="Of the group, by regime id and `transient`.")
    centre_of_mass: tuple[float, float] | None = Field(None, description="x and y on the map, in node spacings.")
    concentration: float | None = Field(None, description="From 0 (evenly spread: no centre) to 1 (one node).")
    largest_node: int | None = None
    moment_of_inertia: float | None = Field(None, description="The mean distance of the hits from their centre.")
    bmu: int | None = None
    bmu_error: float | None = None
    bmu_error_median: float | None = Field(None, description="Over five minutes, like the amplitude measures.")
    outlier_score: float | None = Field(None, description="The outlier rule raises at 1.")
    rsam: float | None = Field(None, description="RMS at 1-5 Hz, in the units of the samples.")
    rsam_metres_per_second: float | None = Field(None, description="The same as ground velocity, given StationXML.")
    reduced_displacement_cm2: float | None = Field(None, description="Needs StationXML and the vent's position.")
    dsar: float | None = None
    frequency_index: float | None = None
    dominant_frequency_hz: float | None = None
    model: str | None = Field(None, description="The first 12 digits of the SHA-256 of the model file.")


class ChannelState(Reading):
    id: str
    volcano: str
    status: Status = Field(description="The health of the data. Only `ok` means that the volcano is being watched now.")
    latency_seconds: float | None = Field(description="From `time` to now.")
    regime_name: str | None = None
    regimes: list[Regime] = Field(default_factory=list)
    strip: list[tuple[int, int, int, bool]] = Field(
        default_factory=list,
        description=(
            "The last six hours, as runs of start and end (Unix seconds), regime (0 for none) and whether alarmed."
        ),
    )
    train_command: str | None = Field(None, description="For an untrained channel, what trains it.")
    trained_until: Time | None = Field(None, description="The end of the model's training data.")
    model_age_seconds: float | None = Field(None, description="From `trained_until` to now.")
    last_retraining: Retraining | None = Field(None, description="Null if `retrain` has never run for it.")
    rise_db: float | None = Field(None, description="The last minute's level, above the recent background.")
    bmu_error_threshold: float | None = None
    active_alerts: list[Alert] = Field(default_factory=list)
    acknowledgements: dict[str, Acknowledgement] = Field(default_factory=dict, description="By alert id.")
    events_last_hour: dict[str, int] | None = Field(None, description="By label; null if events are not looked for.")
    silence: Silence | None = None
    faults: dict[str, int] = Field(
        default_factory=dict, description="Counts of dirty data, since the daemon started or reloaded."
    )

    @classmethod
    def from_stored(cls, stored: dict[str, Any], late_seconds: float) -> Self:
        """The status is judged on reading, so that a dead daemon's channels go stale too."""
        now = time.time()
        latency = round(now - parse_time(stored["time"]) / SECOND, 1) if stored.get("time") else None
        return cls(**stored, status=_status(stored, now, (latency or 0) > late_seconds), latency_seconds=latency)


class VolcanoState(BaseModel):
    name: str
    channels: list[str]
    stations: int
    stations_needed: int
    stations_able_to_vote: list[str] = Field(description="At the last count.")
    stations_alarmed: list[str]
    arrestor: Literal["quiet", "alarmed", "dead"] | None
    active_alerts: list[Alert]
    acknowledgements: dict[str, Acknowledgement] = Field(default_factory=dict, description="By alert id.")
    present: dict[str, PresentFigures] = Field(default_factory=dict, description="By `evidence.episode`.")
    activities: dict[str, list[Told]] = Field(
        default_factory=dict, description="What was told in the last day, by `evidence.activity`: it can be declared."
    )
    usual_events_per_hour: float | None = Field(None, description="Null until it is known.")
    known: list[Declaration] = Field(default_factory=list, description="The declarations in force.")
    known_alerts: dict[str, str] = Field(
        default_factory=dict, description="By the id of an alert in force, that of the declaration which covers it."
    )


class VolcanoRate(BaseModel):
    """Notices about the ground: starts and steps up, at `warning` or above."""

    volcano: str
    since: Time | None = Field(description="The data time from which they are counted.")
    count: int
    days: float = Field(description="Really watched since then.")
    per_month: float | None = Field(None, description="In 30 days of watching. Null if no time has been watched.")
    interval_95: tuple[float, float] | None = Field(None, description="Of `per_month`, if notices are independent.")


class ChannelRate(VolcanoRate):
    """The notices that name this channel."""

    channel: str
    alarms_not_told: int = Field(description="Its episodes in which no notice of its station or volcano was in force.")


class NoticeRates(BaseModel):
    volcanoes: list[VolcanoRate] = Field(description="Noisiest first.")
    channels: list[ChannelRate] = Field(description="Noisiest first.")


class ChannelList(BaseModel):
    items: list[ChannelState]
    next: None = None


class VolcanoList(BaseModel):
    items: list[VolcanoState]
    next: None = None


class HistoryPage(BaseModel):
    items: list[Reading]
    next: str | None = Field(description="Pass it as `cursor` for the next page.")


class AlertPage(BaseModel):
    items: list[Alert]
    next: str | None = Field(description="Pass it as `cursor` for the next page.")


class EventPage(BaseModel):
    items: list[Event]
    next: str | None = Field(description="Pass it as `cursor` for the next page.")


class AlertDetails(BaseModel):
    alert: Alert
    late: bool = Field(description="Whether it came from catching up on old data.")
    acknowledgement: Acknowledgement | None


class Remark(Settings):
    by: str = Field(default="", max_length=100, pattern=_PRINTABLE)
    note: str = Field(default="", max_length=1000, pattern=_PRINTABLE)


class SilenceRequest(Remark):
    minutes: float = Field(gt=0, le=MAX_SILENCE_HOURS * 60)


class Health(BaseModel):
    status: Literal["ok", "failing"]
    problems: list[str]


class Problem(BaseModel):
    detail: str


def _status(stored: dict[str, Any], now: float, late: bool) -> Status:
    condition: Any = "untrained" if stored.get("train_command") else stored["condition"]
    if condition in ("untrained", "future_time", "error"):
        return condition
    if now > stored["stale_at"] or condition == "silent":
        return "stale" if stored["has_delivered"] else "no_data"
    if condition:
        return condition
    if not stored["has_delivered"]:
        return "waiting"
    return "late" if late else "warming_up" if stored.get("outlier_score") is None else "ok"
