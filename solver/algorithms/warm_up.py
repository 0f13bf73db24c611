"""Loads or compiles the kernels that an algorithm needs, before any clock starts, by running it on a tiny network."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial

import numpy as np

import instances
from instances import Network, Rules
from instances.ragged import Ragged
from solver.algorithms.auto_settings import Auto
from solver.algorithms.base import BuiltIn
from solver.algorithms.baselines.strategy import Proving, WithGa
from solver.algorithms.registry import ALGORITHMS
from solver.generation import effort_parameters
from solver.generation.context import Context
from solver.generation.effort import Effort
from solver.generation.ledger import Ledger
from solver.kernels.compiler import Busy, not_waiting
from solver.master.estimate import Estimate, estimate
from solver.master.vertex import purified
from solver.model.building import best_cheap_bound, model_of
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.pricing.contract import Budget, PricingRequest, StageState
from solver.pricing.exact.all_covers import AllCovers
from solver.pricing.exact.portfolio import Portfolio
from solver.pricing.heuristic.smoothing import SmoothedGa
from solver.primal.contract import PrimalHeuristic, PrimalRequest
from solver.primal.greedy import Greedy
from solver.primal.timetable.linked_periods import LinkedPeriods
from solver.primal.timetable.search import TimetableAnnealing, prepare_timetable
from solver.stages.outcome import Outcome
from solver.stages.problem import StagedSolve
from solver.stages.tidying import tidied
from solver.stop import Stop
from solver.tasks.team import Team

# Three sensors that each watch two of three targets. The optimal lifetime is 1.5, but the initial upper bound is 2,
# so a solve cannot stop early and has to run column generation.
_TRIANGLE = {
    "base": {"x": 2, "y": 1},
    "sensors": [{"x": x, "y": y, "range": 2.1} for x, y in ((2, 0), (3, 1.5), (1, 1.5))],
    "targets": [{"x": x, "y": y} for x, y in ((0, 0), (4, 0), (2, 3))],
}


def warm_up(name: str, algorithm: BuiltIn, network: Network, rules: Rules) -> None:
    """Compile or load the code that `algorithm` needs, so that a later solve's time does not include that.

    `name` is the algorithm's name, such as "gcg", and `algorithm` holds the user's parameters for it.
    """
    has_links = rules.connected(network)
    _warm_up(name, has_links)
    if isinstance(algorithm, Proving) and algorithm.pricer == "portfolio":
        _warm_up("auto", has_links)
    may_be_wide = name == "auto" and len(network.sensors) >= effort_parameters.DEFAULT.wide_sensors
    if rules.slot or may_be_wide:
        _warm_up_timetable(has_links)
    algorithm.warm_up_heuristic(network, rules)


def warm_up_island(algorithm: BuiltIn, team: Team, model: Model) -> None:
    """Compile and build only what an island (a worker process) needs for its first task, so that it starts soon."""
    algorithm.warm_up_heuristic(model.network, model.rules)
    request = _triangle_request(model.links is not None)
    if isinstance(algorithm, WithGa) and algorithm.heuristic is None:
        algorithm.new_ga(Team(0).workspace(request.prices.model)).price(request)
    elif isinstance(algorithm, Auto) and Effort(model, algorithm.methods.effort).annealing_is_main_search:
        # On any other network, annealing has usually ended by the time that an island is up.
        _warm_up_timetable()
        prepare_timetable(team.workspace(model))
    elif isinstance(algorithm, Auto):
        SmoothedGa(Team(0)).price(request)


def _triangle_request(has_links: bool) -> PricingRequest:
    model = model_of(instances.from_dict(_TRIANGLE), Rules(comm_range=9 if has_links else None))
    bound = best_cheap_bound(model)
    state = StageState(bound, bound.value)
    return PricingRequest(bound.prices, 2.0, Objective.lifetime(model), state, Stop(), Budget(steps=10**6))


def _run_primal(heuristic: PrimalHeuristic, request: PricingRequest) -> None:
    bound = request.state.bound
    sweeps = effort_parameters.DEFAULT.first_sweeps
    list(heuristic.schedules(PrimalRequest(request.objective, 0.0, bound, bound.value, Stop(), sweeps)))


@cache
def _warm_up_timetable(has_links: bool = False) -> None:
    request = _triangle_request(has_links=False)
    _run_primal(TimetableAnnealing(request.prices.model, Team(0)), request)
    if has_links:
        model = _triangle_request(has_links=True).prices.model
        periods = LinkedPeriods(model, np.zeros(model.item_count), 1.0, Team(0).workspace(model).random)
        periods.replace(Schedule(Ragged.of([[0]]), np.ones(1)), np.ones((1, 1)))
        periods.sweep(np.arange(1), 1.0, 1.0, Stop())


@cache
def _warm_up(name: str, has_links: bool) -> None:
    # The solver imports these when it first needs them, which would be on the clock.
    import scipy.sparse.csgraph
    import scipy.spatial  # noqa: F401

    request = _triangle_request(has_links or "comm_range" in ALGORITHMS[name].needs)
    try:
        with not_waiting():
            _solve_triangle(name, request)
    except Busy:
        compile_from_the_end(name, has_links)
        _solve_triangle(name, request)


def compile_from_the_end(name: str, has_links: bool) -> None:
    """Help another process that is compiling the kernels of the algorithm `name`, by taking them in reverse order."""
    request = _triangle_request(has_links or "comm_range" in ALGORITHMS[name].needs)
    for call in reversed(_calls_of_methods(name, request)):
        with not_waiting(), suppress(Busy):
            call()


def _calls_of_methods(name: str, request: PricingRequest) -> list[Callable[[], object]]:
    """Functions that each run, and so compile, one of the algorithm's pricers or other methods.

    They are listed roughly in the order in which a solve needs them.
    """
    model = request.prices.model
    team = Team(0)
    pricers = ALGORITHMS[name].defaults.strategy(model, team).pricers
    calls: list[Callable[[], object]] = [
        partial(pricer.price, request) for pricer in pricers if pricer.supports(model, request.objective)
    ]
    if name == "auto":
        calls.insert(0, partial(_run_primal, Greedy(team.workspace(model)), request))
        calls.append(partial(_estimate_master, request))
    return calls


def _estimate_master(request: PricingRequest) -> None:
    """Run the first-order LP solver, and the step from its solution to a vertex."""
    schedule = Schedule(Ragged.of([[0, 1], [1, 2], [0, 2]]), np.full(3, 0.5))
    estimate(schedule.covers, Estimate(schedule.durations, request.prices), request.objective, 1.0, 1, Stop())
    purified(request.prices.model, schedule, Stop())


def _solve_triangle(name: str, request: PricingRequest) -> None:
    model = request.prices.model
    _solve(name, model)
    if name == "auto":
        # On this tiny network `auto` never reaches exact pricing or the first-order LP solver, so call them directly
        # to compile them.
        Portfolio(Team(0)).price(request)
        _estimate_master(request)
    else:
        # A paper's heuristic may find every cover of this tiny network, so that CBC never returns one. Solving by exact
        # pricing alone makes sure that the code which removes redundant sensors from CBC's covers is compiled too.
        _solve("exact", model)


def _solve(name: str, model: Model) -> None:
    start = Outcome.before_solving(model.network, model.rules, ALGORITHMS[name].defaults.strategy, Stop())
    context = Context(Team(0), Stop(), Ledger(), without=frozenset({AllCovers.name}))
    outcome = StagedSolve(context, lambda schedule, bound, pool: None).solve(start)
    tidied(outcome.model, outcome.schedule, outcome.floors)
