"""The ways to send a message. An address is a secret, so no error here may quote it."""

import html
import logging
from collections.abc import Callable
from typing import Any, TypeAlias
from urllib.parse import urlsplit

import requests

from tremorwatch import __version__
from tremorwatch.errors import SettingsError
from tremorwatch.extras import require
from tremorwatch.service.config import TargetConfig
from tremorwatch.service.notify.message import Message

Sender: TypeAlias = Callable[[Message], None]

_TIMEOUT_SECONDS = 10
_ABOUT_THE_MESSAGE = (400, 413, 422)  # other refusals are about the target, and may be mended

for _name in ("apprise", "urllib3"):
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)


class DeliveryError(Exception):
    def __init__(self, reason: str, *, is_final: bool = False) -> None:
        super().__init__(reason)
        self.is_final = is_final  # sending this message again cannot help


def sender_for(target: TargetConfig) -> Sender:
    url = target.address()
    return _webhook(url, target.name) if url.lower().startswith(("http://", "https://")) else _apprise(url, target.name)


def _webhook(url: str, name: str) -> Sender:
    try:
        requests.Request("POST", url).prepare()
        (urlsplit(url).hostname or "").encode("idna")
    except ValueError:
        raise SettingsError(f"The url of the target {name!r} is not a web address. Check its host and port.") from None

    def send(message: Message) -> None:
        alerts = [{**entry.alert.model_dump(), "late": entry.late} for entry in message.entries]
        # Slack and Mattermost show `text`, and would take markup in it for a mention or a link.
        payload: dict[str, Any] = {
            "text": html.escape(message.body, quote=False),
            "severity": message.severity,
            "alerts": alerts,
        }
        headers = {"User-Agent": f"tremorwatch/{__version__}"}
        try:
            with requests.post(
                url, json=payload, headers=headers, timeout=_TIMEOUT_SECONDS, allow_redirects=False, stream=True
            ) as response:
                status = response.status_code
        except requests.RequestException as error:
            raise DeliveryError(f"it cannot be reached ({type(error).__name__})") from None
        if not 200 <= status < 300:
            raise DeliveryError(f"it answered HTTP {status}", is_final=status in _ABOUT_THE_MESSAGE)

    return send


def _apprise(url: str, name: str) -> Sender:
    require(f"The target {name!r}", "apprise")
    import apprise

    service = apprise.Apprise()
    if not service.add(url):
        raise SettingsError(f"The url of the target {name!r} is neither http(s) nor one that Apprise knows. Check it.")
    kinds = {
        "info": apprise.NotifyType.INFO,
        "warning": apprise.NotifyType.WARNING,
        "critical": apprise.NotifyType.FAILURE,
    }

    def send(message: Message) -> None:
        if not service.notify(
            body=message.body,
            title=message.title,
            notify_type=kinds[message.severity],
            body_format=apprise.NotifyFormat.TEXT,
        ):
            raise DeliveryError("the service cannot be reached, or refused the message")

    return send
