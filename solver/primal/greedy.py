"""A first schedule, which often meets the bound already."""

import numpy as np

from instances.ragged import EMPTY
from solver.kernels.genetic import Breeding
from solver.kernels.greedy import Remaining, exhaust
from solver.model.objective import Schedule
from solver.model.prices import Prices
from solver.pricing.contract import PricingRequest, PricingResult
from solver.workspace import FIXED_WEIGHTS, NOISE, STEPS_BETWEEN_POLLS, Workspace

_FEWEST_CHILDREN, _MOST_CHILDREN = 4, 10  # for each cover; more seldom lengthen the schedule
_TARGETS_FOR_A_CHILD = 4  # so that a tiny network gets the fewest


class Greedy:
    """Runs one cover after another until the batteries allow no more. It ignores the request's prices."""

    kind = "heuristic"

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.remaining: Remaining | None = None

    def price(self, request: PricingRequest) -> PricingResult:
        workspace, model, objective = self.workspace, self.workspace.model, request.objective
        remaining = self.remaining = self.remaining or self._begin(request)
        # To raise a layer's watch times, ask every cover to watch all of it.
        coverage = model.coverage._replace(need=np.where(objective.maximised, model.target_count, model.coverage.need))
        children = min(max(model.target_count // _TARGETS_FOR_A_CHILD, _FEWEST_CHILDREN), _MOST_CHILDREN)
        breeding = Breeding(1, children, tournament=0, noise=NOISE, temperature=0.0, keep_below=-np.inf)
        scratch = workspace.partial, workspace.router, workspace.swaps, self.found, workspace.kept
        count = 1 + STEPS_BETWEEN_POLLS // len(model.watchers.values)
        more = exhaust(coverage, self.costs, *scratch, breeding, FIXED_WEIGHTS, remaining, count, workspace.random)
        covers = self.found.since(0)
        schedule = Schedule.fitted(model, covers, remaining.durations[: covers.length])
        return PricingResult(EMPTY if more else covers, schedule=schedule, complete=not more)

    def _begin(self, request: PricingRequest) -> Remaining:
        model, objective = self.workspace.model, request.objective
        self.costs = Prices.of_batteries(model, np.zeros(model.sensor_count)).costs._replace(
            has_rewards=objective.has_floors
        )
        self.found = self.workspace.buffer(EMPTY, model.sensor_count + 1)
        in_bound = (request.bound.prices if request.bound else request.prices).costs.mode
        return Remaining(
            left=model.batteries.copy(),
            drain=model.total_drain,
            bound_cost=in_bound / max(in_bound.max(), 1e-300),
            source=model.first_modes,
            owed=model.over_items(objective.floors[:, None]),
            horizon=np.array([request.standing.cap]),
            supply=np.zeros(model.item_count),
            durations=np.zeros(model.sensor_count + 1),
        )
