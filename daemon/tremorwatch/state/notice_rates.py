"""How often people have lately been told about the ground, by volcano and by channel."""

import threading
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tremorwatch._alarm.measure.row import station_of
from tremorwatch.config.file import Config, VolcanoConfig
from tremorwatch.evaluation.budget import monthly_rate
from tremorwatch.monitor.spells import Spell, Turn, spells_of
from tremorwatch.state.schemas import ChannelRate, NoticeRates, VolcanoRate
from tremorwatch.store.alert_tail import AlertTail
from tremorwatch.store.connection import Client
from tremorwatch.store.watched import DAY_MINUTES, DAYS, Watched, read_watched
from tremorwatch.times import ALL_TIME, DAY, MINUTE, Span, format_time, merged

_VERDICTS = ("network", "station")


class _Tally(NamedTuple):
    start: int
    notices: Counter[str | None]  # by channel
    untold: Counter[str | None]


class NoticeCounter:
    def __init__(self, config: Config, client: Client) -> None:
        self._config, self._client = config, client
        self._tail = AlertTail(client)
        self._turns: dict[str | None, list[Turn]] = defaultdict(list)  # by volcano
        self._tallies: dict[str | None, _Tally] = {}  # each good until its volcano's next alert
        self._lock = threading.Lock()

    def rates(self, volcanoes: Sequence[VolcanoConfig] | None = None) -> NoticeRates:
        """Noisiest first."""
        volcanoes = self._config.volcano if volcanoes is None else volcanoes
        watched = read_watched(self._client, [channel.id for volcano in volcanoes for channel in volcano.channel])
        first_whole_day = -(-self._tail.whole_since(self._config.redis.max_alerts) // DAY)
        with self._lock:
            self._catch_up()
            parts = [self._rates_of(volcano, watched, first_whole_day) for volcano in volcanoes]
        channels = [channel for _, own in parts for channel in own]
        return NoticeRates(
            volcanoes=sorted((whole for whole, _ in parts), key=lambda each: (-(each.per_month or 0), -each.count)),
            channels=sorted(channels, key=lambda each: (-(each.per_month or 0), -each.count, -each.alarms_not_told)),
        )

    def _catch_up(self) -> None:
        if self._tail.has_lost_its_place():
            self._turns.clear()
            self._tallies.clear()
        for alert in self._tail.fresh():
            if alert.kind != "data_quality":
                self._turns[alert.volcano].append(Turn.of(alert))
                self._tallies.pop(alert.volcano, None)

    def _rates_of(
        self, volcano: VolcanoConfig, watched: Mapping[str, Watched], first_whole_day: int
    ) -> tuple[VolcanoRate, list[ChannelRate]]:
        own = {each.id: watched[each.id] for each in volcano.channel if each.id in watched}
        newest = max((each.last * MINUTE for each in own.values()), default=None)
        if newest is None:
            newest = max((each.time for each in self._turns[volcano.name]), default=0)
        days = range(max(newest // DAY - DAYS + 1, first_whole_day), newest // DAY + 1)
        # An older store has alerts from before it can say how long it watched.
        start = max(days.start * DAY_MINUTES, min((each.first for each in own.values()), default=0)) * MINUTE
        tally = self._tally(volcano.name, start)
        minutes = {channel: [each.days.get(day, 0) for day in days] for channel, each in own.items()}
        total = sum(map(max, zip(*minutes.values(), strict=True)))
        since = format_time(start) if newest else None
        return VolcanoRate(volcano=volcano.name, since=since, **_rate(tally.notices.total(), total)), [
            ChannelRate(
                volcano=volcano.name,
                channel=each.id,
                since=since,
                alarms_not_told=tally.untold[each.id],
                # One with no model has no readings to count, though the loud path watches it.
                **_rate(tally.notices[each.id], sum(minutes.get(each.id, ())) or (tally.notices[each.id] and total)),
            )
            for each in volcano.channel
        ]

    def _tally(self, volcano: str, start: int) -> _Tally:
        if volcano not in self._tallies or self._tallies[volcano].start != start:
            # A month more is kept, for the episodes that were in force at the start.
            turns = self._turns[volcano] = [each for each in self._turns[volcano] if each.time >= start - DAYS * DAY]
            notices = Counter(each.channel for each in turns if each.is_told and each.time >= start)
            self._tallies[volcano] = _Tally(start, notices, _untold(list(spells_of(turns)), start))
        return self._tallies[volcano]


def _rate(count: int, minutes: int) -> dict[str, Any]:
    return monthly_rate(count, minutes) if minutes else {"count": count, "days": 0}


def _untold(spells: Sequence[Spell], start: int) -> Counter[str | None]:
    """Episodes of a channel during which nobody had been told of its station or its volcano."""
    told: dict[str | None, list[Span]] = defaultdict(list)  # by station; None is the whole volcano
    alarmed: dict[str, list[Span]] = defaultdict(list)
    for spell in (each for each in spells if each.kind != "swarm" and each.known.start < each.known.end):
        if spell.is_told:
            told[None if spell.kind == "network" else station_of(spell.channel or "")].append(spell.known)
        if spell.kind not in _VERDICTS and spell.channel:
            alarmed[spell.channel].append(spell.known)
    return Counter(
        channel
        for channel, spans in alarmed.items()
        for episode in merged(spans, ALL_TIME)
        if episode.start >= start and not any(map(episode.overlaps, (*told[station_of(channel)], *told[None])))
    )
