"""Reduced-cost enumeration (Baldacci, Christofides and Mingozzi, 2008).

Under any dual prices, the sum of duration * cost over a schedule's covers is at most the dual objective value of those
prices. Every slot runs a cover that costs at least as much as the cheapest cover. So a schedule of lifetime T, in slots
of length `slot`, can only use a cover whose cost c satisfies

    c * slot  <=  dual value - least cost * (T - slot).

Near the LP's optimum few covers are that cheap. An integer program over all of them then either finds a schedule of
lifetime T, or proves that there is none.
"""

from instances.ragged import EMPTY, Ragged
from solver.model.covers import joined
from solver.model.objective import Objective
from solver.model.prices import Bound, Prices
from solver.pricing.exact.branch_and_bound import BranchAndBound
from solver.pricing.exact.reduction import Reduction
from solver.slots.rounding import slot_of, unusable_charge
from solver.stop import Stop
from solver.tolerances import NEGLIGIBLE, ROUNDING

# With a budget of n steps of branch and bound, the enumeration gives up beyond n / _STEPS_PER_COVER covers. An integer
# program over that many covers takes about as long as the n steps.
_STEPS_PER_COVER = 10**4
# The most covers that are listed, whatever the budget is.
_MOST_COVERS = 10**5


def usable_covers(bound: Bound, objective: Objective, wanted: float, steps: float, stop: Stop) -> Ragged | None:
    """List the covers that a schedule of objective value `wanted` could use, judged by their cost at `bound`'s prices.

    A cover may be left out if a listed one drains no more and serves as well. The result is None if the search takes
    more than `steps`, or finds too many covers.
    """
    prices = bound.prices
    model = prices.model
    cutoff = _highest_usable_cost(bound, objective, wanted)
    if cutoff < bound.least_cost:
        return EMPTY
    # The search skips a sensor that neither helps to meet a coverage requirement nor earns a dual reward. A tiny reward
    # on every target whose watch time is constrained or maximised makes it try the sensors that only add watch time.
    has_floor = model.over_items((objective.maximised | (objective.floors > 0))[:, None])
    rewarded = Prices(model, prices.battery, prices.reward + NEGLIGIBLE * has_floor)
    search = BranchAndBound(Reduction(rewarded, cutoff, keeps_all=True), growing=True, listing=True)
    covers = search.list_all(steps, int(min(steps / _STEPS_PER_COVER, _MOST_COVERS)), stop)
    return None if covers is None else joined(covers)


def usable_among(covers: Ragged, bound: Bound, objective: Objective, wanted: float) -> Ragged:
    """Those of `covers` that a schedule of objective value `wanted` could use, by their cost at `bound`'s prices."""
    is_usable = bound.prices.cost_of(covers) <= _highest_usable_cost(bound, objective, wanted)
    return covers.take(is_usable.nonzero()[0])


def _highest_usable_cost(bound: Bound, objective: Objective, wanted: float) -> float:
    prices = bound.prices
    model = prices.model
    slot = slot_of(model)
    available = objective.dual_value(prices)
    if objective.is_lifetime:
        # The charge that whole slots leave unused differs from lifetime to lifetime. A longer schedule may be cut down
        # to `wanted`, and so keeps the limit too, unless that would cost a target its minimum watch time.
        if model.idle_drain.any() and not objective.has_floors:
            available -= float(prices.battery @ unusable_charge(model, wanted))
        available -= bound.least_cost * (wanted - slot)
    else:
        # The objective is the shortest time for which any target is watched. A cover's cost is its sensors' prices
        # minus its targets' dual rewards, and here no cover costs less than 0. A schedule that watches each target for
        # `wanted` earns at least wanted * (sum of the rewards), so its covers may cost that much less in all.
        available -= wanted * model.by_layer(prices.reward)[objective.maximised].sum()
    rounding_error = ROUNDING * float(prices.battery @ model.batteries)
    return (available + rounding_error) / slot + ROUNDING
