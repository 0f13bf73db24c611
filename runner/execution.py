"""The process in which runs are solved and checked. Its worker may kill it at any time."""

import copy
import faulthandler
import json
import sys
import time
import traceback
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import lru_cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import instances
from instances import InputError, Network, Rules, Solution
from instances.identity import stamp
from instances.solution import Status
from results import verify
from results.schema import Record, record_of
from results.verification.schedule import Replay
from runner import cluster, machine, plugins
from runner.islands.actors import Actors
from runner.islands.team import Islands
from runner.job import Job, failure
from solver import solve
from solver.algorithms.warm_up import warm_up
from solver.solving import Settings, solve_with
from solver.stop import cbc_is_busy

_PROOF_SECONDS = 60.0  # for checking a bound that a user's solver claims


class _Failed(Exception):
    """The arguments are the run's status and error."""


class Executor:
    """For each job it sends ("phase", name, process ids) as it goes, and then ("record", Record, reusable)."""

    def __init__(self, connection: Connection, address: str, stack: ExitStack) -> None:
        self.connection, self.address, self.stack = connection, address, stack
        self.team: Any = None
        self.threshold_proved: bool | None = None  # of the `auto` that a user's solver was given as a number
        self.threshold: Solution | None = None
        self.code = machine.code_digest()  # of what this process has just imported

    def serve(self) -> None:
        while True:
            job = self.connection.recv()
            self.started: float | None = None
            try:
                record = self._run(job)
            except _Failed as failed:
                record = Record(failure(*failed.args))
            except MemoryError:
                record = Record(failure("out_of_memory", _trace()))
            except BaseException:  # a user's solver may even call sys.exit
                record = Record(failure("crashed", _trace()))
            if self.started is not None:
                record.run.setdefault("seconds", time.perf_counter() - self.started)
            reusable = record.run["status"] not in ("crashed", "out_of_memory") and not cbc_is_busy()
            self.connection.send(("record", record, reusable))

    def _enter(self, phase: str, helpers: list[int] | None = None) -> None:
        self.connection.send(("phase", phase, helpers or []))

    def _run(self, job: Job) -> Record:
        # Solvers get a copy with no coverage cached, so that every run pays for that alike.
        network = _network(job.network)
        if job.method.plugin:
            result, rules = self._run_plugin(job, network)
        else:
            result, rules = self._run_builtin(job, replace(network)), job.rules
        assert self.started is not None
        measured = {"seconds": time.perf_counter() - self.started, "peak_memory": machine.peak_memory()}
        self._enter("checking")
        try:
            solution = self._checked(network, result, rules, measured["seconds"] if job.method.plugin else None)
        except InputError as error:
            return Record(failure("invalid", str(error), **measured))
        record = record_of(job.run_id, solution)
        record.run["peak_memory"] = measured["peak_memory"]
        return record

    def _start_clock(self, helpers: list[int] | None = None) -> None:
        machine.reset_peak_memory()
        self._enter("solving", helpers)
        self.started = time.perf_counter()

    def _run_builtin(self, job: Job, network: Network) -> Solution:
        method = job.method
        if method.code != self.code:
            raise _Failed("crashed", "wsn-bench was changed or upgraded on this node while the suite ran")
        warm_up(method.algorithm.name, network, job.rules, method.algorithm.parameters.get("pricer") == "portfolio")
        settings = Settings(method.algorithm, job.seed, method.time_limit)
        if not method.islands:
            self._start_clock()
            return solve_with(network, job.rules, settings)
        if self.team is None:
            self.stack.enter_context(cluster.connected(self.address, 0))
            self.team = self.stack.enter_context(
                closing(Islands(Actors(method.islands, reserved=True), method.islands))
            )
        self.team.begin(network, job.rules, job.seed)
        helpers = self.team.wait()
        if self.team.ready < method.islands:
            raise _Failed("crashed", f"only {self.team.ready} of its {method.islands} islands could start")
        self._start_clock(helpers)
        try:
            return solve_with(network, job.rules, settings, self.team)
        finally:
            self.team.end()

    def _run_plugin(self, job: Job, network: Network) -> tuple[Any, Rules]:
        assert job.method.plugin is not None
        rules, self.threshold_proved, self.threshold = job.rules, None, None
        if rules.min_target_time == "auto":  # a user's solver is given the number
            full = replace(rules, alpha=None, min_covered=None, min_target_time=None)
            warm_up("auto", network, full)
            self._enter("preparing")
            longest = self.threshold = solve(network, full, time_limit=job.method.time_limit)
            self.threshold_proved = not longest.stopped_by
            rules = replace(rules, min_target_time=longest.lifetime)
        self._enter("importing")
        function = plugins.load(job.method.plugin)
        offered = plugins.keywords(function, {"seed": job.seed, "time_limit": job.method.time_limit})
        arguments = copy.deepcopy((replace(network), rules))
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
    with suppress(OSError):  # if the machine runs out of memory, the kernel should choose this process
        Path("/proc/self/oom_score_adj").write_text("1000")
    with ExitStack() as stack, suppress(EOFError):
        Executor(Connection(int(sys.argv[1])), sys.argv[2], stack).serve()
