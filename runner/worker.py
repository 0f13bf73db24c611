"""The actor that holds a worker's CPUs, and enforces the limits that Ray does not.

It solves nothing itself. Runs go to a child process, so a solver's crash is an ordinary result here, and the
death of this actor always means that the cluster failed.
"""

import math
import os
import pickle
import signal
import subprocess
import tempfile
import time
from contextlib import suppress

import psutil
import ray

from runner import machine, system
from runner.errand import BATCH_SECONDS, LOADING_SECONDS, Errand, Outcome, Step, failure, lost

_POLL, _SLOW_POLL = 0.025, 0.1  # seconds between looks at the memory, with a limit and without
_RARITY = 10  # the pause between looks is also this many times as long as the last look took, up to a second
_ENDINGS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)  # which no fault of a solver's sends
_MOST_CHILDREN = 4  # each holds up to 250 MiB while it is idle
_REFEREE = "referee"  # the process that prepares and checks the runs of users' solvers
_WITH_OUR_SOLVER = "runner.execution"
_WITHOUT_OUR_SOLVER = "runner.plugins"


def grace(time_limit: float) -> float:
    """How long a solver may overrun its time limit before it is killed."""
    return min(2 + 0.05 * time_limit, 30.0)


def _signal_name(number: int) -> str:
    try:
        return signal.Signals(number).name
    except ValueError:  # most real-time signals have no name
        return f"signal {number}"


class Worker:
    def __init__(self, folder: str) -> None:
        self.folder = folder if os.path.isdir(folder) else tempfile.gettempdir()
        # A user's solver or heuristic gets a process of its own, so that what it leaves there affects no other.
        # The keys are those of `Errand.process`. The child under None is started now, so that it loads while the driver
        # plans. The first run that needs our solver takes it.
        self.children: dict[str | None, _Child] = {None: _Child(_WITH_OUR_SOLVER, self.folder)}

    def run(self, errands: bytes) -> bytes:
        """Do the pickled errands in order, and return their pickled outcomes.

        It returns early, with fewer outcomes, if a run is lost or the batch takes much longer than expected.
        """
        outcomes = []
        deadline = time.monotonic() + 2 * BATCH_SECONDS
        for errand in pickle.loads(errands):
            outcomes.append(self._run(errand))
            if outcomes[-1].lost or time.monotonic() > deadline:
                break
        return pickle.dumps(outcomes)

    def _run(self, errand: Errand) -> Outcome:
        if not errand.is_users_solver:
            return self._take("solve", errand)
        refereeing = errand._replace(process=_REFEREE, is_users_solver=False)
        # Even with nothing to prepare, this waits for the referee to load, which would slow a solver on the same CPU.
        prepared = self._take("prepare", refereeing)
        if prepared.product is None:
            return prepared
        solved = self._take("solve", errand, prepared.product)
        if solved.product is None:
            return solved
        checked = self._take("check", refereeing._replace(memory_limit=None), solved.product)
        return checked._replace(columns=checked.columns | solved.columns, warnings=solved.warnings)

    def _take(self, step: Step, errand: Errand, given: bytes | None = None, again: bool = False) -> Outcome:
        child = self._child_for(errand)
        outcome, reusable = child.run(step, errand, given)
        columns, limit = outcome.columns, errand.memory_limit
        peak = columns["peak_memory"] = max(columns.get("peak_memory", 0), child.peak) or None
        if limit and peak and peak > limit and not outcome.lost:
            text = f"it used {peak / 2**20:.0f} MiB, and the limit is {limit / 2**20:.0f} MiB"
            outcome = failure("out_of_memory", text, peak_memory=peak, seconds=columns.get("seconds"))
            reusable = False
        if not reusable or (errand.process not in ("", _REFEREE) and child.descendants()):
            self.children.pop(errand.process).kill()
        # Earlier runs or the compiler may have held that memory, so the step gets one more try in a new process.
        if outcome.columns.get("status") == "out_of_memory" and (child.runs > 1 or child.has_compiled) and not again:
            return self._take(step, errand, given, again=True)
        return outcome

    def _child_for(self, errand: Errand) -> "_Child":
        module = _WITHOUT_OUR_SOLVER if errand.is_users_solver else _WITH_OUR_SOLVER
        child = self.children.pop(errand.process, None)
        if child is None and module == _WITH_OUR_SOLVER:
            child = self.children.pop(None, None)
        if child and child.process.poll() is not None:  # it died between runs, which is no run's fault
            child.kill()
            child = None
        if len(self.children) >= _MOST_CHILDREN:
            self.children.pop(next(iter(self.children))).kill()  # the one used longest ago
        self.children[errand.process] = child or _Child(module, self.folder)
        return self.children[errand.process]


