"""Delivers the alert stream to one target, at least once; and its reminders and its digest.

An entry stays unfinished in Redis until it is sent, so retries, silences and the rate limit all survive a restart.
"""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from tremorwatch.config.file import TargetConfig
from tremorwatch.errors import StoreError
from tremorwatch.monitor.alerts import Alert
from tremorwatch.notify.backlog import Backlog
from tremorwatch.notify.courier import Courier, Pictures
from tremorwatch.notify.digest import digest, last_due
from tremorwatch.notify.message import Message, Style
from tremorwatch.notify.senders import DeliveryError, Sender
from tremorwatch.severity import Severity, rank
from tremorwatch.state._episodes import PresentFigures, as_it_stands, covering, is_only_recorded
from tremorwatch.state.view import StateView
from tremorwatch.store._known import Declarations
from tremorwatch.store.annotations import Annotations
from tremorwatch.store.connection import Client
from tremorwatch.store.inbox import Entry, Inbox
from tremorwatch.store.reader import Reader
from tremorwatch.store.schedule import Schedule

MOST_WAITING = 5000
_POLL_SECONDS = 0.5
_HOUR_SECONDS = 3600
_DIGEST_RETRY_SECONDS = 300
_REMEMBERED_IDS = 1000

log = logging.getLogger(__name__)


class Surroundings(NamedTuple):
    """What the daemon lends its notifiers."""

    style: Style = Style()
    pictures: Pictures | None = None
    view: StateView | None = None  # for the digest
    stranded: Callable[[], list[tuple[Alert, bool]]] = list  # the alerts that Redis could not take, or hand on


_ALONE = Surroundings()


