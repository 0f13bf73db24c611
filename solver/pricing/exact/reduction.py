"""What is left of a pricing problem for our own searches, once the plain decisions are made."""

import math

import numpy as np

from instances.ragged import Array
from solver.kernels.dominance import reduce_modes
from solver.model.prices import Prices
from solver.pricing.exact.subproblem import WHOLE, Subproblem

_MOST_COMPARED = 2 * 10**8  # word operations, beyond which dominance costs more than it saves
_ROUNDING = 1e-11  # more than the error in any sum of prices
_DENOMINATORS = np.arange(1, 601)  # of the degenerate prices that small masters have
_MOST_AMOUNTS = 50  # so many distinct prices never share a denominator
_NEARLY_ONE = 0.99  # of a grain, to stay clear of rounding


class Reduction:
    """Free sensors are fixed on, and dominated modes dropped. Its amounts leave out the standing price."""

    def __init__(self, prices: Prices, cutoff: float, part: Subproblem = WHOLE) -> None:
        model, costs = prices.model, prices.costs
        self.prices, self.asked = prices, cutoff
        cost, sensors = costs.mode[: model.sources], model.sensor[: model.sources]
        allowed = part.allowed(model)
        alone = allowed & (np.bincount(sensors[allowed], minlength=model.sensors)[sensors] == 1)
        free = alone & (cost == 0)
        self.fixed = np.append(np.array(part.forced, int), free.nonzero()[0]).astype(np.uint32)
        modes = (allowed & ~free).nonzero()[0]
        modes = modes[np.lexsort((-model.watches.sizes[modes], cost[modes]))].astype(np.uint32)
        self.watched = np.zeros_like(model.coverage.reachable)  # by the fixed modes
        compare = len(modes) ** 2 * model.words <= _MOST_COMPARED
        self.price, kept = reduce_modes(model.coverage, costs, self.fixed, self.watched, alone, modes, compare)
        self.modes = modes[:kept]  # from cheap to dear

        self.grain = _grain(np.append(cost, costs.reward[costs.reward > 0]))
        self.margin = _NEARLY_ONE * self.grain or 1e-10  # by how much a cover must beat another to be told apart
        self.cutoff = cutoff - prices.standing
        if self.grain:  # every price is a multiple of it, so a bound just above one multiple proves the next
            self.cutoff = (math.ceil(self.cutoff / self.grain - 1e-9) - _NEARLY_ONE) * self.grain

    def least(self, cutoff: float) -> float:
        """The least price of a cover, if a complete search has found none below `cutoff`."""
        if self.grain:
            longest = len(self.fixed) + len(self.modes)
            cutoff = math.ceil(cutoff / self.grain) * self.grain - _ROUNDING * longest / 100
        return float(cutoff + self.prices.standing - _ROUNDING)


def _grain(amounts: Array) -> float:
    """A unit fraction of which all the amounts are multiples, or 0."""
    distinct = set(amounts.tolist())
    if len(distinct) > _MOST_AMOUNTS:
        return 0.0
    fitting = _DENOMINATORS
    for amount in distinct - {0.0, 1.0}:
        multiples = amount * fitting
        fitting = fitting[np.abs(multiples - np.rint(multiples)) <= 1e-13 * fitting]
        if not len(fitting):
            return 0.0
    return 1 / int(fitting[0])
