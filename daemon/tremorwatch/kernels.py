"""Compiling inner loops with numba, once: the machine code is kept on disk for the next start.

Index the rows of an array rather than iterate over them: numba then knows that they are contiguous, and vectorises.
In place, use `np.fmin` and `np.fmax`: `min` and `max` become masked stores, which AMD processors do slowly.
"""

import contextlib
import os
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

from tremorwatch.folders import make_private

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: _Function) -> _Function:
    return _compiled(function, _OPTIONS)


def long_kernel(function: _Function) -> _Function:
    """One that works on many windows, and lets other threads run meanwhile."""
    return _compiled(function, _OPTIONS | {"nogil": True})


def _compiled(function: _Function, options: dict[str, Any]) -> _Function:
    """numba keeps its cache beside the source, or in the user's cache folder. Failing both, find a place."""
    if callees := _files_of_imported_kernels(function):
        # The cache is named after the function, and notices edits of its own file alone.
        function.__qualname__ += f".{zlib.crc32(b''.join(map(Path.read_bytes, sorted(callees)))):08x}"
    with contextlib.suppress(RuntimeError):
        return cast(_Function, numba.njit(cache=True, **options)(function))
    with contextlib.suppress(RuntimeError, OSError):
        folder = Path(tempfile.gettempdir()) / f"tremorwatch-kernels-{os.getuid()}"
        if make_private(folder):  # the cache is code
            vars(numba.config)["CACHE_DIR"] = str(folder)
            return cast(_Function, numba.njit(cache=True, **options)(function))
    return cast(_Function, numba.njit(**options)(function))


def _files_of_imported_kernels(function: Callable[..., Any]) -> set[Path]:
    """Those that its module imports, and those that theirs do."""
    kernels = (each.py_func for each in list(function.__globals__.values()) if is_jitted(each))
    imported = {each.__module__: each for each in kernels if each.__globals__ is not function.__globals__}.values()
    return {path for each in imported for path in (Path(each.__code__.co_filename), *_files_of_imported_kernels(each))}
