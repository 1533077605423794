"""Opening a port, with an error that says what to do when it cannot be had."""

import errno
import socket
from collections.abc import Sequence

from tremorwatch.errors import SettingsError


def listen(host: str, port: int, setting: str) -> socket.socket:
    """`setting` is where the user would choose another port. Port 0 takes any free one."""
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        return socket.create_server((host, port), family=family, backlog=128)
    except (OSError, UnicodeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise SettingsError(f"Port {port} on {host} is in use. Stop what uses it, or change {setting}.") from None
        raise SettingsError(f"Cannot listen on {host}, port {port}: {error}. Check the host and {setting}.") from None


def first_free_port(ports: Sequence[int], setting: str) -> int:
    """On loopback. The error is that of the last one."""
    try:
        with listen("127.0.0.1", ports[0], setting):
            return ports[0]
    except SettingsError:
        if len(ports) == 1:
            raise
        return first_free_port(ports[1:], setting)
