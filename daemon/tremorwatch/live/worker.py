"""The one thread that runs the engines, and hands their results to Redis."""

import math
import queue
import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from tremorwatch._alarm.decide.known import KnownActivity
from tremorwatch.config.history import shelf_for
from tremorwatch.config.loaded import ChannelPlan, LoadedConfig, UntrainedPlan
from tremorwatch.history.scribe import Scribe
from tremorwatch.live.channel import LiveChannel
from tremorwatch.live.feed import Feed
from tremorwatch.live.outbox import Outbox
from tremorwatch.live.right_of_way import LONGEST_RUSH_SECONDS, RightOfWay
from tremorwatch.live.vote import LiveVote
from tremorwatch.lockstep import in_lockstep
from tremorwatch.model.analysis import Analysis, analyse, analyse_together
from tremorwatch.times import parse_time
from tremorwatch.waveforms.packet import Packet

QUEUE_PACKETS = 10_000
_ROUND_SECONDS = 0.1  # packets are gathered for this long, and their results written together
_ROUND_PACKETS = 250  # a round's first result waits for its last
_BEHIND_PACKETS, _CATCH_UP_PACKETS = 1000, 6000
_LONGEST_ROUND_SECONDS = 10  # any longer, and it was the process that stood still, not the channels
# A tick notices what does not happen, which takes minutes to matter. In a large network it comes less often.
_TICK_SECONDS, _LATEST_TICK_SECONDS = 1.0, 10.0
_TICKS_A_SECOND, _ROUND_TICKS = 700, 300
_CHECKPOINTS_A_MINUTE, _LATEST_CHECKPOINT_MINUTES = 1200, 5  # each costs as much as two windows
_RUSH_CHANNELS = 25  # with results in one round
_LOCK_SECONDS = 2  # how long one locked file of summaries may hold up the others


