"""When a volcano's ballots are weighed, while its stations report with different delays, or die."""

from collections import deque

from tremorwatch.config.file import TimingConfig
from tremorwatch.live.channel import LiveChannel
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.ballots import Ballot
from tremorwatch.monitor.network import NetworkVote
from tremorwatch.monitor.verdict.ballot_box import ALIVE_MINUTES
from tremorwatch.store.writer import Commit

_GRACE_SECONDS = 15  # for the ordinary scatter of arrivals, so that an alert names every station, as in a replay
_STIRRED_SECONDS = 300  # after any evidence, a calm ballot may be the one that its minute waits for


def checkpoint_name(volcano: str) -> str:
    return f"volcano:{volcano}"  # no channel id has a colon


class LiveVote:
    """A minute is weighed once every station has reported it, or just after any did; and again for each late ballot.

    Only its own silence, of `vote_seconds` by the daemon's clock, makes a station absent. No other station's data does.
    """

    def __init__(self, vote: NetworkVote, watches: list[LiveChannel], timing: TimingConfig) -> None:
        self.vote = vote
        self.name = checkpoint_name(vote.volcano)
        self._channels = watches
        self._timing = timing
        self._arrivals: deque[tuple[float, int]] = deque()  # when ballots came, and up to which minute
        self._silent: set[LiveChannel] = set()
        self._link_returned = self._calm_from = 0.0
        self._counted: tuple[int, dict[str, int]] | None = None
        self._alerts: list[Alert] = []
        self._is_uneasy = True
        self.changed = True

    def can_wait(self, channel: LiveChannel, now: float) -> bool:
        """Take the channel's ballots. While all is calm and nobody is silent, they can be weighed at the next tick."""
        self._cast(channel, channel.take_ballots(), now)
        return not (channel.has_news or self._silent or self._is_uneasy or now < self._calm_from)

    def collect(self, now: float) -> None:
        for channel in self._channels:
            self._cast(channel, channel.take_ballots(), now)
            if mended := channel.take_mended_ballots():
                self.vote.recast(channel.plan.id, mended)
                self._counted, self.changed = None, True
        known = self._note_silences(now)
        newest = max(map(self.vote.last_minute, self.vote.channels))
        if known:
            ready = min(known.values())
        else:  # data time goes on by the daemon's clock
            silence = min(self._overdue(channel, now) for channel in self._channels)
            ready = newest and newest + ALIVE_MINUTES + int(silence // 60)
        was_counted = (ready, known) == self._counted
        self._counted = ready, known
        while self._arrivals and now - self._arrivals[0][0] >= min(_GRACE_SECONDS, self._timing.vote_seconds):
            ready, was_counted = max(ready, self._arrivals.popleft()[1]), False
        if not was_counted:
            before = self.vote.counted, self.vote.tally
            self._alerts += self.vote.count_until(ready, known)
            self._is_uneasy = bool(self.vote.active_alerts)
            self.changed |= bool(self._alerts) or before != (self.vote.counted, self.vote.tally)

    def _cast(self, channel: LiveChannel, ballots: list[Ballot], now: float) -> None:
        if ballots:
            self.vote.cast(channel.plan.id, ballots)
            self._arrivals.append((now, ballots[-1].minute))
            if any(each.alarmed or each.shaking or each.departure for each in ballots):
                self._calm_from = now + _STIRRED_SECONDS
            self.changed = True

    def _overdue(self, channel: LiveChannel, now: float) -> float:
        return now - channel.last_window - channel.patience(self._timing.vote_seconds)

    def _note_silences(self, now: float) -> dict[str, int]:
        """Return how far each channel that is not silent has been heard."""
        silent = {channel for channel in self._channels if self._overdue(channel, now) >= 0}
        if self._silent - silent:  # those behind the same link will bring their backlogs in a moment
            self._link_returned = now
        for channel in silent - self._silent:
            self._cast(channel, channel.last_ballots(), now)
        self._silent = silent
        expected = now - self._link_returned < self._timing.vote_seconds / 3
        return {channel.plan.id: channel.last_minute for channel in self._channels if expected or channel not in silent}

    def write_to(self, commit: Commit) -> None:
        vote = self.vote
        commit.volcanoes[vote.volcano] = {
            "name": vote.volcano,
            "channels": list(vote.channels),
            "stations": vote.stations,
            "stations_needed": vote.needed,
            "stations_able_to_vote": vote.tally.able,
            "stations_alarmed": vote.tally.alarmed,
            "arrestor": vote.tally.arrestor,
            "active_alerts": [alert.model_dump() for alert in vote.active_alerts],
        }
        commit.checkpoints[self.name] = vote.checkpoint()
        commit.add_alerts(self._alerts, self._timing.late_seconds)
        self._alerts, self.changed = [], False
