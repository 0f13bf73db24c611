"""When a search must stop: at its time limit, or once it is interrupted."""

import copy
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from solver.kernels.compiler import solving_clock

Result = TypeVar("Result")

# Seconds between two checks while waiting for another thread or process. A user does not notice so short a delay.
POLL_SECONDS = 0.05
# Seconds beyond the time limit that a call into CBC gets to notice its own limit and return its result.
_GRACE_SECONDS = 0.5
# The name that a thread gets when the search stops without waiting for its call into CBC.
_ABANDONED = "abandoned CBC call"


class Stopped(Exception):
    """Unwinds a search that must stop. Its argument becomes the solution's `stopped_by`."""


class Stop:
    """The clock of a solve, its time limit, and whether the user has interrupted it.

    Times are seconds since the solve began. The clock stands still while numba compiles code.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        self.started = solving_clock()
        self.time_limit = math.inf if time_limit is None else time_limit
        self.chores: list[Callable[[], None]] = []  # called at every poll, to show progress or collect islands' covers
        self._interrupted = [False]  # a list, so that the copies made by `after_share` share the flag

    @property
    def elapsed(self) -> float:
        return solving_clock() - self.started

    @property
    def remaining(self) -> float:
        return self.time_limit - self.elapsed

    @property
    def is_due(self) -> bool:
        return self.reason() is not None

    def reason(self, grace: float = 0.0) -> str | None:
        """Why the search must stop, or None if it may go on. The time limit is taken to be `grace` seconds later."""
        if self._interrupted[0]:
            return "interrupt"
        return "time limit" if self.remaining + grace <= 0 else None

    def poll(self, grace: float = 0.0) -> None:
        """Run the periodic callbacks, such as showing progress, and raise Stopped if the search must stop.

        All long work calls this every few hundredths of a second.
        """
        self.do_chores()
        self.raise_if_due(grace)

    def raise_if_due(self, grace: float = 0.0) -> None:
        if reason := self.reason(grace):
            raise Stopped(reason)

    def do_chores(self) -> None:
        """Run the callbacks that are due every few hundredths of a second, such as showing progress."""
        for chore in self.chores:
            chore()

    def raise_if_interrupted(self) -> None:
        if self._interrupted[0]:
            raise Stopped("interrupt")

    def interrupt(self) -> None:
        self._interrupted[0] = True

    def after_share(self, share: float) -> "Stop":
        """A copy with the same clock and interrupt flag, whose limit comes after `share` of the time that is left."""
        sooner = copy.copy(self)
        sooner.time_limit = self.elapsed + share * self.remaining
        return sooner

    def wait_for(self, call: Callable[[], Result]) -> Result:
        """Run a long call into CBC on a thread, and keep checking for the time limit and for Ctrl-C meanwhile.

        CBC cannot be interrupted. So if the search must stop first, the thread is abandoned and Stopped is raised.
        """
        future: Future[Result] = Future()

        def run() -> None:
            try:
                future.set_result(call())
            except Exception as error:
                future.set_exception(error)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        try:
            while not wait([future], POLL_SECONDS).done:
                self.poll(_GRACE_SECONDS)
        except BaseException:
            thread.name = _ABANDONED
            raise
        return future.result()

    def wait_for_abandoned_calls(self) -> None:
        """Wait until CBC is free or the time is up, because two calls into CBC must not run at once."""
        while cbc_is_busy() and not self.is_due:
            time.sleep(POLL_SECONDS)


def cbc_is_busy() -> bool:
    """Whether a CBC call that a stopped search left behind still runs. If so, this process must not start a solve."""
    return any(thread.name == _ABANDONED for thread in threading.enumerate())
