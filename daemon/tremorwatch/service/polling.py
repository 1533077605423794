"""When a volcano's network vote is counted, while its stations report with different delays."""

from collections import deque

from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.network import NetworkVote
from tremorwatch.service.config import TimingConfig
from tremorwatch.service.watch import Watch
from tremorwatch.store.writer import Commit

_CATCHING_UP = 3  # times as fast as the clock


def checkpoint_name(volcano: str) -> str:
    return f"volcano:{volcano}"  # no channel id has a colon


class Polling:
    """A minute is counted once every station that can see has reported it, or `vote_seconds` after the first did.

    A station that is fast catching up is waited for beyond that.
    """

    def __init__(self, vote: NetworkVote, watches: list[Watch], timing: TimingConfig) -> None:
        self.vote = vote
        self.name = checkpoint_name(vote.volcano)
        self._watches = watches
        self._timing = timing
        self._first_reports: deque[tuple[float, list[int]]] = deque()
        self._all_blind_at = 0.0
        self._alerts: list[Alert] = []
        self.changed = True

    def collect(self, now: float) -> None:
        for watch in self._watches:
            if ballots := watch.take_ballots():
                self.vote.cast(watch.plan.id, ballots)
                self.changed = True
        reported = [self.vote.last_minute(watch.plan.id) for watch in self._watches]
        seeing = [minute for watch, minute in zip(self._watches, reported, strict=True) if not watch.is_blind(now)]
        if not seeing:
            self._all_blind_at = now
        newest = max(reported, default=0)
        if newest > max(self.vote.counted, max(self._first_reports[-1][1]) if self._first_reports else 0):
            self._first_reports.append((now, reported))
        # When the link comes back, every station looks blind until its backlog arrives.
        settled = now - self._all_blind_at >= self._timing.vote_seconds
        ready = min(seeing if settled and seeing else reported, default=0)
        while self._first_reports and now - self._first_reports[0][0] >= self._timing.vote_seconds:
            then, earlier = self._first_reports.popleft()
            quick = _CATCHING_UP * (1 + (now - then) / 60)
            catching_up = [minute for minute, before in zip(reported, earlier, strict=True) if minute - before > quick]
            ready = max(ready, min([max(earlier), *catching_up]))
            if ready < max(earlier):
                self._first_reports.append((now, reported))
                break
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
