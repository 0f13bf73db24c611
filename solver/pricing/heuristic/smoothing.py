"""The main pricer of `auto`: the GA breeds a whole batch of covers at smoothed prices.

The master's prices swing from round to round, so the batch starts from their moving average. This is dual smoothing
(Wentges, 1997):

    smoothed prices = smoothing * smoothed prices + (1 - smoothing) * the master's prices

batch.py breeds the batch, in this process or on the islands.
"""

import math
from itertools import count

import numpy as np

from instances.ragged import Array
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.pricing.contract import Kind, PricingRequest, PricingResult
from solver.pricing.heuristic import batch, genetic
from solver.pricing.heuristic.batch import Batch, BatchParameters
from solver.pricing.heuristic.genetic import GaParameters
from solver.tasks.team import Team

_BATCH_NUMBERS = count()


class SmoothedGa:
    """A pricer whose GA breeds `request.budget.covers` covers at a moving average of the master's dual prices.

    The covers spread their load over the batteries, so they fit together as a schedule. They need not all have a
    negative reduced cost.
    """

    name = Batch.method
    kind: Kind = "ga"

    def __init__(
        self,
        team: Team,
        parameters: BatchParameters = batch.DEFAULT,
        ga: GaParameters = genetic.DEFAULT,
        migration: bool = True,
    ) -> None:
        self.team = team
        self.parameters = parameters
        self.ga = ga
        self.migration = migration
        self.smoothed: Prices | None = None
        self.bound_value = math.inf  # the value of the bound from whose dual prices the average last restarted

    def supports(self, model: Model, objective: Objective) -> bool:
        return model.fits_bitsets

    def price(self, request: PricingRequest) -> PricingResult:
        state = request.state
        # The time for which each target should be watched: its required minimum or, where the objective maximises the
        # least watch time, the upper bound on that objective.
        floors = np.where(request.objective.maximised, state.bound.value, request.objective.floors)
        self.team.poll()
        task = Batch(
            number=next(_BATCH_NUMBERS),
            prices=self._smooth(request),
            elites=request.solution.covers,
            found_by=request.found_by,
            floors=floors,
            near_floor=self._near_floor(request, floors),
            gap=state.gap,
            lifetime=state.lifetime or state.lifetime_bound,
            budget=request.budget,
            islands=max(self.team.ready, 1),
            migration=self.migration,
            parameters=self.parameters,
            ga=self.ga,
        )
        covers, found_by = self.team.breed(task, request.budget.covers, request.stop)
        return PricingResult(covers, found_by=found_by)

    def _smooth(self, request: PricingRequest) -> Prices:
        """Mix the master's dual prices into the moving average, and return it.

        Whenever the upper bound improves, the average restarts from the prices that prove the new bound.
        """
        bound = request.state.bound
        if self.smoothed is None or bound.value != self.bound_value:
            self.bound_value = bound.value
            # The master's prices make the cheapest cover cost about 1, so the bound's are put on the same scale.
            self.smoothed = bound.prices.scaled(1 / bound.least_cost if request.objective.is_lifetime else 1.0)
        smoothing = self.parameters.smoothing
        self.smoothed = self.smoothed.mixed(smoothing, request.prices, 1 - smoothing)
        return self.smoothed

    def _near_floor(self, request: PricingRequest, floors: Array) -> Array:
        """[item]: whether the master's solution watches this target for little more than its required time, or less.

        `floors` holds the required times. A target has one item for each coverage requirement, such as a family's.
        """
        model = request.prices.model
        near = np.zeros(model.item_count, bool)
        if floors.any():
            watch_times = model.watch_times(*request.solution)
            model.by_layer(near)[:] = watch_times < self.parameters.near_floor * floors[:, None]
        return near
