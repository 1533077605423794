"""What a version offers to programs: its public names with their parameters, its commands, flags and routes.

When that changes on purpose:  python tests/released/surface.py > tests/released/public.txt
After a release, copy public.txt to COMMIT.txt.
"""

import ast
import importlib
import inspect
from contextlib import suppress
from pathlib import Path
from unittest.mock import MagicMock

import typer

import tremorwatch
from tremorwatch.cli.main import app
from tremorwatch.web.app import create_app


def parameters_of(thing):
    """In order. `*` begins those that are only keywords, and `=` marks a default. None if it cannot be called."""
    with suppress(TypeError, ValueError):
        words = []
        for each in inspect.signature(thing).parameters.values():
            if each.kind == each.KEYWORD_ONLY and "*" not in words:
                words.append("*")
            if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD) and not each.name.startswith("_"):
                words.append(each.name + "=" * (each.default is not each.empty))
        return words
    return None


def python_names():
    root = Path(tremorwatch.__file__).parent
    for path in sorted(root.rglob("*.py")):
        parts = path.relative_to(root.parent).with_suffix("").parts
        module = ".".join(parts).removesuffix(".__init__")
        if "._" not in module:
            for name in _defined(ast.parse(path.read_text()).body):
                parameters = parameters_of(thing := look_up(module, name)) if callable(look_up(module, name)) else None
                is_own = parameters is not None and getattr(thing, "__module__", "").startswith("tremorwatch")
                yield f"{module}:{name}" + (f"({' '.join(parameters)})" if is_own else "")


def look_up(module, name):
    thing = importlib.import_module(module)
    for part in name.split("."):
        thing = getattr(thing, part)
    return thing


def commands_and_routes():
    yield from _flags(typer.main.get_command(app), "tremorwatch")
    for path, methods in create_app(MagicMock(), None).openapi()["paths"].items():
        for method, operation in methods.items():
            yield f"{method.upper()} {path}"
            yield from (f"{method.upper()} {path} {each['name']}" for each in operation.get("parameters", ()))


def _defined(statements):
    for each in statements:
        if isinstance(each, ast.Assign | ast.AnnAssign):
            targets = each.targets if isinstance(each, ast.Assign) else [each.target]
            names = [node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]
        else:
            names = [each.name] if isinstance(each, ast.FunctionDef | ast.ClassDef) else []
        for name in (name for name in names if not name.startswith("_")):
            yield name
            methods = [one for one in each.body if isinstance(one, ast.FunctionDef)] if hasattr(each, "bases") else []
            yield from (f"{name}.{method}" for method in _defined(methods))


def _flags(command, words):
    yield words
    yield from (f"{words} {flag}" for each in command.params for flag in each.opts if flag.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from _flags(inner, f"{words} {name}")


def surface():
    return [*python_names(), *commands_and_routes()]


if __name__ == "__main__":
    print(*surface(), sep="\n")
