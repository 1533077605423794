"""Volcanic tremor monitoring with self-organising maps. docs/python.md shows the way round these names.

Each is loaded when it is first used, so that importing the package is quick.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from tremorwatch._released.names import Finder as _Finder
from tremorwatch.errors import TremorwatchError

if TYPE_CHECKING:
    from tremorwatch import examples
    from tremorwatch.library.evaluating import evaluate, evaluate_network
    from tremorwatch.library.event_search import classify_events, detect_events
    from tremorwatch.library.event_training import evaluate_events, load_event_model, train_events
    from tremorwatch.library.patterns import discover_patterns, find_patterns
    from tremorwatch.library.plane_waves import fk
    from tremorwatch.library.replaying import replay, replay_network
    from tremorwatch.library.reporting import TremorwatchWarning
    from tremorwatch.library.resonance import site_resonance
    from tremorwatch.library.som import SOM
    from tremorwatch.library.training import load_model, train

__version__ = "0.1.0"
__all__ = [
    "SOM",
    "TremorwatchError",
    "TremorwatchWarning",
    "classify_events",
    "detect_events",
    "discover_patterns",
    "evaluate",
    "evaluate_events",
    "evaluate_network",
    "examples",
    "find_patterns",
    "fk",
    "load_event_model",
    "load_model",
    "replay",
    "replay_network",
    "site_resonance",
    "train",
    "train_events",
]
_HOMES = {
    "evaluating": ("evaluate", "evaluate_network"),
    "event_search": ("classify_events", "detect_events"),
    "event_training": ("evaluate_events", "load_event_model", "train_events"),
    "patterns": ("discover_patterns", "find_patterns"),
    "plane_waves": ("fk",),
    "replaying": ("replay", "replay_network"),
    "reporting": ("TremorwatchWarning",),
    "resonance": ("site_resonance",),
    "som": ("SOM",),
    "training": ("load_model", "train"),
}


def __getattr__(name: str) -> Any:
    if name == "examples":
        return importlib.import_module("tremorwatch.examples")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"tremorwatch.library.{home}"), name)
    raise AttributeError(f"module 'tremorwatch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


sys.meta_path.insert(0, _Finder())
