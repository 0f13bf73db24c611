"""Exact pricing by enumeration, wherever that is expected to take less than an allowance."""

from collections.abc import Callable

from instances.ragged import EMPTY
from solver.pricing.catalogue import Catalogue
from solver.pricing.enumerating import can_enumerate
from solver.pricing.reserve import NEARLY, Reserve
from solver.pricing.source import Batch
from solver.pricing.subproblem import Sweep
from solver.search import Search

_BRIEF = 10**7  # steps
_MANY = 150  # binding batteries
_ROUND = 300  # steps of a round of the GA and the master, over the square of the binding batteries


def instead_of_branching(search: Search) -> float:
    return 0 if search.master.estimating else max(_BRIEF, 2 * search.exact_work)


def instead_of_walking(search: Search) -> float:
    """The last rounds on a big network are slow, so a list may take as long as all the rounds so far."""
    binding = search.binding if search.rounds >= 12 else 0
    return _ROUND * search.rounds * binding**2 if binding >= _MANY else 0


class Listing:
    kind = "exact"

    def __init__(self, reserve: Reserve, allowance: Callable[[Search], float]) -> None:
        self.reserve, self.allowance = reserve, allowance
        self.expected = 0.0  # steps

    def price(self, search: Search) -> Batch:
        if not can_enumerate(search.prices, search.goal) or not (allowed := self.allowance(search)):
            return Batch(EMPTY)
        if self.expected > allowed:
            self.expected = 0.8 * min(self.expected, 10 * allowed)  # the prices move, so look again in a while
            return Batch(EMPTY)
        catalogue = Catalogue(search, search.prices, NEARLY)
        self.expected = catalogue.steps(allowed)
        if self.expected > allowed:
            return Batch(EMPTY)
        room = int(max(4 * (20 + search.binding), min(self.expected / 3000, 200 * search.binding)))
        outcome = catalogue.sweep(Sweep(room), self.expected, 3 * allowed)
        self.expected = 0 if outcome.complete else 3 * outcome.work
        if search.reached(search.bound.value):
            return Batch(EMPTY)
        if not self.reserve.stock(search, outcome.covers, 3 * room) and outcome.complete:
            search.master.precision_wanted = True
        return self.reserve.price(search)
