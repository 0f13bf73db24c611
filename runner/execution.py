"""The worker's child process that loads our solving libraries.

It runs built-in algorithms. For a user's solver, which runs in another process, it prepares the run and checks the
solution.
"""

import pickle
import sys
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from typing import Any

from instances import InputError, Network, Solution
from results.packing import pack
from results.schema import record_of
from results.verification.schedule import Replay
from runner import cluster, machine, referee, versions
from runner.errand import Outcome, Step, failure
from runner.islands.actors import Actors
from runner.islands.team import Islands
from runner.job import Job
from runner.parameters import defaults_of_auto
from runner.serving import Failed, Server, network_of, raise_if_interrupted
from solver import solve
from solver.algorithms import ALGORITHMS
from solver.algorithms.warm_up import warm_up
from solver.custom.errors import HeuristicCrashed, InvalidCover
from solver.kernels.compiler import around_compiling, solving_clock
from solver.solving import SolveSettings, solve_with
from solver.stop import cbc_is_busy


class Executor(Server):
    def __init__(self, address: str, stack: ExitStack) -> None:
        super().__init__(solving_clock)
        self.address = address
        self.stack = stack
        self.team: Islands | None = None  # all of a worker's runs have the same number of islands
        self.code = machine.code_digest()  # of what this process has just imported
        around_compiling(self.compiling)

    def take(self, step: Step, job: Job, given: Any) -> Outcome:
        if step == "prepare":
            return Outcome({}, {}, product=pickle.dumps(self._threshold(job)))
        if step == "check":
            return _check(job, given)
        return self._run(job)

    def is_busy(self) -> bool:
        return cbc_is_busy()

    def _run(self, job: Job) -> Outcome:
        network = network_of(job.network)
        try:
            solution = self._solve(job, replace(network))
        except InvalidCover as error:
            raise Failed("invalid", str(error)) from None
        except HeuristicCrashed as error:
            raise Failed("crashed", str(error)) from None
        measured = self.stop_clock(solution)
        try:
            faults = Replay(network, solution).faults()
        except InputError as error:
            return failure("invalid", str(error), **measured)
        if faults:
            return failure("invalid", "; ".join(faults), **measured)
        parameters = job.method.parameters or defaults_of_auto()
        return _outcome_of(job, solution, peak_memory=measured["peak_memory"], parameters=parameters)

    def _solve(self, job: Job, network: Network) -> Solution:
        method = job.method
        if versions.without_heuristic(method.code) != self.code:
            raise Failed("crashed", "wsn-bench was changed or upgraded on this node while the suite ran")
        settings = SolveSettings(method.algorithm, job.seed, method.time_limit, method.gap)
        if method.user_code:  # entering the phase starts a time limit, which our own warm-up does not need
            self.enter("warming up")
        warm_up(method.algorithm.name, settings.configured, network, job.rules)
        if not method.islands:
            self.start_clock()
            return solve_with(network, job.rules, settings)
        team = self._team(method.islands)
        team.begin(network, job.rules, job.seed, settings.configured)
        try:
            if method.user_code:
                self.enter("warming up on islands")
            team.wait()
            if team.ready < method.islands:
                raise Failed("crashed", team.absence or "an island was lost before the run began")
            self.start_clock()
            solution = solve_with(network, job.rules, settings, team)
            team.end()
        except BaseException:
            team.close()  # its islands may be in the middle of a call
            self.team = None
            raise
        return solution

    def _team(self, islands: int) -> Islands:
        if self.team is None:
            self.stack.enter_context(cluster.connected(self.address, 0))
            team = self.stack.enter_context(closing(Islands(Actors(islands, reserved=True), islands)))
            team.members.on_loaded = lambda: self.tell("helpers", team.members.pids)
            self.team = team
        return self.team

    def _threshold(self, job: Job) -> Solution | None:
        """The solution whose lifetime a user's solver is given in place of a `min_target_time` of "auto"."""
        if job.rules.min_target_time != "auto":
            return None
        network = network_of(job.network)
        full = replace(job.rules, alpha=None, min_covered=None, min_target_time=None)
        warm_up("auto", ALGORITHMS["auto"].defaults, network, full)
        self.enter("preparing")
        longest = solve(network, full, time_limit=job.method.time_limit)
        raise_if_interrupted(longest)
        return longest


def _check(job: Job, claimed: Solution) -> Outcome:
    try:
        solution = referee.checked(network_of(job.network), claimed)
    except InputError as error:
        return failure("invalid", str(error))
    return _outcome_of(job, solution)


def _outcome_of(job: Job, solution: Solution, **more_columns: object) -> Outcome:
    tables = record_of(job.run_id, solution)._asdict()
    columns = {name: value.item() if hasattr(value, "item") else value for name, value in tables.pop("run").items()}
    _keep_pandas_out()
    return Outcome(columns | more_columns, {name: pack(name, rows) for name, rows in tables.items() if rows})


@cache
def _keep_pandas_out() -> None:
    """Keep PyArrow from importing pandas, which would cost a third of a second and 60 MiB.

    PyArrow tries that import only once, on its first conversion. So one conversion is made here while the import fails.
    """

    class Refusing:
        def find_spec(self, name: str, *_: object) -> None:
            if name == "pandas":
                raise ModuleNotFoundError(name)

    finder = Refusing()
    sys.meta_path.insert(0, finder)
    pack("proofs", [])
    sys.meta_path.remove(finder)


def main() -> None:
    with ExitStack() as stack:
        Executor(sys.argv[2], stack).serve()
