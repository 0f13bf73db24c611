"""A greedy schedule: run a cover until one of its batteries is empty, and repeat.

Each cover avoids the sensors of those targets whose watchers have the least energy left. At full coverage, no schedule
outlasts the total running time of any one target's sensors. This schedule usually meets that bound, so that no LP is
solved at all.
"""

from collections.abc import Generator, Iterator

import numpy as np

from instances.ragged import EMPTY
from solver.kernels.genetic import Breeding
from solver.kernels.greedy import Remaining, extend_schedule
from solver.model.breeding_work import steps_per_cover
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.model.prices import Prices
from solver.primal.contract import PrimalRequest, PrimalResult
from solver.tolerances import ROUNDING, TINY
from solver.workspace import STEPS_BETWEEN_POLLS, Workspace

# Each cover is the best of a chain of children from the GA's operators. There is one child for each four targets,
# within these limits. With half as many, the schedule misses the bound far more often, and more seldom help.
_FEWEST_CHILDREN = 4
_MOST_CHILDREN = 10
_TARGETS_PER_CHILD = 4

# The largest relative noise on the costs by which a child is repaired, as in the GA.
_NOISE = 0.3

# Where a watch time is maximised, the schedule is built up to this many times, until one meets the bound. A miss is
# dear there: the master cannot be estimated, and CBC takes as long for it as for tens of greedy schedules.
_RUNS_FOR_WATCH_TIME = 5


class Greedy:
    """A primal heuristic that builds one schedule, whatever its budget is."""

    name = "greedy"

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    def supports(self, model: Model, objective: Objective) -> bool:
        return model.fits_bitsets

    def schedules(self, request: PrimalRequest) -> Iterator[PrimalResult]:
        """Yields the schedule as it grows, so that a solve which is stopped keeps the covers found so far."""
        objective = request.objective
        enough = min(request.bound.value, objective.goal) * (1 - ROUNDING)
        for _ in range(1 if objective.is_lifetime else _RUNS_FOR_WATCH_TIME):
            result = yield from self._build(request)
            if objective.is_lifetime or objective.value(self.workspace.model, result.schedule) >= enough:
                break
            yield PrimalResult(result.schedule)
        yield result

    def _build(self, request: PrimalRequest) -> Generator[PrimalResult, None, PrimalResult]:
        """Yield the unfinished schedule now and then, and return the finished one with all its covers as columns."""
        workspace = self.workspace
        model = workspace.model
        # If the objective maximises the least time for which a group of sensors, such as a family, watches any target,
        # then that group must watch all targets in every cover.
        need = np.where(request.objective.maximised, model.target_count, model.coverage.need)
        coverage = model.coverage._replace(need=need)
        # The kernel fills in these costs itself. A sensor costs more if its targets' watchers have little energy left.
        costs = Prices.of_batteries(model, np.zeros(model.sensor_count)).costs
        costs = costs._replace(has_rewards=request.objective.has_floors)
        remaining = self._full_batteries(request)
        # Each cover empties a battery, so there are no more covers than sensors.
        found = workspace.buffer(EMPTY, model.sensor_count + 1)
        breeding = self._breeding()
        covers = EMPTY
        while True:
            # Before each cover is bred, the kernel may set the costs afresh, which reads every target's watchers.
            steps = steps_per_cover(model, covers, breeding) + len(model.watchers.values)
            may_be_more = extend_schedule(
                coverage,
                costs,
                workspace.partial,
                workspace.router,
                found,
                workspace.parent_and_best,
                breeding,
                remaining,
                1 + int(STEPS_BETWEEN_POLLS / steps),
                workspace.random,
            )
            covers = found.since(0)
            schedule = Schedule.fitted(model, covers, remaining.durations[: covers.length])
            if not may_be_more:
                return PrimalResult(schedule, covers)
            yield PrimalResult(schedule)
            request.stop.poll()

    def _breeding(self) -> Breeding:
        children = self.workspace.model.target_count // _TARGETS_PER_CHILD
        children = min(max(children, _FEWEST_CHILDREN), _MOST_CHILDREN)
        return Breeding(1, children, tournament=0, noise=_NOISE, temperature=0.0, keep_below=-np.inf)

    def _full_batteries(self, request: PrimalRequest) -> Remaining:
        model = self.workspace.model
        prices = request.bound.prices
        dearest = max(prices.costs.mode.max(), TINY)
        # Under the bound's prices, no cover pays less than this for batteries if it earns all the rewards.
        cheapest_cover = request.bound.least_cost - prices.idle_cost + prices.reward.sum()
        return Remaining(
            left=model.batteries.copy(),
            drain=model.total_drain,
            bound_cost=prices.costs.mode / dearest,
            bound_limit=np.array([cheapest_cover / dearest + ROUNDING]),
            source=model.first_modes,
            owed=model.over_items(request.objective.floors[:, None]),
            horizon=np.array([request.lifetime_bound]),
            supply=np.zeros(model.item_count),
            durations=np.zeros(model.sensor_count + 1),
        )
