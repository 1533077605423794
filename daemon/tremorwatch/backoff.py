"""How long to wait before trying again."""

import random


class Backoff:
    """Doubles up to a limit, with jitter, so that many clients do not all come back at once."""

    def __init__(self, first_seconds: float, longest_seconds: float) -> None:
        self._first = self._next = first_seconds
        self._longest = longest_seconds

    def delay(self) -> float:
        seconds, self._next = self._next, min(2 * self._next, self._longest)
        return seconds * random.uniform(0.5, 1)

    def reset(self) -> None:
        self._next = self._first
