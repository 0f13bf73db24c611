"""How kernels are compiled and cached, and how much time that has taken. Others' use of numba is left alone."""

import hashlib
import logging
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from instances.formats.locking import Taken, lock

Function = TypeVar("Function", bound=Callable[..., Any])
_ROOM = 16 * 2**20  # bytes; all the kernels take half of that
_PATIENCE = 120.0  # seconds for another process to compile one kernel, after which it is taken to be stuck
log = logging.getLogger("wsn_bench")


def _has_room(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(buffering=0, dir=folder) as probe:
            probe.write(b"a quota shows only in writing")
        return shutil.disk_usage(folder).free >= _ROOM
    return False


def _spare_home() -> Path:
    """One that lasts, and that no other user can have filled: the cache holds code."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"wsn-bench-{user}")
    with suppress(OSError):
        folder.mkdir(0o700, exist_ok=True)
        if folder.lstat().st_uid == user:
            return folder
    return Path(tempfile.mkdtemp(prefix="wsn-bench-"))


def _version() -> str:
    """Each version of the kernels has its folder: numba would not notice a changed callee in another file."""
    digest = hashlib.sha256(numba.__version__.encode())
    kernels = Path(__file__).parent
    for source in [*sorted(kernels.rglob("*.py")), kernels.parent / "tolerances.py"]:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


_HOME = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
_USUAL = Path(_HOME, "wsn-bench", _version())
_CACHE = _USUAL if _has_room(_USUAL) else _spare_home() / _USUAL.name


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Without numba's runtime, arrays cost no reference counting."""
    dispatcher = _njit(**_OPTIONS)(function)
    if dispatcher is not function:  # which it is under NUMBA_DISABLE_JIT
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_CACHE)  # type: ignore[attr-defined]
        try:
            dispatcher._cache = _SharedCache(function)
        finally:
            numba.config.CACHE_DIR = before  # type: ignore[attr-defined]
        dispatcher.compile = partial(_compile, dispatcher.compile)
    return dispatcher


def part(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A `part` so small that passing its arrays would cost more than its work."""
    return _njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


_njit: Any = numba.njit  # its stubs lack the options below
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class Busy(Exception):
    """Another process is compiling the kernel that was called, and this one was told not to wait."""


class _State:
    def __init__(self) -> None:
        self.seconds = 0.0  # of compiling and loading
        self.calls: list[ExitStack] = []  # what each kernel under way holds; one may call another
        self.waits = True
        self.around: Callable[[], AbstractContextManager] = nullcontext


_STATE = _State()


def _compile(compile: Callable[[Any], Any], signature: Any) -> Any:
    with global_compiler_lock, ExitStack() as held:
        started = time.perf_counter()
        _STATE.calls.append(held)
        try:
            return compile(signature)
        finally:
            _STATE.calls.pop()
            _STATE.seconds += 0 if _STATE.calls else time.perf_counter() - started


class _SharedCache(FunctionCache):
    """Each kernel is compiled by one process while those that need it wait. Loading waits for nobody."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if found := self._load(sig, target_context):
            return found
        held, outermost = _STATE.calls[-1], len(_STATE.calls) == 1
        waits = _STATE.waits or not outermost
        announce()
        if outermost:
            held.enter_context(_STATE.around())
        try:
            name = f"{self._py_func.__module__}.{self._py_func.__name__}.lock"
            held.enter_context(lock(_CACHE / name, _PATIENCE * waits))
        except Taken:
            if not waits:
                raise Busy from None
        except OSError:
            pass  # saving will fail too, and say so
        return self._load(sig, target_context)

    def _load(self, sig: Any, target_context: Any) -> Any:
        """Unlike numba's own loading, this does not import all that compiling needs, which takes half a second."""
        rtsys.initialize(target_context)
        found = None
        with self._guard_against_spurious_io_errors():
            found = self._load_overload(sig, target_context)
        # numba writes its index before the code, so for a moment the index may point to another signature's.
        return found if found and tuple(found.signature.args) == tuple(sig) else None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _warn_unsaved(error.strerror)


@cache
def _warn_unsaved(cause: str) -> None:
    log.warning("Cannot keep compiled code in %s (%s); set NUMBA_CACHE_DIR to a folder with room.", _CACHE, cause)


@cache
def announce() -> None:
    log.info("Compiling the solver for this kind of problem. This is done once, and is not timed.")
    if _CACHE != _USUAL:
        log.info("%s is full or read-only, so the code is kept in %s; NUMBA_CACHE_DIR names another.", _HOME, _CACHE)


def is_compiling() -> bool:
    """Whether some process that shares this cache is."""
    with suppress(OSError):
        for path in _CACHE.glob("*.lock*"):
            try:
                lock(path.with_name(path.name.removesuffix(".held"))).close()
            except Taken:
                return True
    return False


@contextmanager
def not_waiting() -> Iterator[None]:
    """Inside, a kernel that another process is compiling raises Busy."""
    _STATE.waits = False
    try:
        yield
    finally:
        _STATE.waits = True


def around_compiling(context: Callable[[], AbstractContextManager]) -> None:
    """From now on, compile kernels, and wait for them, inside such a context."""
    _STATE.around = context


def solving_clock() -> float:
    """A clock that stands still while kernels are compiled or loaded."""
    return time.perf_counter() - _STATE.seconds
