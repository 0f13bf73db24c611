"""Turning Ctrl-C and SIGTERM into a request to stop."""

import logging
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_BOUNCE = 1.0  # seconds within which a second Ctrl-C is taken for part of the first
log = logging.getLogger("wsn_bench")


@contextmanager
def interrupts_calling(ask_to_stop: Callable[[], None]) -> Iterator[None]:
    """Inside, the first signal only asks. A later Ctrl-C raises KeyboardInterrupt as usual."""
    first = math.inf

    def handle(number: int, _: object) -> None:
        nonlocal first
        if first == math.inf:
            first = time.monotonic()
            ask_to_stop()
            # On a thread, because this handler may have interrupted a write to the same stream.
            text = "Stopping and saving. Another Ctrl-C gives up what is not saved."
            threading.Thread(target=log.info, args=[text]).start()
        elif number == signal.SIGINT and time.monotonic() > first + _BOUNCE:
            raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
