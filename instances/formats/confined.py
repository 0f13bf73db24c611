"""Calling a compiled parser in a child process, because a small damaged file can make one crash or take all memory."""

import faulthandler
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from instances import limits
from instances.errors import InputError

T = TypeVar("T")
_LEAST_BYTES = 2**30  # enough for a sheet with a stray cell in its last row
_GROWTH = 40  # bytes of memory for each byte of input, several times what real files take


def call(function: Callable[[], T], what: str, size: int) -> T:
    """`what` is the format, and `size` the bytes of input."""
    if sys.platform != "linux" or not hasattr(os, "fork"):  # elsewhere a fork is missing or unsafe
        return _raised(_outcome(function, what))
    reading, writing = os.pipe()
    with warnings.catch_warnings(action="ignore"):  # of other threads, whose locks the parsers do not use
        child = os.fork()
    if not child:
        try:
            _confine(min(_LEAST_BYTES + _GROWTH * size, limits.PARSER_BYTES))
            with open(writing, "wb") as pipe:
                pickle.dump(_outcome(function, what), pipe)
        finally:
            os._exit(0)
    os.close(writing)
    try:
        with open(reading, "rb") as pipe:
            outcome = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        raise InputError(f"not a readable {what}: it is damaged, or too large once unpacked") from None
    finally:
        with suppress(ProcessLookupError, ChildProcessError):  # where children are reaped unasked
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    return _raised(outcome)


def _raised(outcome: T | InputError) -> T:
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _confine(memory: int) -> None:
    import resource

    faulthandler.disable()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    warnings.simplefilter("ignore")
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    most = {resource.RLIMIT_AS: used + memory, resource.RLIMIT_CPU: limits.PARSER_SECONDS, resource.RLIMIT_CORE: 0}
    for kind, amount in most.items():
        with suppress(ValueError):  # there is a lower limit already
            resource.setrlimit(kind, (amount, amount))


def _outcome(function: Callable[[], T], what: str) -> T | InputError:
    try:
        return function()
    except InputError as error:
        return error
    except BaseException as error:  # a panic in Rust is no Exception
        return InputError(f"not a readable {what}: {str(error)[:200] or 'it is too large once unpacked'}")