class _Child:
    def __init__(self, module: str, folder: str) -> None:
        self.output = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (closed by `kill`)
        address, scratch = ray.get_runtime_context().gcs_address, tempfile.mkdtemp(prefix="wsn-bench-solver-")
        self.process, self.connection = system.spawn(
            module, address, scratch, cwd=folder, env=os.environ | machine.ONE_THREAD, stderr=self.output
        )
        self.guard = system.guard(self.process, scratch)
        self.peak = self.runs = 0
        self.has_compiled = False

    def run(self, step: Step, errand: Errand, given: bytes | None) -> tuple[Outcome, bool]:
        """The outcome, and whether the process is fit for another run."""
        limit, memory = errand.time_limit or math.inf, errand.memory_limit
        allowed = dict.fromkeys(["preparing", "solving"], limit + grace(limit))
        allowed |= dict.fromkeys(["importing", "warming up", "warming up on islands"], limit + LOADING_SECONDS)
        helpers: list[int] = []  # the process ids of the run's islands
        phase = "starting"
        since = time.monotonic()  # when the phase began, moved later by any time spent compiling
        paused = 0.0  # when compiling began, or 0 while nothing is being compiled
        poll = _POLL if memory else _SLOW_POLL
        wait = poll
        self.peak = 0
        self.runs += 1
        self.output.truncate(0)
        try:
            self.connection.send((step, errand.job, given))
            while True:
                if self.connection.poll(wait):
                    match self.connection.recv():
                        case "outcome", outcome, reusable:
                            return outcome, reusable
                        case "phase", phase:
                            since = time.monotonic()
                        case "helpers", helpers:
                            pass
                        case "compiling", True:  # our kernels, which is on no solver's clock
                            paused = time.monotonic()
                            self.has_compiled = True
                        case "compiling", False if paused:
                            since += time.monotonic() - paused
                            paused = 0.0
                    continue
                if self.process.poll() is not None:  # a child of its own may still hold the pipe open
                    raise EOFError
                if paused or phase not in allowed:
                    continue
                now = time.monotonic()
                seconds = now - since
                if seconds > allowed[phase]:
                    text = f"still {phase} after {seconds:.1f} s, with a limit of {limit:g} s, so it was killed"
                    return failure("timeout", text, seconds=seconds), False
                self._measure(helpers)
                if memory and self.peak > memory:
                    return failure("out_of_memory", "", seconds=seconds), False
                wait = max(poll, min(_RARITY * (time.monotonic() - now), 1.0))
        except (EOFError, OSError):
            return self._death(time.monotonic() - since), False

    def _death(self, seconds: float) -> Outcome:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(2)
        code = self.process.returncode or 0
        cause = f"was killed by {_signal_name(-code)}" if code < 0 else f"exited with code {code}"
        if -code in _ENDINGS:
            return lost(cause)
        if code == -signal.SIGKILL:  # perhaps by the kernel, for its memory
            time.sleep(1)  # if the node is going down, this actor goes too, and the run is done again
        self.output.seek(max(0, self.output.seek(0, os.SEEK_END) - 50_000))
        output = self.output.read().decode(errors="replace").split("\nExtension modules:")[0].strip()[-2000:]
        return failure("crashed", f"{output}\nthe solver's process {cause}".strip(), seconds=seconds)

    def descendants(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            return psutil.Process(self.process.pid).children(recursive=True)
        return []

    def _measure(self, helpers: list[int]) -> None:
        pids = [self.process.pid, *filter(None, helpers), *(child.pid for child in self.descendants())]
        if (used := system.memory(pids)) > self.peak:
            # When a fork ends between two readings, its share of the pages is counted again in the next.
            self.peak = max(self.peak, min(used, system.memory(pids)))

    def kill(self) -> None:
        for process in self.descendants():  # some may have left the group
            with suppress(psutil.Error):
                process.kill()
        self.guard.communicate()
        self.process.wait()
        self.connection.close()
        self.output.close()
