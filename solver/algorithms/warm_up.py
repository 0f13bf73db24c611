"""Loading, or compiling, all that an algorithm needs before any clock starts."""

from functools import cache

import instances
from instances import Rules
from solver.algorithms.registry import ALGORITHMS
from solver.generation.context import Context
from solver.generation.stages import StagedSolve
from solver.master.estimate import Estimate, estimate
from solver.model.objective import Objective
from solver.pricing.contract import Request
from solver.pricing.exact.portfolio import Portfolio
from solver.pricing.team import Team
from solver.stop import Stop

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

    rules, team = Rules(comm_range=9 if connected or ALGORITHMS[algorithm].needs else None), Team(0)
    for name in [algorithm] if algorithm == "auto" else [algorithm, "exact"]:  # which tidies what CBC finds
        context = Context(ALGORITHMS[name].parameters().plan, team, Stop())
        solve = StagedSolve(instances.from_dict(_TRIANGLE), rules, context)
        solve.run()
    if algorithm == "auto":
        prices, objective = solve.bound.prices, Objective(solve.floors, solve.floors > 0)
        team.price(Portfolio, Request(prices, 2.0, objective, Stop(), budget=10**6))
        estimate(solve.pool.covers, Estimate(solve.pool.durations, prices), objective, 1.0, 1, Stop())
