"""Calling a function in several forked processes, which never outlive their use."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any, TypeVar

Result = TypeVar("Result")
_function: Callable[[int], Any]  # in a worker


def forked_map(
    function: Callable[[int], Result], count: int, workers: int
) -> Generator[tuple[int, Result], None, None]:
    """Each index below `count` with its result, as they come. Only the results are pickled."""
    if workers <= 1 or sys.platform != "linux":  # elsewhere a fork is missing or unsafe
        yield from ((index, function(index)) for index in range(count))
        return
    lifeline = os.pipe()
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _begin, (function, *lifeline))
    indices = iter(range(count))
    pending: dict[Future[Result], int] = {}
    try:
        while True:
            pending |= {pool.submit(_call, index): index for index in islice(indices, 2 * workers - len(pending))}
            if not pending:
                return
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                yield pending.pop(future), future.result()
    except BrokenProcessPool:
        raise OSError("a checking process was killed, perhaps for lack of memory; try fewer --workers") from None
    finally:
        for end in lifeline:
            os.close(end)
        pool.shutdown()


def _begin(function: Callable[[int], Any], reading: int, writing: int) -> None:
    """The worker ends when the pipe closes, which it also does if the parent is killed."""
    global _function
    _function = function
    os.close(writing)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=lambda: os._exit(len(os.read(reading, 1))), daemon=True).start()


def _call(index: int) -> Any:
    return _function(index)
