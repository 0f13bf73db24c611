"""Progress on stderr: redrawn in place on a terminal, and a line now and then in a log file."""

import logging
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Protocol, TypeVar

from rich.live import Live

from instances.errors import counted
from instances.solution import Progress, relative_gap
from results.reports.terminal import console, say

_BAR = 24
_LOG_EVERY = 10.0  # seconds at first; the gaps grow with the time spent
_LOG_SHARE = 0.25  # of that time, so that a day takes some forty lines
errors = console(stderr=True)
State = TypeVar("State")


class Tally(Protocol):
    """How far the running or the checking of a suite has come."""

    @property
    def done(self) -> int: ...
    @property
    def total(self) -> int: ...
    @property
    def failed(self) -> int: ...
    @property
    def workers(self) -> int: ...
    @property
    def seconds_left(self) -> float: ...
    @property
    def compiling(self) -> bool: ...


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(errors, record.getMessage())


def show_notes() -> None:
    log = logging.getLogger("wsn_bench")
    log.handlers, log.propagate = [_Notes()], False
    log.setLevel(logging.INFO)


@contextmanager
def watching(describe: Callable[[State], str], *, shown: bool = True) -> Iterator[Callable[[State], None]]:
    """Gives the function to call with each new state. If the progress is not `shown`, that prints nothing."""
    latest: list[State] = []
    started = time.monotonic()
    due = started + _LOG_EVERY

    def update(state: State) -> None:
        nonlocal due
        latest[:] = [state]
        if shown and not errors.is_terminal and (now := time.monotonic()) >= due:
            due = now + max(_LOG_EVERY, (now - started) * _LOG_SHARE)
            say(errors, "  ".join(describe(state).splitlines()))

    live = Live(
        console=errors,
        transient=True,
        redirect_stdout=False,
        get_renderable=lambda: describe(latest[0]) if latest else "Starting…",
    )
    with live if shown and errors.is_terminal else nullcontext(), _stdout_to_stderr():
        yield update


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Ray and CBC sometimes print, and stdout is for results alone."""
    sys.stdout.flush()
    stdout = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(stdout, 1)
        os.close(stdout)


def search_line(point: Progress) -> str:
    gap = relative_gap(point.lifetime, point.upper_bound)
    line = f"{point.seconds:6.1f} s  lifetime {point.lifetime:.7g}  bound {point.upper_bound:.7g}  gap {gap:.3%}"
    if point.island_columns:
        return f"{line}\ncovers that the master used, by island: {' '.join(map(str, point.island_columns))}"
    return f"{line}  columns {point.columns}"


def suite_line(tally: Tally) -> str:
    filled = _BAR * tally.done // max(tally.total, 1)
    bar = f"{'█' * filled}{'░' * (_BAR - filled)} " if errors.is_terminal and errors.width >= 80 else ""
    left = "" if math.isnan(tally.seconds_left) else f", about {_clock(tally.seconds_left)} left"
    doing = "compiling the solver" if tally.compiling else f"{tally.workers} at work{left}"
    return f"{bar}{tally.done}/{counted(tally.total, 'run')}, {tally.failed} failed, {doing}"


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(math.ceil(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
