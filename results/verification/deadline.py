"""Giving up on a proof when the time is over."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Literal

Finding = Literal["none", "found", "undecided"]  # of a search for a counterexample
_THREAD = "HiGHS"
_POLL = 0.05  # seconds, too few for a user to notice
_GRACE = 0.3  # seconds that HiGHS gets to notice its own time limit


class OutOfTime(Exception):
    pass


class Deadline:
    def __init__(self, seconds: float) -> None:
        self.end = time.monotonic() + seconds

    @property
    def remaining(self) -> float:
        return self.end - time.monotonic()

    def check(self, grace: float = 0.0) -> None:
        if self.remaining + grace <= 0:
            raise OutOfTime

    def wait_for(self, call: Callable[[], object]) -> None:
        """HiGHS hears no signal and looks at its clock seldom, so it runs on a thread that can be left behind."""
        pool = ThreadPoolExecutor(1, _THREAD)
        future = pool.submit(call)
        pool.shutdown(wait=False)
        while not wait([future], _POLL).done:
            self.check(_GRACE)
        pool.shutdown()
        future.result()


def highs_is_busy() -> bool:
    """Whether a call that was left behind still runs. An orderly exit would wait for it."""
    return any(thread.name.startswith(_THREAD) for thread in threading.enumerate())
