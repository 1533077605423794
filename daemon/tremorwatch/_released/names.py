"""Where released names went. Programs that use the old ones get the new things, unchanged.

Add a line here whenever a module or a public name is moved or renamed. Nothing in the package imports an old name.
"""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from operator import attrgetter
from types import ModuleType
from typing import Any

from tremorwatch._released.members import MEMBERS

MODULES = {  # a package takes its modules with it
    "cli.exploring": "cli.wavefield_output",
    "cli.replaying": "cli.replay_output",
    "cli.subjects": "cli.replay_input",
    "cli.surveying": "cli.hvsr_output",
    "evaluation.succession": "retraining.succession",
    "events.machines": "events.svm",
    "model.background": "_alarm.measure.outlier.background",
    "model.bands": "_alarm.measure.outlier.bands",
    "model.daily": "_alarm.measure.outlier.daily",
    "model.floors": "_alarm.measure.outlier.floors",
    "model.habit": "_alarm.measure.habit",
    "model.trailing": "trailing",
    "monitor.ballots": "_released.ballots",
    "monitor.grading": "_released.grading",
    "monitor.loudness": "_released.loudness",
    "monitor.network": "_released.network",
    "monitor.rises": "_alarm.measure.rises",
    "monitor.rules.change": "_alarm.measure.outlier.change",
    "monitor.verdict": "_released.verdict",
    "outlier": "_alarm.measure.outlier",
    "service.access": "web.access",
    "service.api": "web.api",
    "service.app": "web.app",
    "service.config": "config.file",
    "service.crew": "live.pipeline",
    "service.environment": "config.environment",
    "service.exposition": "web.exposition",
    "service.feed": "live.feed",
    "service.metrics": "web.metrics",
    "service.model_files": "config.model_files",
    "service.notify": "notify",
    "service.observer": "live.status",
    "service.outbox": "live.outbox",
    "service.page": "web.page",
    "service.plan": "config.loaded",
    "service.polling": "live.vote",
    "service.retraining": "retraining.channel",
    "service.schemas": "state.schemas",
    "service.shard": "config.shard",
    "service.starter": "config.template",
    "service.strip": "live.recent_regimes",
    "service.supervisor": "live.supervisor",
    "service.view": "state.view",
    "service.watch": "live.channel",
    "service.worker": "live.worker",
}
NAMES = {  # by the module's present path: a new name there, or "module:name"
    "_alarm.measure.outlier.background": {
        name: f"_alarm.measure.outlier.tuning:{name}" for name in ("SLOW_MINUTES", "QUICK_MINUTES")
    },
    "_alarm.measure.rises": {name: f"_released.loudness:{name}" for name in ("course_of", "held_levels")},
    "cli.replay_input": {"Subjects": "ReplayInput", "choose_subjects": "open_input"},
    "cli.replay_output": {name: f"library.running:{name}" for name in ("Task", "Result", "replay_task")},
    "config.loaded": {"Plan": "LoadedConfig"},
    "config.template": {"starter_config": "config_template"},
    "events.svm": {"Machines": "ClassSvms", "fit_machine": "fit_svm"},
    "live.channel": {"Watch": "LiveChannel"},
    "live.pipeline": {"Crew": "Pipeline"},
    "live.status": {"Observer": "DaemonStatus", "DaemonStatus.crew": "pipeline"},
    "live.vote": {"Polling": "LiveVote"},
    "monitor.alerts": {"rank": "severity:rank"},
    "monitor.engine": {"Ballot": "_released.ballots:Ballot"},
    "monitor.replay": {"network_alerts": "_released.network:network_alerts"},
    "monitor.rules.rule": {
        name: f"_alarm.measure.outlier.persistence:{name}" for name in ("is_sustained", "rise_began")
    },
    "state.view": {"View": "StateView"},
    "waveforms.components": {"DIRECTIONS": "waveforms.channel_ids:DIRECTIONS", "runs_of": "arrays:runs_of"},
}
_PREFIX = "tremorwatch."


class Finder:
    """For `sys.meta_path`."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith(_PREFIX):
            return None
        inner = name.removeprefix(_PREFIX)
        for old, new in MODULES.items():
            if f"{inner}.".startswith(f"{old}."):
                return ModuleSpec(name, _Alias(_PREFIX + new + inner.removeprefix(old)))  # type: ignore[arg-type]
        if (inner in NAMES or inner in MEMBERS) and (spec := PathFinder.find_spec(name, path)):
            spec.loader = _WithOldNames(spec.loader, NAMES.get(inner, {}))  # type: ignore[assignment]
            return spec
        return None


class _Alias:
    def __init__(self, name: str) -> None:
        self._name = name

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._name)


class _WithOldNames:
    def __init__(self, loader: Any, names: dict[str, str]) -> None:
        self._loader, self._names = loader, names

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        def find(old: str) -> Any:
            if old not in self._names:
                raise AttributeError(f"module {module.__name__!r} has no attribute {old!r}")
            home, _, new = self._names[old].rpartition(":")
            return getattr(importlib.import_module(_PREFIX + home) if home else module, new)

        self._loader.exec_module(module)
        vars(module)["__getattr__"] = find
        for owner, members in MEMBERS.get(module.__name__.removeprefix(_PREFIX), {}).items():
            for name, member in members.items():
                setattr(getattr(module, owner), name, member)
        for old, new in self._names.items():
            if "." in old:
                owner, attribute = old.split(".")
                setattr(getattr(module, owner), attribute, property(attrgetter(new)))
