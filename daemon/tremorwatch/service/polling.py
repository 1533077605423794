"""When a volcano's network vote is counted, while its stations report with different delays."""

from collections import deque

from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.network import NetworkVote
from tremorwatch.service.config import TimingConfig
from tremorwatch.service.watch import Watch
from tremorwatch.store.writer import Commit


def checkpoint_name(volcano: str) -> str:
    return f"volcano:{volcano}"  # no channel id has a colon


class Polling:
    """A minute is counted once every station that can see has reported it, or `vote_seconds` after the first did."""

    def __init__(self, vote: NetworkVote, watches: list[Watch], timing: TimingConfig) -> None:
        self.vote = vote
        self.name = checkpoint_name(vote.volcano)
        self._watches = watches
        self._timing = timing
        self._first_reports: deque[tuple[float, int]] = deque()
        self._alerts: list[Alert] = []
        self.changed = True

    def collect(self, now: float) -> None:
        for watch in self._watches:
            if ballots := watch.take_ballots():
                self.vote.cast(watch.plan.id, ballots)
                self.changed = True
        reported = {watch: self.vote.last_minute(watch.plan.id) for watch in self._watches}
        newest = max(reported.values(), default=0)
        if newest > max(self.vote.counted, self._first_reports[-1][1] if self._first_reports else 0):
            self._first_reports.append((now, newest))
        ready = min((minute for watch, minute in reported.items() if not watch.is_blind(now)), default=newest)
        while self._first_reports and now - self._first_reports[0][0] >= self._timing.vote_seconds:
            ready = max(ready, self._first_reports.popleft()[1])
        if ready > self.vote.counted:
            self._alerts += self.vote.count_until(ready)
            self.changed = True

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
            "active_alerts": [vote.active.model_dump()] if vote.active else [],
        }
        commit.checkpoints[self.name] = vote.checkpoint()
        commit.add_alerts(self._alerts, self._timing.late_seconds)
        self._alerts, self.changed = [], False
