"""The process in which runs are solved and checked. Its worker may kill it at any time."""

import copy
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
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import cache, lru_cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import instances
from instances import InputError, Network, Rules, Solution
from instances.identity import stamp
from instances.solution import Status
from results import verify
from results.packing import pack
from results.schema import record_of
from results.verification.schedule import Replay
from runner import cluster, machine, plugins, system
from runner.errand import Outcome, failure, lost
from runner.importing import Importer
from runner.islands.actors import Actors
from runner.islands.team import Islands
from runner.job import Job
from solver import solve
from solver.algorithms import ALGORITHMS
from solver.algorithms.warm_up import warm_up
from solver.kernels.compiler import around_compiling, solving_clock
from solver.solving import SolveSettings, solve_with
from solver.stop import cbc_is_busy

_PROOF_SECONDS = 60.0  # for checking a bound that a user's solver claims


class _Failed(Exception):
    """The arguments are the run's status and error."""


class Executor:
    """For each job it sends "phase", "helpers" and "compiling" messages as it goes, and then the "outcome"."""

    def __init__(self, connection: Connection, address: str, scratch: Path, stack: ExitStack) -> None:
        self.connection, self.address, self.stack = connection, address, stack
        self.importer, self.pid = Importer(scratch), os.getpid()
        self.team: Any = None
        self.threshold_proved: bool | None = None  # of the `auto` that a user's solver was given as a number
        self.threshold: Solution | None = None
        self.code = machine.code_digest()  # of what this process has just imported
        # A solver may catch a signal and return what it has. Python writes each caught signal's number here.
        self.signals, self.wakeup = socket.socketpair()
        self.signals.setblocking(False)
        self.wakeup.setblocking(False)
        os.register_at_fork(after_in_child=lambda: signal.set_wakeup_fd(-1))
        around_compiling(self._compiling)

    def serve(self) -> None:
        while True:
            job = pickle.loads(self.connection.recv_bytes())
            signal.set_wakeup_fd(self.wakeup.fileno(), warn_on_full_buffer=False)
            self.started: float | None = None
            try:
                outcome = self._run(job)
            except _Failed as failed:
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
                outcome.columns.setdefault("seconds", solving_clock() - self.started)
            reusable = outcome.columns["status"] not in ("crashed", "out_of_memory") and not cbc_is_busy()
            self.connection.send(("outcome", outcome, reusable))

    def _was_terminated(self) -> bool:
        with suppress(BlockingIOError):
            return signal.SIGTERM in self.signals.recv(2**20)
        return False

    def _tell(self, kind: str, value: object) -> None:
        if os.getpid() == self.pid:  # and not a fork that a user's solver made
            self.connection.send((kind, value))

    @contextmanager
    def _compiling(self) -> Iterator[None]:
        self._tell("compiling", True)
        try:
            yield
        finally:
            self._tell("compiling", False)

    def _run(self, job: Job) -> Outcome:
        # Solvers get a copy with no coverage cached, so that every run pays for that alike.
        network = _network(job.network)
        if job.method.plugin:
            result, rules = self._run_plugin(job, network)
        else:
            result, rules = self._run_builtin(job, replace(network)), job.rules
        assert self.started is not None
        measured = {"seconds": solving_clock() - self.started, "peak_memory": system.peak_memory()}
        _uninterrupted(result)
        self._tell("phase", "checking")
        try:
            solution = self._checked(network, result, rules, measured["seconds"] if job.method.plugin else None)
        except InputError as error:
            return failure("invalid", str(error), **measured)
        tables = record_of(job.run_id, solution)._asdict()
        columns = {name: v.item() if hasattr(v, "item") else v for name, v in tables.pop("run").items()}
        if not job.method.plugin:  # the driver packs for a user's solver, whose process is left as it is
            _keep_pandas_out()
            tables = {name: pack(name, rows) for name, rows in tables.items() if rows}
        return Outcome(columns | {"peak_memory": measured["peak_memory"]}, tables)

    def _start_clock(self) -> None:
        system.reset_peak_memory()
        self._tell("phase", "solving")
        self.started = solving_clock()

    def _run_builtin(self, job: Job, network: Network) -> Solution:
        method = job.method
        if method.code != self.code:
            raise _Failed("crashed", "wsn-bench was changed or upgraded on this node while the suite ran")
        settings = SolveSettings(method.algorithm, job.seed, method.time_limit)
        warm_up(method.algorithm.name, settings.configured, network, job.rules)
        if not method.islands:
            self._start_clock()
            return solve_with(network, job.rules, settings)
        if self.team is None:
            self.stack.enter_context(cluster.connected(self.address, 0))
            self.team = self.stack.enter_context(
                closing(Islands(Actors(method.islands, reserved=True), method.islands))
            )
            self.team.members.on_loaded = lambda: self._tell("helpers", self.team.members.pids)
        self.team.begin(network, job.rules, job.seed, settings.configured)
        self.team.wait()
        if self.team.ready < method.islands:
            raise _Failed("crashed", self.team.absence or "an island was lost before the run began")
        self._start_clock()
        try:
            return solve_with(network, job.rules, settings, self.team)
        finally:
            self.team.end()

    def _run_plugin(self, job: Job, network: Network) -> tuple[Any, Rules]:
        assert job.method.plugin is not None
        rules, self.threshold_proved, self.threshold = job.rules, None, None
        if rules.min_target_time == "auto":  # a user's solver is given the number
            full = replace(rules, alpha=None, min_covered=None, min_target_time=None)
            warm_up("auto", ALGORITHMS["auto"].defaults, network, full)
            self._tell("phase", "preparing")
            longest = self.threshold = _uninterrupted(solve(network, full, time_limit=job.method.time_limit))
            self.threshold_proved = not longest.stopped_by
            rules = replace(rules, min_target_time=longest.lifetime)
        self._tell("phase", "importing")
        arguments = copy.deepcopy((replace(network), rules))
        with self.importer.loaded(job.method.plugin) as function:
            offered = plugins.keywords(function, {"seed": job.seed, "time_limit": job.method.time_limit})
            self._start_clock()
            result = function(*arguments, **offered, **job.method.algorithm.parameters)
            return (list(result) if isinstance(result, Iterator) else result), rules

    def _checked(self, network: Network, result: Any, rules: Rules, plugin_seconds: float | None) -> Solution:
        """The solution, if it passes. Every schedule is replayed; a user's bounds are also proved again."""
        if plugin_seconds is None:
            if faults := Replay(network, result).faults():
                raise InputError("; ".join(faults))
            return result
        solution = replace(plugins.solution_of(result, rules), seconds=plugin_seconds)
        solution = replace(solution, threshold_proved=self.threshold_proved, threshold=None, **stamp(network, rules))
        solution = replace(solution, least_watched=None, most_watched=None)  # they are worked out below
        if self.threshold_proved is False:  # with fairness too, no bound at that threshold holds for the true one
            unproved: Status = "feasible" if solution.lifetime else "unknown"
            proof = None if rules.fair else solution.proof
            solution = replace(solution, status=unproved, stopped_by="time limit", proof=proof)
        status: Status = "feasible" if solution.lifetime else "unknown"
        modest = replace(solution, status=status, upper_bound=None, proof=None, w_min_bound=None, w_min_proof=None)
        modest = replace(modest, fractional_bound=None)
        verdict = verify(network, solution if solution.proof else modest, time_limit=_PROOF_SECONDS)
        if not verdict.ok:
            raise InputError("; ".join(verdict.faults))
        replay = Replay(network, modest)
        times = {"least_watched": float(replay.watch_times.min()), "most_watched": float(replay.watch_times.max())}
        fairness = replay.w_min if rules.fair and solution.lifetime else None
        solution = replace(solution if verdict.bound == "confirmed" and solution.proof else modest, w_min=fairness)
        return replace(solution, threshold=self.threshold, **times)  # type: ignore[arg-type]


def _uninterrupted(result: Any) -> Any:
    if isinstance(result, Solution) and result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result


@cache
def _keep_pandas_out() -> None:
    """PyArrow looks for it once, on its first conversion. The import would cost a third of a second, and 60 MiB."""

    class Refusing:
        def find_spec(self, name: str, *_: object) -> None:
            if name == "pandas":
                raise ModuleNotFoundError(name)

    sys.meta_path.insert(0, finder := Refusing())
    pack("proofs", [])
    sys.meta_path.remove(finder)


@lru_cache(maxsize=8)
def _network(packed: bytes) -> Network:
    return instances.from_dict(json.loads(zlib.decompress(packed)))


def _trace() -> str:
    """The exception, with the frames below this module."""
    error = sys.exception()
    assert error is not None
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    return "".join([*traceback.format_list(frames[-5:]), *traceback.format_exception_only(error)]).strip()


def main() -> None:
    faulthandler.enable()
    gc.freeze()  # what was imported lasts, and need not be searched for garbage
    system.volunteer_for_oom_kill()
    with ExitStack() as stack, suppress(EOFError):
        Executor(system.parent(), sys.argv[2], Path(sys.argv[3]), stack).serve()
