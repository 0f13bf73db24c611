"""Compiling kernels with numba, caching the compiled code on disk, and keeping that time out of a solve's time.

Three decorators compile a function: `kernel` if Python calls it, and `part` or `inlined` if only compiled code does.
Each kernel is compiled at its first call, together with the functions that it calls, and saved in the *cache*: a
folder that all of the user's processes share. A lock file for each kernel lets one process compile it while the others
wait, and then load the result.

Other code in the same process that uses numba keeps numba's usual settings and cache.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.types import unliteral

from instances.formats.locking import Taken, lock
from solver.kernels.cache_files import FOLDER, USUAL_FOLDER, USUAL_ROOT, KernelFiles
from solver.kernels.garbage import garbage_collection_paused
from solver.kernels.linking import compiler_class

Function = TypeVar("Function", bound=Callable[..., Any])
log = logging.getLogger("wsn_bench")

# How long to wait for another process to compile one kernel. After this time, that process is taken to be stuck, and
# the waiting process compiles the kernel itself.
_LOCK_WAIT_SECONDS = 120.0
# While waiting, the process looks this often, in seconds, whether the user has interrupted it.
_LOCK_TRY_SECONDS = 0.2

_NUMBA_OPTIONS: dict[str, Any] = {
    "nogil": True,  # other Python threads go on while a kernel runs
    "_nrt": False,  # without numba's runtime, arrays need no reference counting, but cannot be allocated either
    "error_model": "numpy",  # a division by zero gives inf or NaN, so no division is checked
    "no_cfunc_wrapper": True,  # no entry point for callers in C is compiled, which saves time
}

# `numba.njit` without its type stubs, which lack some of the options that this module passes.
_njit: Any = numba.njit


def kernel(function: Function) -> Function:
    """Decorate a function that Python calls. At its first call it is loaded from the cache, or else compiled."""
    dispatcher = _njit(pipeline_class=compiler_class(True, _check_for_stop), **_NUMBA_OPTIONS)(function)
    if dispatcher is function:  # the environment variable NUMBA_DISABLE_JIT is set, so nothing is compiled
        return function
    dispatcher._cache = _open_cache(function)
    dispatcher.compile = partial(_timed_compile, dispatcher.compile)
    return dispatcher


def part(function: Function) -> Function:
    """Decorate a function that only compiled code calls. It is compiled and cached with the kernels that call it."""
    return _callee(function)


def inlined(function: Function) -> Function:
    """Decorate a function that only compiled code calls, and have its code copied into each caller.

    Use this instead of the decorator `part` where passing the arrays in a call would take longer than the work itself.
    """
    return _callee(function, forceinline=True)


def _callee(function: Function, **options: bool) -> Function:
    pipeline = compiler_class(False, _check_for_stop)
    dispatcher = _njit(no_cpython_wrapper=True, pipeline_class=pipeline, **options, **_NUMBA_OPTIONS)(function)
    if dispatcher is not function:
        # numba would compile the function afresh for each constant, such as 0 or True, that a caller passes to it.
        typed_call = dispatcher.get_call_template
        dispatcher.get_call_template = lambda types, named: typed_call(tuple(map(unliteral, types)), named)
    return dispatcher


class Busy(Exception):
    """Raised by a kernel that is called inside `not_waiting()` while another process is compiling that kernel."""


@dataclass
class _ProcessState:
    """This process's settings for compiling, and its record of compilations."""

    # The total time so far for compiling kernels, for waiting for other processes to compile them, and for loading.
    compile_seconds: float = 0.0
    # One ExitStack for each kernel that is being compiled or loaded; closing it releases the kernel's lock. If a kernel
    # calls another, both have an entry, and the caller's comes first.
    compilations: list[ExitStack] = field(default_factory=list)
    # Whether to wait for a kernel that another process is compiling. If not, calling that kernel raises Busy.
    waits: bool = True
    # Returns a context manager, which this process enters while it compiles a kernel or waits for another process to
    # compile one. `around_compiling` sets it.
    compiling_context: Callable[[], AbstractContextManager] = nullcontext
    # Is called several times a second while compiling, and may raise an exception to end that. `stoppable` sets it.
    stop_check: Callable[[], None] = lambda: None


_STATE = _ProcessState()


class _Abandoned(BaseException):
    """Carries an exception out through numba, which would take an ordinary one for an error in the kernel's types."""


def _check_for_stop() -> None:
    try:
        _STATE.stop_check()
    except Exception as error:
        raise _Abandoned(error) from None


def _timed_compile(numba_compile: Callable[[Any], Any], signature: Any) -> Any:
    """Let numba load or compile a kernel for these argument types, and add the time to `compile_seconds`."""
    with global_compiler_lock, garbage_collection_paused(), ExitStack() as compilation:
        started = time.perf_counter()
        _STATE.compilations.append(compilation)
        try:
            return numba_compile(signature)
        except _Abandoned as abandoned:
            if len(_STATE.compilations) > 1:
                raise
            raise abandoned.args[0] from None
        finally:
            _STATE.compilations.pop()
            # If this kernel was compiled as a callee of another kernel, the caller's time includes it.
            if not _STATE.compilations:
                _STATE.compile_seconds += time.perf_counter() - started


