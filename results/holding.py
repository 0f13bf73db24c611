"""Holding back Ctrl-C and SIGTERM while there are results that have not been written."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_BOUNCE = 1.0  # seconds within which a second Ctrl-C is taken for part of the first


class Hold:
    """While `active`, a signal is only noted, unless it is a later Ctrl-C."""

    def __init__(self, active: bool) -> None:
        self.active = active
        self._first = math.inf

    @property
    def signalled(self) -> bool:
        return self._first < math.inf

    def handle(self, number: int, _: object) -> None:
        self._first = min(self._first, now := time.monotonic())
        active, self.active = self.active, True  # so that a bounce cannot land in the unwinding
        if not active or (number == signal.SIGINT and now > self._first + _BOUNCE):
            raise KeyboardInterrupt


@contextmanager
def holding(active: bool = False) -> Iterator[Hold]:
    hold = Hold(active)
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, hold.handle) for number in numbers}
    try:
        yield hold
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
