"""Loading, or compiling, all that an algorithm needs before any clock starts."""

from functools import cache

import instances
from instances import Rules
from solver.algorithms import ALGORITHMS
from solver.auto import Auto
from solver.goal import Goal
from solver.kernels.bits import random_state
from solver.master.estimate import Estimate, estimate
from solver.pricing.exact.proving import Prover
from solver.pricing.exact.subproblem import Subproblem
from solver.pricing.workbench import Workbench
from solver.search import Context
from solver.solving import solve
from solver.stop import Stop
from solver.study import Study

# Three sensors that each watch two of three targets: no cheap bound is tight, so every kernel is reached.
_TRIANGLE = {
    "base": {"x": 2, "y": 1},
    "sensors": [{"x": x, "y": y, "range": 2.1} for x, y in ((2, 0), (3, 1.5), (1, 1.5))],
    "targets": [{"x": x, "y": y} for x, y in ((0, 0), (4, 0), (2, 3))],
}


def warm_up(algorithm: str, rules: Rules) -> None:
    _warm_up(algorithm, rules.comm_range is not None)


@cache
def _warm_up(algorithm: str, connected: bool) -> None:
    import scipy.sparse.csgraph
    import scipy.spatial  # noqa: F401 (imported on first use otherwise)

    network = instances.from_dict(_TRIANGLE)
    rules = Rules(comm_range=9 if connected or ALGORITHMS[algorithm].needs else None)
    if algorithm != "auto":
        solve(network, rules, algorithm=algorithm)
        solve(network, rules, algorithm="exact")  # which tidies what the integer program finds
        return
    study = Study(network, rules, Auto().plan, Context(Stop(), random_state(0)))
    study.run()
    prover = Prover(Workbench(study.model, random_state(0)))
    prover.attempt(study.bound.prices, Subproblem(2.0), 10**6, Stop())
    goal = Goal(study.floors, study.floors > 0)
    estimate(study.pool.covers, Estimate(study.pool.durations, study.bound.prices), goal, 1.0, 1, Stop())
