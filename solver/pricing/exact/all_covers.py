"""Exact pricing on a small problem: list all minimal covers once, and then look through the list at any prices."""

import numpy as np

from instances.ragged import Ragged
from solver.model.model import Model
from solver.model.objective import Objective
from solver.pricing.contract import Kind, PricingRequest, PricingResult
from solver.pricing.exact.minimal_covers import minimal_covers
from solver.stop import Stop
from solver.tolerances import COST_SUM_ERROR

# The most covers that one call returns. CBC solves a small master over this many in a few milliseconds.
_MOST_RETURNED = 300


class AllCovers:
    """A pricer for one objective. `price` may be called only once `try_listing` has set `covers`."""

    name = "all-covers"
    kind: Kind = "exact"

    def __init__(self) -> None:
        self.covers: Ragged | None = None

    def supports(self, model: Model, objective: Objective) -> bool:
        return model.links is None

    def try_listing(self, model: Model, objective: Objective, steps: float, stop: Stop) -> None:
        """List the minimal covers, unless that takes more than `steps`. An empty list is left to the other pricers."""
        covers = minimal_covers(model, objective, steps, stop)
        if covers is not None and covers.length:
            self.covers = covers

    def price(self, request: PricingRequest) -> PricingResult:
        assert self.covers is not None
        costs = request.prices.cost_of(self.covers)
        cheapest = np.argsort(costs, kind="stable")[:_MOST_RETURNED]
        return PricingResult(self.covers.take(cheapest), float(costs.min()) - COST_SUM_ERROR, work=len(costs))
