"""One volcano, minute by minute: name what its stations' rows show, and decide whom to tell.

It runs on data time, and has no clock. Whoever feeds it says how far to judge, and which channels may still be late.
A minute is judged again for each row that comes late, and an episode only ever takes in what is news.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from tremorwatch._alarm.decide.coverage import Coverage
from tremorwatch._alarm.decide.episodes import SHAKING, SWARM, Episodes, activity_of
from tremorwatch._alarm.decide.notices import Decision, Notices, Tally
from tremorwatch._alarm.decide.overlaps import is_part_of_another, is_part_of_volcano
from tremorwatch._alarm.decide.table import decide
from tremorwatch._alarm.format_1 import migrated
from tremorwatch._alarm.measure.activity import Activity
from tremorwatch._alarm.measure.row import Run, StationMinute
from tremorwatch._alarm.name.network import Network
from tremorwatch._alarm.name.seismicity import Count, Seismicity
from tremorwatch._alarm.name.signal import Signal
from tremorwatch._alarm.name.signals import signals_at_stations, signals_on_volcano
from tremorwatch._alarm.name.usual import usual_of
from tremorwatch._alarm.name.view import View
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.settings import NetworkSettings, NoticeSettings
from tremorwatch.severity import rank
from tremorwatch.times import ALL_TIME, MINUTE

_ORDER = "level", "rate", "onset", "burst", "spectrum", "fall"  # of equally grave signals, the most telling first


class VolcanoMonitor:
    """It gives `network` alerts for the volcano, `station` ones for what a station has alone, and `data_quality`."""

    def __init__(
        self,
        volcano: str | None,
        channels: Sequence[str],
        settings: NetworkSettings,
        notices: Mapping[str, NoticeSettings] | None = None,
        *,
        activities: Mapping[str, Activity | None] | None = None,
        advice: str = "",
    ) -> None:
        """By channel: `notices` has the settings for what it has alone, and `activities` what its model recorded."""
        self.volcano, self.channels = volcano or "", channels
        self.notices = dict.fromkeys(channels, NoticeSettings()) | dict(notices or {})
        self._settings = settings
        self._network = network = Network(channels, settings)
        self.stations, self.needed = len(network.stations), network.needed
        own = {channel: (activities or {}).get(channel) for channel in network.channels}
        self.usual = usual_of(own, min(self.needed, self.stations), settings.lasting_db)
        self._seismicity = Seismicity(network, self.usual)
        self._notices = Notices(volcano, network, advice)
        self.episodes = Episodes(network, self._notices)
        self._coverage = Coverage(volcano, network)
        self.judged = 0  # the last minute
        self.tally = Tally([], [], None)
        self.counts: dict[int, Count] | None = None  # by minute, for a caller that wants to take them
        self.on_error: Callable[[Exception], None] | None = None  # with it, a failure costs only its own minute

    @property
    def arrestor(self) -> str | None:
        return self._settings.arrestor

    @property
    def usual_per_hour(self) -> float | None:
        """Of events. None until it is known."""
        return self._seismicity.usual_per_hour

    @property
    def active_alerts(self) -> list[Alert]:
        """A station's is left out while the volcano's speaks for it."""
        episodes, is_shaking = self.episodes.by_place.values(), bool(self.episodes.in_force(SHAKING))
        alerts = [x.alert for x in episodes if x.alert and not (x.is_taken_over and is_shaking)]
        return sorted(alerts, key=lambda each: -rank(each.severity)) + list(filter(None, [self._coverage.active]))

    def add_rows(self, channel: str, rows: Iterable[StationMinute]) -> None:
        self._network.rows.add(channel, rows)

    def replace_rows(self, channel: str, rows: Sequence[StationMinute]) -> None:
        """Put these in place of what the channel said, or failed to say, of their minutes."""
        self._network.rows.replace(channel, rows)

    def take(self, runs: Mapping[str, list[Run]]) -> None:
        """Whole records, by channel, as `add_rows` in `measure.row` builds them."""
        for channel in self.channels:
            if channel in runs:
                self._network.rows.take(channel, runs[channel])

    def last_minute(self, channel: str) -> int:
        return self._network.rows.last_minute(channel)

    def judge_until(self, last_minute: int, known: Mapping[str, int] | None = None) -> list[Alert]:
        """A channel in `known` has been heard up to that minute, and may be late. Any other will send nothing more."""
        minutes = self._network.rows.minutes_due(last_minute, known or {})
        alerts: list[Alert] = []
        for minute in minutes:
            try:
                alerts.extend(self._judge(minute))
            except Exception as error:
                if self.on_error is None:
                    raise
                self.on_error(error)
        self.judged = max(self.judged, last_minute)
        if minutes:
            self.tally = self._notices.tally(minutes[-1])
            self._network.rows.forget(self._settings.span_minutes + 5)
        return alerts

    def checkpoint(self) -> dict[str, Any]:
        return {
            "counted": self.judged,
            "tally": list(self.tally),
            "rows": self._network.rows.checkpoint(),
            "seismicity": self._seismicity.checkpoint(),
            "coverage": self._coverage.checkpoint(),
            **self.episodes.checkpoint(),
        }

    def restore(self, checkpoint: dict[str, Any]) -> None:
        if "episodes" not in checkpoint:
            checkpoint = self.checkpoint() | migrated(checkpoint, self._settings)
        self.judged, self.tally = checkpoint["counted"], Tally(*checkpoint["tally"])
        self._network.rows.restore(checkpoint["rows"], self.judged)
        self._seismicity.restore(checkpoint["seismicity"])
        self._coverage.restore(checkpoint["coverage"])
        self.episodes.restore(checkpoint)

    def _judge(self, minute: int) -> Iterator[Alert]:
        network, episodes = self._network, self.episodes
        view = View(minute, network.present(minute), network.quorum(minute), network, self._seismicity, self.usual)
        self._count_events(view)
        signals = signals_on_volcano(view) if self._settings.enabled else []
        for decision in self._decided(signals):
            place, is_covered = activity_of(decision.signal), is_part_of_another(view, episodes, decision.signal)
            yield from episodes.follow(place, minute, decision, view.quorum, is_covered=is_covered)
        # While all the stations shake, it is too soon to say that one stands apart.
        is_shaken = any(each.measure in ("onset", "burst") and not each.is_usual for each in signals)
        if not (is_shaken or all(each.is_quiet for each in view.rows)):
            yield from self._judge_stations(view, signals)
        ends, holding = episodes.end_those_that_are_over(minute, view.rows)
        yield from ends
        is_whole = len(view.rows) == len(network.channels) and not (signals or holding or self._coverage.active)
        if self._settings.enabled and self.stations > 1 and not is_whole:
            is_vetoed = any(x.where == "region" and x.name != "earthquake" and not x.is_fading for x in signals)
            yield from self._coverage.judge(minute, holding, is_vetoed)

    def _count_events(self, view: View) -> None:
        if (count := self._seismicity.count(view.minute, view.rows, view.quorum)) and self.counts is not None:
            self.counts[view.minute] = count
        if not self.episodes.in_force(SWARM):
            self._seismicity.learn(view.minute)

    def _judge_stations(self, view: View, of_volcano: Sequence[Signal]) -> Iterator[Alert]:
        for station, signals in signals_at_stations(view, self.notices).items():
            for decision in self._decided(signals):
                is_asked_for = self.notices[decision.signal.channel].every_alarm and decision.signal.asked
                is_covered = not is_asked_for and is_part_of_volcano(view, self.episodes, decision, of_volcano)
                yield from self.episodes.follow(station, view.minute, decision, 1, is_covered=is_covered)

    def _decided(self, signals: Iterable[Signal]) -> list[Decision]:
        """Gravest first."""
        decisions = (Decision(x, *decide(x, self._settings.severities, self._settings.severity)) for x in signals)
        return sorted(decisions, key=lambda each: (-rank(each.severity), _ORDER.index(each.signal.measure)))


def judge_records(monitors: Iterable[VolcanoMonitor], end: int = ALL_TIME.end) -> list[Alert]:
    """When all rows are in. Stations are known to have died only if `end` says that time went on."""
    known_end = end // MINUTE if end < ALL_TIME.end else None
    return [
        alert for each in monitors for alert in each.judge_until(known_end or max(map(each.last_minute, each.channels)))
    ]
