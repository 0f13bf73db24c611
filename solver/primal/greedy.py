"""A greedy schedule: run a cover until one of its batteries is empty, and repeat.

Each cover avoids the sensors of those targets whose watchers have the least energy left. At full coverage, no schedule
outlasts the total running time of any one target's sensors. This schedule usually meets that bound, so that no LP is
solved at all.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from instances.ragged import EMPTY
from solver.kernels.genetic import Breeding
from solver.kernels.greedy import Remaining, extend_schedule
from solver.model.breeding_work import steps_per_cover
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.model.prices import Prices
from solver.parameters import Parameters, parameter
from solver.primal.contract import PrimalRequest, PrimalResult
from solver.tolerances import TINY
from solver.workspace import STEPS_BETWEEN_POLLS, Workspace


@dataclass(frozen=True)
class GreedyParameters(Parameters):
    """Each cover of the greedy schedule is the best of a few children that the GA's operators breed."""

    fewest_children: int = parameter(4, "The fewest children for a cover, which is enough on a tiny network.", 1)
    most_children: int = parameter(10, "The most children for a cover. More seldom lengthen the schedule.", 1)
    targets_per_child: int = parameter(4, "Between those limits, a cover gets one child for this many targets.", 1)
    noise: float = parameter(0.3, "The largest relative noise on the costs by which a child is repaired.")


DEFAULT = GreedyParameters()


class Greedy:
    """A primal heuristic that builds one schedule, whatever its budget is."""

    name = "greedy"

    def __init__(self, workspace: Workspace, parameters: GreedyParameters = DEFAULT) -> None:
        self.workspace = workspace
        self.parameters = parameters

    def supports(self, model: Model, objective: Objective) -> bool:
        return model.fits_bitsets

    def schedules(self, request: PrimalRequest) -> Iterator[PrimalResult]:
        """Yields the schedule as it grows, so that a solve which is stopped keeps the covers found so far."""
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
                yield PrimalResult(schedule, covers)
                return
            yield PrimalResult(schedule)
            request.stop.poll()

    def _breeding(self) -> Breeding:
        parameters = self.parameters
        children = self.workspace.model.target_count // parameters.targets_per_child
        children = min(max(children, parameters.fewest_children), parameters.most_children)
        return Breeding(1, children, tournament=0, noise=parameters.noise, temperature=0.0, keep_below=-np.inf)

    def _full_batteries(self, request: PrimalRequest) -> Remaining:
        model = self.workspace.model
        cost_in_bound = request.bound.prices.costs.mode
        return Remaining(
            left=model.batteries.copy(),
            drain=model.total_drain,
            bound_cost=cost_in_bound / max(cost_in_bound.max(), TINY),
            source=model.first_modes,
            owed=model.over_items(request.objective.floors[:, None]),
            horizon=np.array([request.lifetime_bound]),
            supply=np.zeros(model.item_count),
            durations=np.zeros(model.sensor_count + 1),
        )