class Worker(threading.Thread):
    def __init__(self, plan: LoadedConfig, outbox: Outbox, checkpoints: Mapping[str, dict[str, Any]]) -> None:
        super().__init__(name="worker", daemon=True)
        config = plan.config
        self.packets: queue.Queue[Packet] = queue.Queue(QUEUE_PACKETS)
        self.feeds: list[Feed] = []  # it takes their records, and whatever is put in `packets`
        self.heartbeat = time.monotonic()
        self.right_of_way = RightOfWay()
        self._outbox = outbox
        plans: list[ChannelPlan | UntrainedPlan] = [*plan.channels.values(), *plan.untrained_plans()]
        shelf = shelf_for(config, _LOCK_SECONDS) if config.history.enabled else None
        self._scribe = Scribe(shelf, give_way=self.right_of_way.give_way) if shelf else None
        self._channels = {
            each.id: LiveChannel(each, config.timing, checkpoints.get(each.id), self._scribe) for each in plans
        }
        self._live_votes = {}
        for vote in plan.votes():
            live_vote = LiveVote(vote, [self._channels[channel] for channel in vote.channels], config.timing)
            if checkpoint := checkpoints.get(live_vote.name):
                live_vote._resume(checkpoint)
            self._live_votes[vote.volcano] = live_vote
        self._stopping = threading.Event()
        self._now = self._next_round = 0.0
        self._turn = 0
        self._ticks = deque((-math.inf, each) for each in self._live_votes.values())  # when each last had one
        self._tick_seconds = min(max(_TICK_SECONDS, len(plans) / _TICKS_A_SECOND), _LATEST_TICK_SECONDS)
        self._checkpoint_minutes = min(len(plans) // _CHECKPOINTS_A_MINUTE + 1, _LATEST_CHECKPOINT_MINUTES)
        self._losses = outbox.writer.losses

    @property
    def queued(self) -> int:
        return self.packets.qsize() + sum(len(feed.waiting) for feed in self.feeds)

    def resume_times(self, channels: Iterable[str]) -> dict[str, int | None]:
        return {channel: self._channels[channel].resume_time for channel in channels}

    def patience(self, least_seconds: float) -> float:
        """How long all channels together may be silent, given those that send in bursts."""
        return max((channel.patience(least_seconds) for channel in self._channels.values()), default=least_seconds)

    def checkpoints(self) -> dict[str, dict[str, Any]]:
        """Once stopped, for the worker that takes over after a reload."""
        return {name: each for vote in self._live_votes.values() for name, each in self._checkpoints_of(vote).items()}

    def _know(self, declared: Mapping[str, Sequence[KnownActivity]]) -> None:
        """The declarations in force, by volcano. Any thread may call it: each volcano's are swapped whole."""
        for volcano, live_vote in self._live_votes.items():
            live_vote.vote.episodes.known = declared.get(volcano, ())

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        if self._scribe:
            self._scribe.start()
        while not self._stopping.is_set():
            self.heartbeat = time.monotonic()
            if self._outbox.is_full:
                self._rest(_ROUND_SECONDS)
            else:
                self.work(self._gather())
                self._now += min(time.monotonic() - self.heartbeat, _LONGEST_ROUND_SECONDS)
            self._outbox.send()
        if self._scribe:
            for channel in self._channels.values():
                channel.pause_summaries()
            with self.right_of_way.resting():
                self._scribe.finish()
        self._save_all()

    def write_first_states(self) -> None:
        """Before it runs, so that the first request already finds every channel."""
        while self._ticks and self._ticks[0][0] == -math.inf:
            self.work({})
            self._outbox.flush()

    def work(self, arrivals: dict[str, list[Packet]]) -> None:
        """One round: after it, the outbox holds a consistent state of every channel and vote that changed."""
        touched = [self._channels[name] for name in arrivals]
        _take_together(touched, arrivals.values(), self._now)
        touched = [channel for channel in touched if channel.changed]
        is_rushed, voters = len(touched) > _RUSH_CHANNELS, ((each, self._vote_of(each)) for each in touched)
        live_votes = [vote for channel, vote in voters if not (is_rushed and vote.can_wait(channel, self._now))]
        lost, self._losses = self._outbox.writer.losses > self._losses, self._outbox.writer.losses
        due = list(self._live_votes.values()) if lost else self._due_for_a_tick(is_rushed=is_rushed)
        ticked = [self._channels[name] for live_vote in due for name in live_vote.vote.channels]
        for channel in ticked:
            channel.tick(self._now)
        live_votes = list(dict.fromkeys(live_votes + due))
        for live_vote in live_votes:
            live_vote.collect(self._now)
        parts: list[LiveChannel | LiveVote] = [*dict.fromkeys(touched + ticked), *live_votes]
        for part in parts:
            if part.changed or lost:
                part.write_to(self._outbox.pending)
        for channel in ticked:
            channel.save_if_due(self._outbox.pending, self._checkpoint_minutes)
        self._outbox.pending.alerts.sort(key=lambda entry: parse_time(entry[0].time))

    def _save_all(self) -> None:
        """A few volcanoes at a time: thousands of checkpoints in one commit would take hundreds of megabytes."""
        outbox = self._outbox
        for live_vote in self._live_votes.values():
            if len(outbox.pending.checkpoints) >= _ROUND_TICKS and not outbox.failing:
                outbox.flush()
            outbox.pending.checkpoints |= self._checkpoints_of(live_vote)
        outbox.flush(at_once=True)

    def _checkpoints_of(self, live_vote: LiveVote) -> dict[str, dict[str, Any]]:
        """A volcano's and its channels', which belong in one commit."""
        channels = {name: self._channels[name].checkpoint() for name in live_vote.vote.channels}
        return channels | {live_vote.name: live_vote._checkpoint()}

    def _vote_of(self, channel: LiveChannel) -> LiveVote:
        return self._live_votes[channel.plan.volcano or ""]

    def _due_for_a_tick(self, *, is_rushed: bool) -> list[LiveVote]:
        """The volcanoes that have waited longest. In the rush after a window's end, only those that are overdue."""
        due, channels = [], 0
        while self._ticks and channels < _ROUND_TICKS:
            ticked, live_vote = self._ticks[0]
            if self._now - ticked < self._tick_seconds + is_rushed * LONGEST_RUSH_SECONDS:
                break
            self._ticks.popleft()
            self._ticks.append((self._now, live_vote))
            due.append(live_vote)
            channels += len(live_vote.vote.channels)
        return due

    def _rest(self, seconds: float) -> None:
        if seconds > 0:
            with self.right_of_way.resting():
                self._stopping.wait(seconds)

    def _gather(self) -> dict[str, list[Packet]]:
        if self.queued < _ROUND_PACKETS:
            self._rest(self._next_round - time.monotonic())
        self._next_round = time.monotonic() + _ROUND_SECONDS
        packets = [self.packets.get_nowait() for _ in range(min(self.packets.qsize(), _ROUND_PACKETS))]
        feeds = sorted(self.feeds, key=lambda feed: len(feed.waiting))
        for done, feed in enumerate(feeds):  # fair shares, so that one server's backlog holds up no other
            packets += feed.take(max(1, (_ROUND_PACKETS - len(packets)) // (len(feeds) - done)))
        if behind := [feed for feed in self.feeds if len(feed.waiting) > _BEHIND_PACKETS]:
            # A minute of a channel costs little more than one window, so those that are behind take long turns.
            self._turn += 1
            packets += behind[self._turn % len(behind)].take(_CATCH_UP_PACKETS)
        arrivals = defaultdict(list)
        for packet in packets:
            arrivals[packet.channel].append(packet)
        return arrivals


def _take_together(channels: Sequence[LiveChannel], packets: Iterable[list[Packet]], now: float) -> None:
    """All windows end on one grid, so a round has many, and they are analysed and judged together."""
    cuts = [channel.cut(own, now) for channel, own in zip(channels, packets, strict=True)]
    everyone = [cut for own in cuts for cut in own]
    try:
        analyses: Iterator[Analysis | None] | None = iter(analyse_together(everyone))
    except Exception:  # noqa: BLE001 (each channel then has its own try, and reports its own failure)
        analyses = None
    in_lockstep(
        channel.finishing(list(islice(analyses, len(own))) if analyses else map(analyse, own))
        for channel, own in zip(channels, cuts, strict=True)
        if own
    )