class Notifier(threading.Thread):
    def __init__(
        self,
        target: TargetConfig,
        send: Sender,
        client: Client,
        has_turn: Callable[[], bool] = lambda: True,
        surroundings: Surroundings = _ALONE,
    ) -> None:
        super().__init__(name=f"notifier of {target.name}", daemon=True)
        self.target = target
        self.outcomes = Counter(dict.fromkeys(("sent", "failed", "refused", "silenced", "dropped", "reminded"), 0))
        self.failing = False
        self.heartbeat = time.monotonic()
        self.waiting: list[Entry] = []
        self.inbox = Inbox(client, target.name)
        self._surroundings = surroundings
        self._courier = Courier(send, surroundings.style, surroundings.pictures if target.pictures else None)
        self._has_turn = has_turn
        self._annotations, self._reader = Annotations(client), Reader(client)
        self._declarations = Declarations(client)
        self._schedule = Schedule(client, target.name)
        self._backlog = Backlog(self._is_critical)
        self._is_in_step = False  # with the unfinished entries in Redis
        self._silenced: set[str] = set()  # of the waiting entries, those that have met a silence
        self._sent_at: deque[float] = deque(maxlen=target.max_per_hour)
        self._sent_ids: deque[str] = deque(maxlen=_REMEMBERED_IDS)  # Redis may not have heard that they were
        self._next_digest_try = 0.0
        self._stopping = threading.Event()

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        while not self._stopping.is_set():
            self.heartbeat = time.monotonic()
            self._send_stranded()
            with suppress(StoreError):
                if self._has_turn():
                    self.step(_POLL_SECONDS)
                    continue
                self.waiting, self.failing = [], False
            self._is_in_step = False  # an answer may have been lost, or another daemon has been sending
            self._stopping.wait(_POLL_SECONDS)

    def step(self, wait_seconds: float) -> None:
        """Read what is new, and send one message if any is due: notices, or else a reminder, or else the digest."""
        if not self._is_in_step:
            self.waiting, self._is_in_step = self._wanted(self.inbox.unfinished()), True
        self.waiting += self._wanted(self.inbox.fresh(0 if self.waiting and not self.failing else wait_seconds))
        if len(self.waiting) > MOST_WAITING:
            mild = [entry for entry in self.waiting if not self._is_critical(entry)]
            self._finish(mild[: len(self.waiting) - MOST_WAITING], "dropped")
        self._finish([entry for entry in self.waiting if entry.alert.id in self._sent_ids], None)
        due = self._unsilenced() if self.waiting else []
        if not (self._is_under_rate_limit() or any(map(self._is_critical, due))):
            due = []
        if self._stopping.is_set():
            return
        if batch := self._backlog.next_batch(due):
            self._deliver(batch, due)
        elif not (self._remind() or self._send_digest()) and self.waiting and not self.failing:
            self._stopping.wait(wait_seconds)

    def _severity(self, entry: Entry) -> Severity | None:
        notice = entry.alert.evidence.get("notice")
        return notice or (entry.alert.severity if self.target.every_alert or self._joins_a_silence(entry) else None)

    def _joins_a_silence(self, entry: Entry) -> bool:
        """A station that joins another needs no notice, unless the other's never went out."""
        return bool(joins := entry.alert.evidence.get("joins")) and joins in self._annotations.silences()

    def _is_critical(self, entry: Entry) -> bool:
        alert = entry.alert
        return (alert.evidence.get("notice") or (self.target.every_alert and alert.severity)) == "critical"

    def _wanted(self, entries: list[Entry]) -> list[Entry]:
        least = rank(self.target.least_severity)
        wanted = {
            each.id: each
            for each in entries
            if (severity := self._severity(each)) and rank(severity) >= least and not self._is_told_already(each.alert)
        }
        self.inbox.finish([entry.id for entry in entries if entry.id not in wanted])
        return list(wanted.values())

    def _is_told_already(self, alert: Alert) -> bool:
        """That each station clips is no news during a volcano's critical alarm."""
        if alert.evidence.get("condition") != "clipped" or self.target.every_alert:
            return False
        active = (each for state in self._reader.volcanoes([alert.volcano or ""]) for each in state["active_alerts"])
        critical = (Alert(**each) for each in active if (each["kind"], each["severity"]) == ("network", "critical"))
        return not all(map(is_only_recorded, critical))

    def _in_force(self, alerts: Sequence[Alert]) -> list[dict[str, Any]]:
        """All that are, at the places of these."""
        channels, volcanoes = {each.channel or "" for each in alerts}, {each.volcano or "" for each in alerts}
        states = self._reader.channels(list(channels)) + self._reader.volcanoes(list(volcanoes))
        return [alert for state in states for alert in state["active_alerts"]]

    def _unsilenced(self) -> list[Entry]:
        """An alarm raised during a silence waits, and is sent if it is still in force when the silence ends."""
        silences = self._annotations.silences()
        self._silenced |= {entry.id for entry in self.waiting if entry.alert.channel in silences}
        if muted := [entry for entry in self.waiting if entry.id in self._silenced]:
            active = self._in_force([entry.alert for entry in muted])
            in_force = {alert["id"] for alert in active} | {alert["evidence"]["episode"] for alert in active}
            self._finish([entry for entry in muted if entry.alert.id not in in_force], "silenced")
        return [entry for entry in self.waiting if entry.alert.channel not in silences]

    def _is_under_rate_limit(self) -> bool:
        return len(self._sent_at) < self.target.max_per_hour or time.monotonic() - self._sent_at[0] >= _HOUR_SECONDS

    def _send_stranded(self) -> None:
        """While Redis cannot write, as on a full disk, critical notices go straight from the engines to the target."""
        if stranded := self._surroundings.stranded():
            entries = {alert.id: Entry(alert.id, alert, late) for alert, late in stranded}
            entries |= {entry.alert.id: entry for entry in self.waiting if entry.id not in self._silenced}
            due = [each for each in entries.values() if self._is_critical(each) and each.alert.id not in self._sent_ids]
            if batch := self._backlog.next_batch(due):
                self._attempt(self._courier.compose(batch, queue=due))

    def _deliver(self, entries: Sequence[Entry], due: Sequence[Entry]) -> None:
        """A critical alert is never given up on."""
        message = self._courier.compose(entries, queue=due)
        if (error := self._attempt(message)) is None:
            self._finish(message.entries, None)
        elif error.is_final and (given_up := [entry for entry in message.entries if not self._is_critical(entry)]):
            log.error(
                "The target %r was not notified: %s. Giving up on %d alert(s).", self.target.name, error, len(given_up)
            )
            self._finish(given_up, "refused")

    def _attempt(self, message: Message) -> DeliveryError | None:
        try:
            self._courier.deliver(message)
        except DeliveryError as error:
            if not self.failing:
                log.error("The target %r was not notified: %s. Trying until it works.", self.target.name, error)
            self.failing = True
            self.outcomes["failed"] += 1
            self._backlog.note_failure(message.entries, is_about_the_target=error.is_about_the_target)
            return error
        self.failing = False
        self._backlog.note_success()
        self._backlog.forget(message.entries)
        self.outcomes["reminded" if message.is_reminder else "sent"] += len(message.entries)
        if message.entries and not message.is_reminder:
            self._sent_at.append(time.monotonic())
            self._sent_ids.extend(entry.alert.id for entry in message.entries)
        return None

    def _remind(self) -> bool:
        """Of critical alarms that were sent, are still in force, and that nobody has acknowledged or declared known."""
        seconds = 60 * self.target.repeat_minutes
        if not seconds or not (ids := self._schedule.sent_before(time.time() - seconds)):
            return False
        alerts = [Alert(**found) for each in ids if (found := self._reader.alert(each))]
        wanted = {each["id"] for each in self._in_force(alerts)} - self._annotations.acknowledgements(ids).keys()
        self._schedule.forget(each for each in ids if each not in wanted)
        silences, declared = self._annotations.silences(), self._declarations.in_force()
        due = {
            each.id: Entry(each.id, each, False)
            for each in alerts
            if each.id in wanted
            and each.channel not in silences
            and not covering(each, declared.get(each.volcano or "", ()))
        }
        if not (batch := self._backlog.next_batch(list(due.values()))):
            return False
        present = self._present([each.alert for each in batch])
        standing = [each._replace(alert=as_it_stands(each.alert, present)) for each in batch]
        message = self._courier.compose(standing, is_reminder=True)
        # The words are of the present, but a program gets each alert as it was.
        if self._attempt(message._replace(entries=[due[each.id] for each in message.entries])) is None:
            self._schedule.note_sent((entry.alert.id for entry in message.entries), time.time())
        return True

    def _present(self, alerts: Sequence[Alert]) -> dict[str, PresentFigures]:
        states = self._reader.volcanoes(list({each.volcano or "" for each in alerts}))
        return {name: PresentFigures(**each) for state in states for name, each in state.get("present", {}).items()}

    def _send_digest(self) -> bool:
        view, now = self._surroundings.view, time.time()
        if self.target.digest_at is None or view is None or time.monotonic() < self._next_digest_try:
            return False
        last = self._schedule.last_digest(now)
        if last >= last_due(self.target.digest_at, self._surroundings.style.zone, now):
            return False
        if self._attempt(digest(view, last, now, self._courier.outlet.limit)) is None:
            self._schedule.note_digest(now)
        else:
            self._next_digest_try = time.monotonic() + _DIGEST_RETRY_SECONDS
        return True

    def _finish(self, entries: Sequence[Entry], outcome: str | None) -> None:
        """With no `outcome`, they have been sent."""
        done = {entry.id for entry in entries}
        alarms = (entry.alert for entry in entries if outcome is None and self._is_critical(entry))
        self._schedule.note_sent(
            (each.id for each in alarms if each.is_alarm and self.target.repeat_minutes), time.time()
        )
        self.inbox.finish(list(done))
        self.waiting = [entry for entry in self.waiting if entry.id not in done]
        self._silenced -= done
        if outcome:
            self._backlog.forget(entries)
            self.outcomes[outcome] += len(done)
