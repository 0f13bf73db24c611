"""Long enumerations for big dense networks, where the GA misses the best covers and relaxations prove nothing.

Sweeps start narrow, and widen whenever one finds little. The last ones leave nothing out, so they prove bounds.
"""

import math

import numpy as np

from instances.ragged import EMPTY
from solver.goal import Prices
from solver.pricing.exact.branching import BranchAndBound
from solver.pricing.exact.enumerating import can_enumerate
from solver.pricing.exact.reduction import Reduction
from solver.pricing.exact.subproblem import Subproblem, Sweep
from solver.pricing.lists.catalogue import Catalogue
from solver.pricing.lists.reserve import NEARLY, Reserve
from solver.pricing.source import Batch
from solver.search import Search

_FIRST_TRIAL = 8  # rounds of the master
_MANY = 150  # binding batteries
_NARROWEST = 3 * 10**7  # steps, as is the next
_LONG = 2 * 10**10
_WIDENING = 3
_LISTED = 0.04  # how far above the cutoff a narrow sweep lists
_CONCEDED = 0.7  # the share of the gap that the first long proof gives up, to be quicker
_KEPT = 200  # covers for each binding battery


class Sweeping:
    kind = "exact"

    def __init__(self, reserve: Reserve) -> None:
        self.reserve = reserve
        self.next_trial: float = _FIRST_TRIAL
        self.engaged = self.conceded = False
        self.work = float(_NARROWEST)  # of the next narrow sweep

    def price(self, search: Search) -> Batch:
        if not can_enumerate(search.prices, search.goal) or (not self.engaged and search.rounds < self.next_trial):
            return Batch(EMPTY)
        if not self.engaged:
            self.next_trial = 1.5 * search.rounds
            self.engaged = search.binding >= _MANY and _defies_relaxation(search) and self._narrow(search) > 0
            return self.reserve.price(search)
        whole = Catalogue(search, search.prices, NEARLY)
        while (steps := whole.steps(10 * self.work)) > 20 * self.work:
            found = self._narrow(search)
            little = found < 0.03 * search.binding
            self.work = self.work * _WIDENING if little else max(self.work / _WIDENING, _NARROWEST)
            if found:
                return self.reserve.price(search)
        if search.master.estimating:  # a proof is worth its time only at the master's exact prices
            search.master.precision_wanted = True
            return Batch(EMPTY)
        if steps > _LONG and not self.conceded:
            self.conceded = True
            found = self._sweep(Catalogue(search, _lifted(search), NEARLY), 1.0, steps / 5)
            if found or search.reached(search.bound.value):
                return self.reserve.price(search)
        self._sweep(whole, 1.0, steps)
        return self.reserve.price(search)

    def _narrow(self, search: Search) -> int:
        catalogue = Catalogue(search, search.prices, _LISTED)
        low, high = -6.0, 2.0  # the logarithm of the narrowing's excess over 1
        for _ in range(8):
            middle = (low + high) / 2
            too_wide = catalogue.steps(self.work, 1 + math.exp(middle)) > self.work
            low, high = (middle, high) if too_wide else (low, middle)
        return self._sweep(catalogue, 1 + math.exp(high), self.work)

    def _sweep(self, catalogue: Catalogue, narrowing: float, steps: float) -> int:
        """Stock the reserve, and return how many of the new covers are attractive."""
        room = _KEPT * catalogue.search.binding
        outcome = catalogue.sweep(Sweep(room, narrowing), steps, math.inf if narrowing == 1 else 4 * steps)
        return self.reserve.stock(catalogue.search, outcome.covers, room)


def _defies_relaxation(search: Search) -> bool:
    """Whether the branch and bound cannot quickly tell if any cover costs far less than it is worth."""
    search_far_below = BranchAndBound(Reduction(search.prices, Subproblem(0.7)))
    outcome = search_far_below.resume(500 * len(search.model.watchers.values), search.stop)
    return not outcome.complete and not outcome.covers.length


def _lifted(search: Search) -> Prices:
    """The master's prices, with the lowest raised to one level. That rules out the many long covers."""
    order = np.argsort(search.prices.battery)
    prices, batteries = search.prices.battery[order], search.model.batteries[order]
    added = prices * batteries.cumsum() - (prices * batteries).cumsum()  # to the bound, by lifting to each price
    level = np.interp(_CONCEDED * (search.bound.value - search.value), added, prices)
    return Prices.of_batteries(search.model, np.maximum(search.prices.battery, level))
