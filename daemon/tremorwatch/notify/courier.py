"""Turning entries into one message, with its picture, and getting it to the target."""

import logging
import time
from collections.abc import Callable, Sequence
from typing import Protocol

from tremorwatch.monitor.alerts import Alert
from tremorwatch.notify.headline import headline
from tremorwatch.notify.message import Message, Style, gravest_first
from tremorwatch.notify.senders import DeliveryError, Outlet, Sender
from tremorwatch.store.inbox import Entry

_PICTURE_SECONDS, _LATE_PICTURE_SECONDS = 5, 20  # a notice about old data can wait longer for its picture
_QUEUE_SECONDS = 10  # the most that a notice of the present is held up by pictures, its own and those before it
_PICTURED = ("network", "station", "swarm")

log = logging.getLogger(__name__)


class Pictures(Protocol):
    def __call__(self, alert: Alert, title: str, wait_seconds: float, *, is_of_now: bool = False) -> bytes | None: ...


class Courier:
    def __init__(self, send: Sender, style: Style, pictures: Pictures | None) -> None:
        self.outlet = send if isinstance(send, Outlet) else Outlet(send)
        self._style = style
        self._pictures = pictures if self.outlet.takes_pictures else None
        self._held_up: dict[str, float] = {}  # by pictures, so far: each waiting notice's seconds

    def compose(self, entries: Sequence[Entry], *, is_reminder: bool = False, queue: Sequence[Entry] = ()) -> Message:
        """Of as many of the entries as the service takes. The `queue` has all that are due."""
        message = Message.of(entries, self._style, self.outlet.limit, is_reminder=is_reminder)
        subject = next((each for each in gravest_first(message.entries) if each.alert.kind in _PICTURED), None)
        if self._pictures is None or subject is None:
            return message
        held_up = {each.alert.id: self._held_up.get(each.alert.id, 0) for each in queue if not each.late}
        own_seconds = _LATE_PICTURE_SECONDS if subject.late else _PICTURE_SECONDS
        seconds = min([own_seconds, *(_QUEUE_SECONDS - each for each in held_up.values())])
        if seconds <= 0:
            log.warning("The notice of alert %s goes without its picture (the queue is long).", subject.alert.id)
            return message
        began, title = time.monotonic(), headline(subject.alert, self._style.zone)
        picture = self._pictures(subject.alert, title, seconds, is_of_now=is_reminder)
        self._held_up = {name: before + time.monotonic() - began for name, before in held_up.items()}
        return message._replace(picture=picture)

    def deliver(self, message: Message) -> None:
        """A refusal may be of the picture alone, so the words get a try without it."""
        try:
            _translating(self.outlet, message)
        except DeliveryError as error:
            if message.picture is None or error.is_about_the_target:
                raise
            _translating(self.outlet, message._replace(picture=None))


def _translating(send: Callable[[Message], None], message: Message) -> None:
    try:
        send(message)
    except DeliveryError:
        raise
    except Exception as error:  # noqa: BLE001 (a library's surprise must not stop the watching)
        raise DeliveryError(f"sending raised {type(error).__name__}") from None
