"""Exact pricing by enumeration, wherever that is expected to be quicker than the source that would come next."""

from instances.ragged import EMPTY
from solver.pricing.exact.enumerating import can_enumerate
from solver.pricing.exact.subproblem import Sweep
from solver.pricing.lists.catalogue import Catalogue
from solver.pricing.lists.reserve import NEARLY, Reserve
from solver.pricing.source import Batch
from solver.search import Search

_INSTANT, _BRIEF = 10**5, 10**7  # steps
_MANY, _LATE = 150, 12  # binding batteries, and rounds
_ROUND = 300  # steps in a round of the GA and the master, over the square of the binding batteries


class Listing:
    """Comes before the GA at the master's prices, and the branch and bound."""

    kind = "exact"
    least_useful = 0.0  # if a cover costs less, the list is dropped

    def __init__(self, reserve: Reserve) -> None:
        self.reserve = reserve
        self.expected = 0.0  # steps

    def allowance(self, search: Search) -> float:
        return 0 if search.master.estimating else max(_BRIEF, 2 * search.exact_work)

    def price(self, search: Search) -> Batch:
        if not can_enumerate(search.prices, search.goal) or not (allowed := self.allowance(search)):
            return Batch(EMPTY)
        if self.expected > allowed:
            self.expected = 0.8 * min(self.expected, 10 * allowed)  # the prices move, so look again in a while
            return Batch(EMPTY)
        catalogue = Catalogue(search, search.prices, NEARLY if allowed > _INSTANT else 0.0)
        self.expected = catalogue.steps(allowed)
        if self.expected > allowed:
            return Batch(EMPTY)
        room = int(max(4 * (20 + search.binding), min(self.expected / 3000, 200 * search.binding)))
        outcome = catalogue.sweep(Sweep(room), self.expected, 3 * allowed)
        self.expected = 0 if outcome.complete else 3 * outcome.work
        if search.reached(search.bound.value) or (outcome.complete and outcome.least < self.least_useful):
            return Batch(EMPTY)
        if not self.reserve.stock(search, outcome.covers, 3 * room) and outcome.complete:
            search.master.precision_wanted = True
        return self.reserve.price(search)


class EarlyListing(Listing):
    """Comes before walking: on a tiny network, whose first LP is often optimal, and late on a big one."""

    least_useful = 0.7  # at prices so far off, the cheapest covers all share the same few sensors

    def allowance(self, search: Search) -> float:
        if search.rounds >= _LATE and search.binding >= _MANY:  # as long as all the rounds so far
            return _ROUND * search.rounds * search.binding**2
        return 0 if search.master.estimating else _INSTANT
