"""Loading, or compiling, all that an algorithm needs before any clock starts."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial

import instances
from instances import Network, Rules
from instances.ragged import EMPTY
from solver.algorithms.registry import ALGORITHMS
from solver.generation.context import Context
from solver.generation.stages import StagedSolve
from solver.kernels.compiler import Busy, not_waiting
from solver.master.estimate import Estimate, estimate
from solver.model.building import cheap_bound, model_of
from solver.model.model import Model
from solver.model.objective import Objective
from solver.pricing.contract import PricingRequest, Standing
from solver.pricing.exact.portfolio import Portfolio
from solver.pricing.heuristic.smoothing import DualSmoothing
from solver.pricing.team import Team
from solver.primal.timetable.annealing import Annealing
from solver.primal.timetable.search import MANY_SENSORS, Timetabling, is_wide
from solver.stop import Stop

# Three sensors that each watch two of three targets: no cheap bound is tight, so every kernel is reached.
_TRIANGLE = {
    "base": {"x": 2, "y": 1},
    "sensors": [{"x": x, "y": y, "range": 2.1} for x, y in ((2, 0), (3, 1.5), (1, 1.5))],
    "targets": [{"x": x, "y": y} for x, y in ((0, 0), (4, 0), (2, 3))],
}


def warm_up(algorithm: str, network: Network, rules: Rules, portfolio: bool = False) -> None:
    _warm_up(algorithm, rules.comm_range is not None)
    if portfolio:
        _warm_up("auto", rules.comm_range is not None)
    if rules.slot or (algorithm == "auto" and len(network.sensors) >= MANY_SENSORS):
        _warm_up_timetable()


def warm_up_island(team: Team, model: Model) -> None:
    """Only what an island does first, so that it joins soon."""
    if is_wide(model):
        _warm_up_timetable()
        team.pricer(Annealing, model)
    else:
        DualSmoothing(Team(0)).price(_request(model.links is not None)._replace(part=EMPTY))


def _request(connected: bool) -> PricingRequest:
    cap = cheap_bound(model := model_of(instances.from_dict(_TRIANGLE), Rules(comm_range=9 if connected else None)))
    standing = Standing(cap.value, cap.value)
    return PricingRequest(cap.prices, 2.0, Objective.lifetime(model), Stop(), standing, cap, budget=10**6)


@cache
def _warm_up_timetable() -> None:
    request = _request(False)
    Timetabling(request.prices.model, Team(0)).price(request)


@cache
def _warm_up(algorithm: str, connected: bool) -> None:
    import scipy.sparse.csgraph
    import scipy.spatial  # noqa: F401 (imported on first use otherwise)

    request = _request(connected or bool(ALGORITHMS[algorithm].needs))
    try:
        with not_waiting():
            _solve(algorithm, request)
    except Busy:  # rather than wait, compile what that process will need last
        for step in reversed(_steps(algorithm, request)):
            with not_waiting(), suppress(Busy):
                step()
        _solve(algorithm, request)


def _steps(algorithm: str, request: PricingRequest) -> list[Callable[[], object]]:
    plan = ALGORITHMS[algorithm].parameters().plan(request.prices.model, Team(0))
    return [partial(pricer.price, request) for pricer in (*plan.start, *plan.pricers)]


def _solve(algorithm: str, request: PricingRequest) -> None:
    model = request.prices.model
    for name in [algorithm] if algorithm == "auto" else [algorithm, "exact"]:  # which tidies what CBC finds
        solve = StagedSolve(model.network, model.rules, Context(ALGORITHMS[name].parameters().plan, Team(0), Stop()))
        solve.run()
    if algorithm == "auto":
        Team(0).price(Portfolio, request)
        estimate(solve.pool.covers, Estimate(solve.pool.durations, request.prices), request.objective, 1.0, 1, Stop())
