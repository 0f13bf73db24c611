"""The process that runs a user's own solver: `--algorithm my_file.py:solve`.

OR-Tools cannot share a process with HiGHS or CBC. So this module imports neither `solver` nor `results`, and the
threshold and the check of each run are left to another process.
"""

import copy
import inspect
import pickle
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from instances import InputError, Solution
from instances.user_code import takes_any_keyword
from runner import machine, returned
from runner.errand import Outcome, Step, failure
from runner.importing import Importer
from runner.job import Job
from runner.serving import Server, network_of


class SolverWatch(SourceFileLoader):
    """An import hook for our package `solver`, in case the user's code imports it.

    The time for that import, and for compiling our kernels, then does not count in the run's seconds.
    """

    def __init__(self, compiling: Callable[[], AbstractContextManager]) -> None:
        super().__init__("solver", str(machine.ROOT / "solver/__init__.py"))
        self.compiling = compiling
        self.import_seconds = 0.0
        self.solving_clock: Callable[[], float] = time.perf_counter
        self.cbc_is_busy: Callable[[], bool] = lambda: False

    def clock(self) -> float:
        return self.solving_clock() - self.import_seconds

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name) if name == self.name else None
        if spec is None or spec.origin is None or Path(spec.origin).resolve() != Path(self.path):
            return None
        spec.loader = self
        return spec

    def exec_module(self, module: ModuleType) -> None:
        started = time.perf_counter()
        with self.compiling():
            super().exec_module(module)
        from solver.kernels.compiler import around_compiling, solving_clock
        from solver.stop import cbc_is_busy

        around_compiling(self.compiling)
        self.solving_clock = solving_clock
        self.cbc_is_busy = cbc_is_busy
        self.import_seconds += time.perf_counter() - started


class PluginHost(Server):
    def __init__(self, scratch: Path) -> None:
        self.watch = SolverWatch(self.compiling)
        super().__init__(self.watch.clock)
        self.importer = Importer(scratch)
        sys.meta_path.insert(0, self.watch)

    def is_busy(self) -> bool:
        return self.watch.cbc_is_busy()

    def take(self, step: Step, job: Job, given: Solution | None) -> Outcome:
        """`given` is the solution whose lifetime a `min_target_time` of "auto" stands for."""
        assert job.method.user_code is not None
        rules = replace(job.rules, min_target_time=given.lifetime) if given else job.rules
        arguments = copy.deepcopy((replace(network_of(job.network)), rules))
        self.enter("importing")
        with self.importer.loaded(job.method.user_code) as function:
            keywords = {**_keywords_of_run(function, job), **job.method.algorithm.parameters}
            self.start_clock()
            result = function(*arguments, **keywords)
            result = list(result) if isinstance(result, Iterator) else result
        measured = self.stop_clock(result)
        try:
            solution, warnings = returned.solution_of(result, rules, measured["seconds"])
        except InputError as error:
            return failure("invalid", str(error), **measured)
        solution = replace(solution, threshold=given, threshold_proved=not given.stopped_by if given else None)
        return Outcome(measured, {}, product=pickle.dumps(solution), warnings=warnings)


def _keywords_of_run(function: Callable[..., Any], job: Job) -> dict[str, Any]:
    """The run's `seed`, `time_limit` and `gap`, as far as the function takes them.

    In a run without a gap, the function's own default for `gap` stands.
    """
    signature = inspect.signature(function)
    parameters = signature.parameters
    offered = {"seed": job.seed, "time_limit": job.method.time_limit}
    needs_gap = "gap" in parameters and parameters["gap"].default is inspect.Parameter.empty
    if job.method.gap or needs_gap:
        offered["gap"] = job.method.gap
    return {name: value for name, value in offered.items() if name in parameters or takes_any_keyword(signature)}


def main() -> None:
    PluginHost(Path(sys.argv[3])).serve()
