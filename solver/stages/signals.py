"""Turns Ctrl-C and SIGTERM into a request to stop, so that a solve can return its best schedule."""

import logging
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# A second Ctrl-C within this many seconds is ignored, since a held key or a parent process may repeat the first.
_REPEAT_SECONDS = 1.0
log = logging.getLogger("wsn_bench")


@contextmanager
def interrupts_calling(ask_to_stop: Callable[[], None]) -> Iterator[None]:
    """Inside, the first signal only calls `ask_to_stop`. A later Ctrl-C raises KeyboardInterrupt as usual."""
    first_signal_at = math.inf

    def handle(number: int, _: object) -> None:
        nonlocal first_signal_at
        if first_signal_at == math.inf:
            first_signal_at = time.monotonic()
            ask_to_stop()
            # The message is logged on a thread, because this handler may have interrupted a write to the same stream.
            text = "Stopping and saving. Another Ctrl-C gives up what is not saved."
            threading.Thread(target=log.info, args=[text]).start()
        elif number == signal.SIGINT and time.monotonic() > first_signal_at + _REPEAT_SECONDS:
            raise KeyboardInterrupt

    # Python allows only its main thread to handle signals.
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    earlier_handlers = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier_handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
