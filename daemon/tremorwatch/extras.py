"""Packages that only some commands need."""

from importlib.util import find_spec

from tremorwatch.errors import SettingsError

_DISTRIBUTIONS = {"pywt": "PyWavelets", "sklearn": "scikit-learn"}


def require(purpose: str, *modules: str) -> None:
    if missing := [_DISTRIBUTIONS[module] for module in modules if find_spec(module) is None]:
        raise SettingsError(f"{purpose} needs the `events` extra. Run: pip install {' '.join(missing)}")
