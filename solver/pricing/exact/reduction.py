"""What is left of a pricing problem for our own searches, once the plain decisions are made."""

import numpy as np

from instances.ragged import Ragged
from solver.model.model import packed
from solver.model.prices import Prices
from solver.pricing.exact.subproblem import WHOLE, Subproblem

MARGIN = 1e-10  # by how much a cover must beat another to be told apart
_ROUNDING = 1e-11  # more than the error in any sum of prices


class Reduction:
    """Free sensors are fixed on, if the search is `fixing`. Its amounts leave out the standing price."""

    def __init__(self, prices: Prices, cutoff: float, part: Subproblem = WHOLE, fixing: bool = True) -> None:
        model, self.prices, self.asked, self.cutoff = prices.model, prices, cutoff, cutoff - prices.idle_cost
        cost, sensors, allowed = (
            prices.costs.mode[: model.source_count],
            model.sensor_of[: model.source_count],
            part.allowed(model),
        )
        free = allowed & (cost == 0) & (np.bincount(sensors[allowed], minlength=model.sensor_count)[sensors] == 1)
        self.free, free = free, free & fixing
        self.fixed = np.append(np.array(part.forced, int), free.nonzero()[0]).astype(np.uint32)
        modes = (allowed & ~free).nonzero()[0]
        self.modes = modes[np.lexsort((-model.watches.sizes[modes], cost[modes]))].astype(np.uint32)  # cheap first
        self.short = model.redundancy - model.counts(Ragged(np.array([0, len(self.fixed)]), self.fixed))[0]
        watched = (self.short == 0) | model.outside_layer
        self.watched, self.price = packed(watched), float(cost[self.fixed].sum() - prices.reward @ watched)

    def least(self, cutoff: float) -> float:
        """The least price of a cover, if a complete search has found none below `cutoff`."""
        return float(cutoff + self.prices.idle_cost - _ROUNDING)
