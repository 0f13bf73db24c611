"""Every cover that a schedule in whole slots could use, by reduced-cost enumeration (Baldacci et al., 2008)."""

from instances.ragged import Ragged
from solver.model.covers import joined
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.pricing.exact.branch_and_bound import BranchAndBound
from solver.pricing.exact.reduction import Reduction
from solver.stop import Stop

_STEPS_FOR_A_COVER, _MOST_COVERS = 10**4, 10**5  # so that CBC takes about as long over them as listing may
_SLIGHT = 1e-12  # a reward that makes the search try the sources that only add watch time


def covers_below(prices: Prices, objective: Objective, cutoff: float, work: float, stop: Stop) -> Ragged | None:
    """Each cover below `cutoff` is here, or one that drains no more and serves as well. None if they are too many."""
    model, most = prices.model, int(min(work / _STEPS_FOR_A_COVER, _MOST_COVERS))
    timed = model.over_items((objective.maximised | (objective.floors > 0))[:, None])
    prices = Prices(model, prices.battery, prices.reward + _SLIGHT * timed)
    search = BranchAndBound(Reduction(prices, cutoff, fixing=False), growing=True, listing=True)
    return None if (covers := search.list_all(work, most, stop)) is None else joined(covers)
