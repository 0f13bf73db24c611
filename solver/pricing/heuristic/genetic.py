"""The GA of `auto` at the master's own prices."""

from solver.kernels.evolve import Effort
from solver.pricing.source import Batch
from solver.pricing.workbench import Workbench
from solver.search import Search

_CHAINS = 16
_CHILDREN = 40  # in each chain, at first
_LEAST_WORK = 2e6  # nanoseconds, as is the next
_WORK_FOR_A_MODE = 5e3


class Genetic:
    """Digs deeper after each failure, until that would cost as much as exact pricing does."""

    kind = "ga"

    def __init__(self, bench: Workbench) -> None:
        self.bench, self.children = bench, _CHILDREN

    def price(self, search: Search) -> Batch:
        bench, parents, prices = self.bench, search.pool.in_use(), search.prices
        count, child = _CHAINS, bench.child_work(parents)
        allowed = max(_LEAST_WORK, _WORK_FOR_A_MODE * search.model.sources, search.exact_work)
        while True:
            effort = Effort(count, self.children, entrants=1, noise=0.3, heat=0.1, bar=search.cutoff - prices.standing)
            population = bench.shelf(parents, 8 * count)
            at_once = bench.covers_at_once(parents, effort.children)
            for done in range(0, count, at_once):
                bench.evolve(prices.tariff, population, effort._replace(covers=min(at_once, count - done)))
                search.pause()
            covers = search.attractive(population.since(parents.length))
            allowed -= count * self.children * child
            if covers.length >= count:
                self.children = max(_CHILDREN, self.children // 2)
            if covers.length or allowed < 2 * count * self.children * child:
                return Batch(covers)
            self.children *= 2