def _open_cache(function: Callable[..., Any]) -> "_SharedCache":
    """Return the cache of one kernel. numba makes a folder where a global setting says, so that is changed briefly."""
    config: Any = numba.config
    previous_folder = config.CACHE_DIR
    config.CACHE_DIR = str(FOLDER)
    try:
        return _SharedCache(function)
    finally:
        config.CACHE_DIR = previous_folder


class _SharedCache(FunctionCache):
    """numba's disk cache for one kernel, with a lock so that only one process at a time compiles the kernel."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = KernelFiles(f"{function.__module__}.{function.__name__}")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled kernel for the argument types `sig`, or None, in which case numba compiles it."""
        compiled = self._load(sig, target_context)
        if compiled:
            return compiled
        self._lock_for_compiling()
        # Another process may have compiled the kernel while this process waited for the lock.
        return self._load(sig, target_context)

    def _lock_for_compiling(self) -> None:
        """Take this kernel's lock until its compilation ends. If the lock cannot be had in time, go on without it."""
        compilation = _STATE.compilations[-1]
        called_by_python = len(_STATE.compilations) == 1
        # A kernel that another kernel calls is always waited for, since Busy would abort the caller's compilation.
        waits = _STATE.waits or not called_by_python
        announce()
        if called_by_python:
            compilation.enter_context(_STATE.compiling_context())
        path = FOLDER / f"{self._py_func.__module__}.{self._py_func.__name__}.lock"
        try:
            compilation.enter_context(_lock_when_free(path) if waits else lock(path))
        except Taken:
            if not waits:
                raise Busy from None
        except OSError:
            pass  # the folder cannot be written to, which `save_overload` will report after compiling

    def _load(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled kernel from the disk, or None if it is not there.

        This replaces numba's `load_overload`, which first spends half a second on importing numba's compiler.
        """
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        """Save the compiled kernel. If that fails, warn and go on, since this process can still use the kernel."""
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _warn_unsaved(error.strerror)


def _lock_when_free(path: Path) -> AbstractContextManager:
    """Wait for a kernel's lock, and take it. Raises Taken if its holder seems to be stuck."""
    deadline = time.monotonic() + _LOCK_WAIT_SECONDS
    while time.monotonic() < deadline:
        _check_for_stop()
        with suppress(Taken):
            return lock(path, _LOCK_TRY_SECONDS)
    return lock(path)


@cache
def _warn_unsaved(cause: str) -> None:
    log.warning("Cannot keep compiled code in %s (%s); set NUMBA_CACHE_DIR to a folder with room.", FOLDER, cause)


@cache
def announce() -> None:
    """Tell the user that kernels are being compiled. Only the first call in a process logs anything."""
    log.info("Compiling the solver for this kind of problem. This is done once, and is not timed.")
    if FOLDER != USUAL_FOLDER:
        message = "%s is full or read-only, so the code is kept in %s; NUMBA_CACHE_DIR names another."
        log.info(message, USUAL_ROOT, FOLDER)


def is_compiling() -> bool:
    """Return whether any process that shares the cache is compiling a kernel, that is, holds a kernel's lock."""
    with suppress(OSError):
        for path in FOLDER.glob("*.lock*"):
            # On a file system without locks, the lock NAME.lock is represented by a marker file NAME.lock.held.
            lock_path = path.with_name(path.name.removesuffix(".held"))
            try:
                lock(lock_path).close()
            except Taken:
                return True
    return False


@contextmanager
def not_waiting() -> Iterator[None]:
    """Inside this context, calling a kernel that another process is compiling raises Busy instead of waiting."""
    _STATE.waits = False
    try:
        yield
    finally:
        _STATE.waits = True


@contextmanager
def stoppable(check: Callable[[], None]) -> Iterator[None]:
    """Inside, compiling calls `check` now and then. If that raises an exception, so does the call of the kernel."""
    before = _STATE.stop_check
    _STATE.stop_check = check
    try:
        yield
    finally:
        _STATE.stop_check = before


def around_compiling(context: Callable[[], AbstractContextManager]) -> None:
    """Have this process enter `context()` whenever it compiles a kernel, or waits for another process to compile one.

    The context is not entered for a kernel that is already in the cache.
    """
    _STATE.compiling_context = context


def solving_clock() -> float:
    """Return the time in seconds, on a clock that leaves out the compiling and loading of kernels."""
    return time.perf_counter() - _STATE.compile_seconds


def cache_folder() -> Path:
    """The folder of this version's compiled code. It is writable, and no other user can have filled it."""
    return FOLDER
