"""The configuration file. docs/configuration.md describes every key."""

import os
import shlex
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import time as TimeOfDay  # noqa: N812
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from tremorwatch._alarm.measure.row import station_of
from tremorwatch.config.environment import apply_environment
from tremorwatch.config.values import (
    Name,
    Secret,
    checked_channel_id,
    checked_time_zone,
    checked_wave_server_address,
    checked_web_address,
    parsed_with,
    reveal,
)
from tremorwatch.errors import SettingsError
from tremorwatch.events.settings import EventSettings
from tremorwatch.monitor.settings import NetworkSettings, Rules
from tremorwatch.settings import Settings, merge, read_toml
from tremorwatch.severity import Severity
from tremorwatch.times import DAY, MINUTE, Span, parse_duration, parse_span, parse_time
from tremorwatch.waveforms.link import Server
from tremorwatch.waveforms.reduction import Vent

MAX_CHANNELS = 20_000


class SeedLinkConfig(Server):
    start: Annotated[int, parsed_with(parse_time)] | None = None
    max_backlog_hours: float = Field(default=24, gt=0, le=100_000)

    @field_validator("start")
    @classmethod
    def _check_start(cls, start: int | None) -> int | None:
        if start is not None and start > time.time_ns() + 10 * MINUTE:
            raise ValueError("this is in the future, so nothing would be watched. Check it, or leave it out.")
        return start


class NamedServerConfig(SeedLinkConfig):
    name: Name


class HttpConfig(Settings):
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8080, ge=0, le=65535)
    token: Secret = None
    token_file: Path | None = None
    public_url: Annotated[str, AfterValidator(checked_web_address)] | None = None  # of the page, for links in notices

    def secret_token(self) -> str | None:
        return reveal("http.token", self.token, self.token_file)


class RedisConfig(Settings):
    url: Secret = None
    url_file: Path | None = None
    password: Secret = None
    password_file: Path | None = None
    history_days: float = Field(default=7, gt=0, le=36_500)
    pack_after_hours: float | None = Field(default=None, gt=0, le=876_000)  # by default, never
    max_alerts: int = Field(default=100_000, ge=100)
    max_events: int = Field(default=100_000, ge=100)
    max_pending: int = Field(default=50_000, ge=1)

    def address(self) -> str | None:
        return reveal("redis.url", self.url, self.url_file)

    def secret_password(self) -> str | None:
        return reveal("redis.password", self.password, self.password_file)


class TargetConfig(Settings):
    name: Name
    url: Secret = None
    url_file: Path | None = None
    least_severity: Severity = "warning"
    every_alert: bool = False
    max_per_hour: int = Field(default=20, ge=1, le=100_000)
    pictures: bool = True
    repeat_minutes: float = Field(default=30, ge=0, le=10_080)  # an unacknowledged critical alarm; 0 for never
    digest_at: TimeOfDay | None = None  # in the observatory's time zone

    def address(self) -> str:
        if url := reveal(f"The url of the target {self.name!r}", self.url, self.url_file):
            return url
        raise SettingsError(f"The target {self.name!r} has no address. Give it a url or a url_file.")


class HeartbeatConfig(Settings):
    url: Secret = None
    url_file: Path | None = None
    seconds: float = Field(default=60, gt=0, le=86_400)

    def address(self) -> str:
        if url := reveal("heartbeat.url", self.url, self.url_file):
            return url
        raise SettingsError("[heartbeat] has no address. Give it a url or a url_file.")


class HistoryConfig(Settings):
    enabled: bool = True
    dir: Path | None = None  # by default, history in state_dir


class TimingConfig(Settings):
    stale_seconds: float = Field(default=120, gt=0, le=86_400)
    late_seconds: float = Field(default=600, gt=0, le=10**9)
    reorder_seconds: float = Field(default=30, ge=0, le=600)
    lease_seconds: float = Field(default=15, ge=1, le=3600)
    vote_seconds: float = Field(default=180, ge=0, le=3600)


class TrainingConfig(Settings):
    archive: Annotated[list[Path], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)] = Field(
        default_factory=list
    )
    fdsn: str | None = None
    winston: Annotated[str, AfterValidator(checked_wave_server_address)] | None = None
    last: Annotated[int, parsed_with(parse_duration)] = 14 * DAY
    exclude: list[Annotated[Span, parsed_with(parse_span)]] = Field(default_factory=list)

    @property
    def wave_server(self) -> Server | None:
        return Server.checked({"address": self.winston, "protocol": "winston"}, "training") if self.winston else None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.archive and self.fdsn:
            raise ValueError("both an archive and an FDSN service are given. Keep one.")
        if self.winston and (self.archive or self.fdsn):
            raise ValueError("a wave server is given beside an archive or an FDSN service. Keep one.")
        return self


class ChannelConfig(Settings):
    id: Annotated[str, AfterValidator(checked_channel_id)]
    model: Path | None = None
    server: str | None = None
    stationxml: Path | None = None
    rules: Rules = Rules()
    events: EventSettings = EventSettings()


