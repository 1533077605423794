"""The state of an engine that is saved, and that it goes back to if it fails.

Copying it costs a fifth of what judging a window does, so it is taken when it is needed.
"""

from typing import Any

from tremorwatch.monitor.level_engine import LevelEngine
from tremorwatch.times import MINUTE

_OLDEST = 6 * MINUTE


class KeptState:
    def __init__(self, engine: LevelEngine) -> None:
        self.take(engine)

    def take(self, engine: LevelEngine) -> None:
        self.checkpoint: dict[str, Any] = engine.checkpoint()
        self._is_current = True

    def follow(self, engine: LevelEngine, *, has_told: bool) -> None:
        """After the engine has judged something. It must never go back to before an alert or an event."""
        self._is_current = False
        if has_told or (engine.resume_time or 0) - (self.checkpoint["resume_time"] or 0) > _OLDEST:
            self.take(engine)

    def settle(self, engine: LevelEngine) -> None:
        """Not while windows wait to be judged."""
        if not self._is_current:
            self.take(engine)

    def drop_windows(self) -> None:
        """They are half of its size, and an engine that fails can do with its own."""
        if "windows" in self.checkpoint:
            self.checkpoint = {name: part for name, part in self.checkpoint.items() if name != "windows"}
            self._is_current = False

    def to_restart(self, failed: LevelEngine) -> dict[str, Any]:
        return self.checkpoint if "windows" in self.checkpoint else failed.checkpoint() | self.checkpoint
