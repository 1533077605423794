"""The event, as every interface gives it."""

from pydantic import BaseModel, ConfigDict, Field

UNCLASSIFIED = "event"  # what events count as when there is no classifier


class Event(BaseModel):
    model_config = ConfigDict(frozen=True)

    id: str = Field(description="Derived from the channel and the start: the same on every run.")
    channel: str
    volcano: str | None
    start: str = Field(json_schema_extra={"format": "date-time"})
    end: str = Field(json_schema_extra={"format": "date-time"})
    duration_seconds: float
    peak_amplitude: float = Field(description="The largest departure from the median, in the units of the samples.")
    peak_ratio: float | None = Field(description="The highest STA/LTA; null if the event was listed, not detected.")
    label: str = Field(description="A class of the model, or `uncertain`; with no model, `event`.")
    likeliest: str | None = Field(default=None, description="The likeliest class, however unsure.")
    confidence: float | None = Field(default=None, description="In the likeliest class, from 0 to 1.")
    model: str | None = Field(default=None, description="The first 12 digits of the SHA-256 of the event model's file.")