class VolcanoConfig(Settings):
    name: Name
    channel: list[ChannelConfig] = Field(min_length=1)
    vent: Vent | None = None
    server: str | None = None
    stationxml: Path | None = None
    rules: Rules = Rules()
    events: EventSettings = EventSettings()
    network: NetworkSettings = NetworkSettings()
    advice: str = Field(default="", max_length=1000)  # for the person on duty, in every notice about it

    @property
    def voting_stations(self) -> int:
        return len({station_of(each.id) for each in self.channel if each.id != self.network.arrestor})

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        arrestor, needed = self.network.arrestor, self.network.stations
        if arrestor is not None and arrestor not in (each.id for each in self.channel):
            raise ValueError(f"the arrestor {arrestor} is not a channel of {self.name}. Add it as one.")
        if needed is not None and needed > self.voting_stations:
            raise ValueError(f"network.stations is {needed}, but only {self.voting_stations} can vote. Lower it.")
        return self


class Config(Settings):
    state_dir: Path = Path("state")
    models_dir: Path = Path("models")
    time_zone: Annotated[str, AfterValidator(checked_time_zone)] = "UTC"  # the observatory's, for notices
    seedlink: SeedLinkConfig
    server: list[NamedServerConfig] = Field(default_factory=list)
    http: HttpConfig = HttpConfig()
    redis: RedisConfig = RedisConfig()
    heartbeat: HeartbeatConfig | None = None
    history: HistoryConfig = HistoryConfig()
    training: TrainingConfig = TrainingConfig()
    timing: TimingConfig = TimingConfig()
    rules: Rules = Rules()
    events: EventSettings = EventSettings()
    notify: list[TargetConfig] = Field(default_factory=list, max_length=100)
    volcano: list[VolcanoConfig] = Field(min_length=1)

    _file: str = PrivateAttr("FILE")

    def channels(self) -> Iterator[tuple[VolcanoConfig, ChannelConfig]]:
        return ((volcano, channel) for volcano in self.volcano for channel in volcano.channel)

    def model_path(self, channel: ChannelConfig) -> Path:
        return channel.model or self.models_dir / f"{channel.id}.npz"

    def train_command(self, channel: str) -> str:
        return f"tremorwatch retrain --config {shlex.quote(self._file)} --channel {channel}"

    def server_for(self, volcano: VolcanoConfig, channel: ChannelConfig) -> SeedLinkConfig:
        return next((each for each in self.server if each.name == (channel.server or volcano.server)), self.seedlink)

    def channels_by_server(self) -> dict[SeedLinkConfig, list[str]]:
        channels: dict[SeedLinkConfig, list[str]] = {}
        for volcano, channel in self.channels():
            channels.setdefault(self.server_for(volcano, channel), []).append(channel.id)
        return channels

    def rules_for(self, volcano: VolcanoConfig, channel: ChannelConfig) -> Rules:
        """What the channel sets wins over its volcano's, and that over the top level's."""
        changes = merge(volcano.rules.model_dump(exclude_unset=True), channel.rules.model_dump(exclude_unset=True))
        return self.rules.overridden(changes) if changes else self.rules

    def events_for(self, volcano: VolcanoConfig, channel: ChannelConfig) -> EventSettings:
        """Inherited like the rules. Naming a model enables detection, unless `enabled` says otherwise."""
        levels = (level.events.model_dump(exclude_unset=True) for level in (self, volcano, channel))
        values: dict[str, Any] = reduce(merge, levels)
        if not values:
            return self.events
        return EventSettings.checked({"enabled": "model" in values} | values, f"the events of {channel.id}")

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        ids = [channel.id for _, channel in self.channels()]
        if len(ids) > MAX_CHANNELS:
            raise ValueError(f"there are more than {MAX_CHANNELS} channels. Split them over several configurations.")
        names = {
            "channel": ids,
            "volcano": [each.name for each in self.volcano],
            "server": [each.name for each in self.server],
            "server address": [str(each.address) for each in (self.seedlink, *self.server)],
            "target": [each.name for each in self.notify],
        }
        for what, listed in names.items():
            for name, count in Counter(listed).most_common(1):
                if count > 1:
                    raise ValueError(f"the {what} {name} is listed {count} times. List it once.")
        for wanted in (server for volcano, channel in self.channels() for server in (volcano.server, channel.server)):
            if wanted is not None and wanted not in names["server"]:
                raise ValueError(f"there is no server {wanted!r}. Add a [[server]] table with that name.")
        return self


def load_config(path: Path, environment: Mapping[str, str] = os.environ) -> Config:
    values = read_toml(path)
    applied = apply_environment(Config, values, environment)
    source = f"{path} (with {', '.join(applied)})" if applied else str(path)
    config: Config = _with_paths_from(path.absolute().parent, Config.checked(values, source))
    config._file = str(path.absolute())
    return config


def _with_paths_from(folder: Path, value: Any) -> Any:
    if isinstance(value, Path):
        return folder / os.path.expanduser(value)  # noqa: PTH111 (Path.expanduser raises at an unknown user)
    if isinstance(value, list):
        return [_with_paths_from(folder, each) for each in value]
    if isinstance(value, Settings):
        # What is updated counts as set by the user, so leave the rest alone.
        changes = {name: found for name, each in value if (found := _with_paths_from(folder, each)) is not each}
        return value.model_copy(update=changes) if changes else value
    return value
