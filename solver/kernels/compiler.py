"""How kernels are compiled and cached, and how much time that has taken."""

import fcntl
import hashlib
import logging
import os
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any, TypeVar

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
log = logging.getLogger("wsn_bench")


def _cache_folder() -> Path:
    """One folder for each version of the kernels: numba would not notice a changed callee in another file."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home, "wsn-bench", digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="wsn-bench-"))
    return folder if os.access(folder, os.W_OK) else Path(tempfile.mkdtemp(prefix="wsn-bench-"))


_CACHE = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Without numba's runtime, arrays cost no reference counting."""
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_CACHE)  # type: ignore[attr-defined]
    try:
        return _njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before  # type: ignore[attr-defined]


def part(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A `part` so small that passing its arrays would cost more than its work."""
    return _njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


_njit: Any = numba.njit  # its stubs lack the options below
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Compiling(event.Listener):
    """Times compiling and loading, and lets one process at a time write the cache."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.thread = threading.local()

    def on_start(self, happening: event.Event) -> None:
        state = self.thread
        if happening.kind == "numba:compile":
            if happening.data["dispatcher"].py_func.__module__.startswith("solver."):
                _announce()
            return
        state.depth = getattr(state, "depth", 0) + 1
        if state.depth == 1:
            state.since, state.lock = time.perf_counter(), _locked()

    def on_end(self, happening: event.Event) -> None:
        state = self.thread
        if happening.kind == "numba:compiler_lock":
            state.depth -= 1
            if state.depth == 0:
                state.lock.close()
                self.seconds += time.perf_counter() - state.since


@cache
def _announce() -> None:
    log.info("Compiling the solver for this kind of problem. This is done once, and is not timed.")


def announce_if_cold() -> None:
    """For a process whose workers will do the compiling."""
    if not any(_CACHE.rglob("*.nbi")):
        _announce()


def _locked() -> IO[bytes]:
    """An open file that holds the cache's lock until it is closed."""
    _CACHE.mkdir(parents=True, exist_ok=True)
    file = (_CACHE / "lock").open("ab")
    with suppress(OSError):  # some network file systems have no locks
        fcntl.flock(file, fcntl.LOCK_EX)
    return file


_COMPILING = _Compiling()
event.register("numba:compiler_lock", _COMPILING)
event.register("numba:compile", _COMPILING)


def solving_clock() -> float:
    """A clock that stands still while kernels are compiled or loaded."""
    return time.perf_counter() - _COMPILING.seconds
