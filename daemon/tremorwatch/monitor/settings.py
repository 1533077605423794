"""The settings of the alert rules. None of them needs a model to be retrained."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from tremorwatch._alarm.decide.table import TABLE
from tremorwatch.settings import Settings
from tremorwatch.severity import Severity

NAMED_SENSITIVITIES = {"low": 0.67, "normal": 1.0, "high": 1.25}


class OutlierSettings(Settings):
    enabled: bool = True
    severity: Severity = "warning"
    deviations: float = Field(default=5.0, gt=0)  # of the band's usual scatter
    least_db: float = Field(default=1.0, gt=0)
    wind_above_hz: float = Field(default=4.0, gt=0)  # over the next octave, the least change grows fourfold
    drift_db: float = Field(default=3.0, ge=0)  # a hump that grows slowly passes for drift up to this height
    clear_minutes: int = Field(default=15, ge=1, le=1440)


class RegimeChangeSettings(Settings):
    enabled: bool = True
    share: float = Field(default=0.75, gt=0.5, le=1)  # of the group, not counting transients
    hold_minutes: int = Field(default=3, ge=1, le=1440)
    calm_hold_minutes: int = Field(default=10, ge=1, le=1440)  # for a change that is no more severe


class InertiaSettings(Settings):
    enabled: bool = True
    severity: Severity = "info"
    margin: float = Field(default=0.25, ge=0, lt=1)  # beyond either end of the calibrated range, as a share of it
    centre_distance: float = Field(default=2.0, gt=0)  # in nodes, from every place the centre was in training
    hold_minutes: int = Field(default=10, ge=1, le=1440)
    clear_minutes: int = Field(default=20, ge=1, le=1440)


class AmplitudeSettings(Settings):
    enabled: bool = True
    severity: Severity = "warning"
    least_db: float = Field(default=8.0, gt=0)
    clear_minutes: int = Field(default=15, ge=1, le=1440)


class LoudSettings(Settings):
    enabled: bool = True  # whether the channel's level and events count for its volcano


class ThresholdSettings(Settings):
    """Fixed levels of RSAM. Any that is set and passed raises the alarm."""

    enabled: bool = True
    severity: Severity = "warning"
    counts: float | None = Field(default=None, gt=0)
    metres_per_second: float | None = Field(default=None, gt=0)
    reduced_displacement_cm2: float | None = Field(default=None, gt=0)
    measure: Literal["median", "rms"] = "median"  # over five minutes. One earthquake can lift the RMS
    clear_minutes: int = Field(default=15, ge=1, le=1440)

    @property
    def needs_response(self) -> bool:
        return self.enabled and bool(self.metres_per_second or self.reduced_displacement_cm2)


class NoticeSettings(Settings):
    """When people are told of an alarm that one station has alone."""

    every_alarm: bool = False
    after_minutes: int = Field(default=24, ge=0, le=10_080)  # a weak one has to last this long
    at_once_db: float = Field(default=15, gt=0)  # in a band
    growth_db: float = Field(default=6, gt=0)
    strong_db: float = Field(default=15, gt=0, exclude=True, repr=False)  # the former name of `at_once_db`

    @model_validator(mode="before")
    @classmethod
    def _follow_former_name(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and {"strong_db", "at_once_db"} & values.keys():
            return {
                **values,
                **dict.fromkeys(("at_once_db", "strong_db"), values.get("strong_db", values.get("at_once_db"))),
            }
        return values


class DataQualitySettings(Settings):
    enabled: bool = True
    severity: Severity = "warning"
    faulty_minutes: int = Field(default=5, ge=1, le=120)
    silent_minutes: float = Field(default=10, gt=0, le=10_080)


class Rules(Settings):
    sensitivity: float = Field(default=1.0, ge=0.1, le=4)  # thresholds are divided by it
    outlier: OutlierSettings = OutlierSettings()
    regime_change: RegimeChangeSettings = RegimeChangeSettings()
    inertia: InertiaSettings = InertiaSettings()
    amplitude: AmplitudeSettings = AmplitudeSettings()
    loud: LoudSettings = LoudSettings()
    threshold: ThresholdSettings = ThresholdSettings()
    notice: NoticeSettings = NoticeSettings()
    data_quality: DataQualitySettings = DataQualitySettings()

    @field_validator("sensitivity", mode="before")
    @classmethod
    def _look_up_name(cls, value: Any) -> Any:
        if isinstance(value, str) and value.isalpha():
            if value.lower() not in NAMED_SENSITIVITIES:
                raise ValueError(f"{value!r} is not a sensitivity. Use low, normal, high, or a number such as 1.1.")
            return NAMED_SENSITIVITIES[value.lower()]
        return value


class NetworkSettings(Settings):
    enabled: bool = True
    severity: Severity = "critical"
    stations: int | None = Field(default=None, ge=1)  # by default, two of up to three stations, and three of more
    span_minutes: int = Field(default=20, ge=1, le=1440)
    arrestor: str | None = None  # the id of a distant channel, which vetoes instead of voting
    shock_db: float = Field(default=15, ge=6)  # above the recent background, for 100 s: a warning
    lasting_db: float = Field(default=8, ge=4)  # the same, for four minutes without fading: critical
    strong_db: float = Field(default=20, ge=4)  # enough on one station, or however slowly it came
    step_db: float = Field(default=10, ge=3)  # a rise of this much is told again
    pause_minutes: int = Field(default=90, ge=1, le=1440)  # what has lasted is over only after a pause this long
    severities: dict[str, Severity] = Field(default_factory=dict)  # by row of the decision table

    @field_validator("severities")
    @classmethod
    def _check_rows(cls, severities: dict[str, Severity]) -> dict[str, Severity]:
        names = [row.name for row in TABLE]
        for unknown in (each for each in severities if each not in names):
            raise ValueError(f"the decision table has no row {unknown!r}. Its rows are: {', '.join(names)}.")
        return severities
