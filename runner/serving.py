"""What every child process of a worker does: it takes steps of runs, and reports on them.

Its worker may kill it at any time. This module loads no solving library.
"""

import faulthandler
import gc
import json
import os
import pickle
import signal
import socket
import sys
import traceback
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import instances
from instances import Network, Solution
from runner import system
from runner.errand import Outcome, Phase, Step, failure, lost
from runner.job import Job

_SHOWN_FRAMES = 5  # of a traceback; the last are nearest to the cause


class Failed(Exception):
    """Ends a run. Its two arguments are the run's columns `status` and `error`."""


class Server:
    """Takes the steps that the worker sends, one at a time, and answers each with an "outcome" message.

    During a step it sends "phase" when a phase begins, "helpers" with the process ids of the run's islands, and
    "compiling" when compiling begins or ends. The worker needs these to enforce the limits on time and memory.
    """

    def __init__(self, clock: Callable[[], float]) -> None:
        faulthandler.enable()
        gc.freeze()  # what was imported lasts, and need not be searched for garbage
        system.volunteer_for_oom_kill()
        self.connection = system.parent()
        self.pid = os.getpid()
        self.clock = clock
        self.started: float | None = None  # when the present solve began, by `clock`
        # A solver may catch a signal and return what it has. Python writes each caught signal's number here.
        self.signals, self.wakeup = socket.socketpair()
        self.signals.setblocking(False)
        self.wakeup.setblocking(False)
        os.register_at_fork(after_in_child=lambda: signal.set_wakeup_fd(-1))

    def take(self, step: Step, job: Job, given: Any) -> Outcome:
        """Do one step of a run. `given` is the product of the step before."""
        raise NotImplementedError

    def is_busy(self) -> bool:
        """Whether the last step has left work running, which would disturb another run."""
        raise NotImplementedError

    def serve(self) -> None:
        with suppress(EOFError):
            while True:
                step, job, given = self.connection.recv()
                outcome = self._outcome(step, pickle.loads(job), given and pickle.loads(given))
                is_sound = outcome.columns.get("status") not in ("crashed", "out_of_memory")
                self.connection.send(("outcome", outcome, is_sound and not self.is_busy()))

    def _outcome(self, step: Step, job: Job, given: Any) -> Outcome:
        signal.set_wakeup_fd(self.wakeup.fileno(), warn_on_full_buffer=False)
        self.started = None
        try:
            outcome = self.take(step, job, given)
        except Failed as failed:
            outcome = failure(*failed.args)
        except MemoryError:
            outcome = failure("out_of_memory", _trace())
        except KeyboardInterrupt:
            outcome = lost("was interrupted")
        except BaseException:  # a user's solver may even call sys.exit
            outcome = failure("crashed", _trace())
        if self._was_terminated():
            outcome = lost("got SIGTERM")
        if self.started is not None:
            outcome.columns.setdefault("seconds", self.clock() - self.started)
        return outcome

    def _was_terminated(self) -> bool:
        with suppress(BlockingIOError):
            return signal.SIGTERM in self.signals.recv(2**20)
        return False

    def tell(self, kind: str, value: object) -> None:
        if os.getpid() == self.pid:  # and not a fork that a user's code made
            self.connection.send((kind, value))

    def enter(self, phase: Phase) -> None:
        self.tell("phase", phase)

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Inside this context, the worker stops the run's clock and does not measure its memory."""
        self.tell("compiling", True)
        try:
            yield
        finally:
            self.tell("compiling", False)

    def start_clock(self) -> None:
        system.reset_peak_memory()
        self.enter("solving")
        self.started = self.clock()

    def stop_clock(self, result: object) -> dict[str, Any]:
        """The columns `seconds` and `peak_memory` of the solve that gave `result`."""
        assert self.started is not None
        measured = {"seconds": self.clock() - self.started, "peak_memory": system.peak_memory()}
        raise_if_interrupted(result)
        self.enter("checking")
        return measured


def raise_if_interrupted(result: object) -> None:
    if isinstance(result, Solution) and result.stopped_by == "interrupt":
        raise KeyboardInterrupt


@lru_cache(maxsize=8)
def network_of(packed: bytes) -> Network:
    """Unpack a job's network, which later runs will share.

    Give each solver a copy. That has no coverage cached, so every run spends the same time on computing it.
    """
    return instances.from_dict(json.loads(zlib.decompress(packed)))


def _trace() -> str:
    """The present exception as text, with its last few frames. Those in this folder's modules are left out."""
    error = sys.exception()
    assert error is not None
    frames = traceback.extract_tb(error.__traceback__)
    shown = [frame for frame in frames if Path(frame.filename).parent != Path(__file__).parent][-_SHOWN_FRAMES:]
    return "".join([*traceback.format_list(shown), *traceback.format_exception_only(error)]).strip()
