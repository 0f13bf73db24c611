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
    """Returns `request.budget.covers` covers. They fit together as a schedule, but they need not all be attractive."""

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
        self.bound_value = math.inf  # of the bound whose prices the average last started from

    def supports(self, model: Model, objective: Objective) -> bool:
        return model.fits_bitsets

    def price(self, request: PricingRequest) -> PricingResult:
        state = request.state
        # A layer whose least watch time is being maximised aims for the bound on that time.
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
        """Update the moving average. It starts again from the prices of the bound whenever the bound improves."""
        bound = request.state.bound
        if self.smoothed is None or bound.value != self.bound_value:
            self.bound_value = bound.value
            # The master's prices make the cheapest cover cost about 1, so the bound's are put on the same scale.
            self.smoothed = bound.prices.scaled(1 / bound.least_cost if request.objective.is_lifetime else 1.0)
        smoothing = self.parameters.smoothing
        self.smoothed = self.smoothed.mixed(smoothing, request.prices, 1 - smoothing)
        return self.smoothed

    def _near_floor(self, request: PricingRequest, floors: Array) -> Array:
        """[item]: whether its watch time in the master's solution is so near its floor that it may soon fall short."""
        model = request.prices.model
        near = np.zeros(model.item_count, bool)
        if floors.any():
            watch_times = model.watch_times(*request.solution)
            model.by_layer(near)[:] = watch_times < self.parameters.near_floor * floors[:, None]
        return near
