"""Compile kernels once, keep the machine code, and run it on all cores.

Kernels release the interpreter lock and are spread over plain threads. Numba's own parallel mode
takes several times as long to compile, and its default thread pool must not be entered from two
threads at once, which Prefect and Dask both do.
"""

import hashlib
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

from stockplan.user_cache import user_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _cache_folder() -> Path | None:
    """The first writable place for machine code, or None to compile in every run.

    Numba notices a change only in a kernel's own file, not in the files of functions it calls,
    so the folder is named after the text of all of them.
    """
    digest = hashlib.sha256(f"{numba.__version__} {_PACKAGE}".encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        source = path.read_bytes()
        if b"@kernel" in source or b"@inner" in source:
            digest.update(source)
    for base in (numba.config.CACHE_DIR, _PACKAGE / "__pycache__", user_cache()):
        if base and Path(base).is_absolute():
            folder = Path(base, f"kernels-{digest.hexdigest()[:16]}")
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError:
                continue
            if os.access(folder, os.W_OK):
                return folder
    return None


def is_cached() -> bool:
    """Whether an earlier run left machine code behind."""
    folder = _cache_folder()
    return folder is not None and any(folder.rglob("*.nbi"))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it with everything that it calls."""
    folder = _cache_folder()
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        return numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, thread_name_prefix="stockplan")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def on_all_cores(function: Callable[..., None], count: int, *args: Any, chunk: int = 1024) -> None:
    """Call `function(first, stop, *args)` over `range(count)`, in pieces of at least `chunk`."""
    pieces = min(count // chunk, 2 * numba.config.NUMBA_NUM_THREADS)
    if pieces < 2:
        function(0, count, *args)
        return
    cuts = [count * piece // pieces for piece in range(pieces + 1)]
    for job in [_pool().submit(function, cuts[i], cuts[i + 1], *args) for i in range(pieces)]:
        job.result()
