"""What any SeedLink client must offer."""

import re
from collections.abc import Iterator
from typing import NamedTuple, Protocol, Self

DEFAULT_PORT = 18000
CONNECT_SECONDS = 10.0
_ADDRESS = re.compile(r"(?:seedlink://)?(?:\[(?P<v6>[0-9A-Fa-f:.]+)\]|(?P<name>[\w.-]+))(?::(?P<port>\d{1,5}))?/?")


class LinkError(Exception):
    """The connection is over. Deliberately no OSError, which ObsPy would catch."""


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _ADDRESS.fullmatch(text.strip())
        port = int(match["port"] or DEFAULT_PORT) if match else 0
        if match is None or not 0 < port < 65536:
            raise ValueError(f"{text!r} is not an address. Write it as host:port, like 127.0.0.1:{DEFAULT_PORT}.")
        return cls(match["v6"] or match["name"], port)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class Link(Protocol):
    """One connection, used once. `open` and `records` fail with `LinkError` alone."""

    def open(self) -> None: ...

    def records(self) -> Iterator[bytes]: ...

    def interrupt(self) -> None:
        """From another thread, make `open` or `records` fail now."""

    def close(self) -> None: ...
