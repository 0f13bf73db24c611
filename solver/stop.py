"""When to stop: at the time limit, or once interrupted."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

from solver.kernels.compiler import solving_clock

T = TypeVar("T")
ABANDONED = "abandoned CBC call"
_GRACE = 0.5  # seconds that CBC gets to notice its own time limit
_POLL = 0.05  # seconds, too few for a user to notice


class Stopped(Exception):
    """Unwinds the search. The argument is the solution's `stopped_by`."""


class Stop:
    def __init__(self, time_limit: float | None = None) -> None:
        self.started = solving_clock()
        self.time_limit = math.inf if time_limit is None else time_limit
        self.interrupted = False
        self.heartbeat: Callable[[], None] = lambda: None  # lets an observer look on during long work

    @property
    def elapsed(self) -> float:
        return solving_clock() - self.started

    @property
    def remaining(self) -> float:
        return self.time_limit - self.elapsed

    @property
    def is_due(self) -> bool:
        return self.interrupted or self.remaining <= 0

    def poll(self, grace: float = 0.0) -> None:
        """Call between slices of long work."""
        self.heartbeat()
        if self.interrupted:
            raise Stopped("interrupt")
        if self.remaining + grace <= 0:
            raise Stopped("time limit")

    @contextmanager
    def within(self, share: float) -> Iterator[None]:
        """Inside, the time limit is that share of the time that is left."""
        whole, self.time_limit = self.time_limit, self.elapsed + share * self.remaining
        try:
            yield
        finally:
            self.time_limit = whole
        while cbc_is_busy() and not self.is_due:  # it must not run twice at once
            time.sleep(_POLL)

    def wait_for(self, call: Callable[[], T]) -> T:
        """Run a long call into C on a thread, which is left behind if the search must stop first."""
        future: Future[T] = Future()

        def run() -> None:
            try:
                future.set_result(call())
            except Exception as error:
                future.set_exception(error)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        try:
            while not wait([future], _POLL).done:
                self.poll(_GRACE)
        except BaseException:
            thread.name = ABANDONED
            raise
        return future.result()

    def interrupt(self) -> None:
        self.interrupted = True


def cbc_is_busy() -> bool:
    """Whether an abandoned call still runs, in which case the process had better exit at once."""
    return any(thread.name == ABANDONED for thread in threading.enumerate())
