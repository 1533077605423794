"""Work that is done for many channels, one stage at a time.

A whole engine's code does not fit the processor's caches, and one stage's does. So it is much faster to take every
channel through a stage, and then every channel through the next. Work is a generator, and each `yield` ends a stage.
"""

from collections.abc import Generator, Iterable
from typing import TypeAlias, TypeVar

_Result = TypeVar("_Result")
Stages: TypeAlias = Generator[None, None, _Result]


def at_once(stages: Stages[_Result]) -> _Result:
    try:
        while True:
            next(stages)
    except StopIteration as end:
        result: _Result = end.value
        return result


def in_lockstep(works: Iterable[Stages[None]]) -> None:
    """They must share no state."""
    going = list(works)
    while going:
        going = [stages for stages in going if next(stages, "done") is None]
