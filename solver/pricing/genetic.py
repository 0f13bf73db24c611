"""The GA of `auto` at the master's own prices."""

import numpy as np

from instances.ragged import Ragged
from solver.kernels.evolve import Effort
from solver.pricing.source import Batch
from solver.pricing.workbench import Workbench
from solver.search import Search
import os, json
T = dict(children=24, entrants=16, noise=0.3, centre=0.7, floor=0.2, step=1.5, minstep=0.01, count=1.8, gcovers=16, gchildren=40, gheat=0.1, gmin=2e6, gshare=0.5, small=0, heat=0.05, ema=0.3, low=0.2, high=0.6, maxc=1000, shrink=0.5)
T.update(json.loads(os.environ.get("T", "{}")))


def elites(search: Search) -> Ragged:
    return search.pool.covers.take(np.flatnonzero(search.pool.durations))


class Genetic:
    """Digs deeper after each failure, until that would cost as much as exact pricing does."""

    kind = "ga"

    def __init__(self, bench: Workbench) -> None:
        self.bench, self.children = bench, T["gchildren"]

    def price(self, search: Search) -> Batch:
        bench, parents, prices = self.bench, elites(search), search.prices
        count, child = T["gcovers"], bench.child_work(parents)
        allowed = max(T["gmin"], 5e3 * search.model.sources, T["gshare"] * search.exact_work)
        while True:
            effort = Effort(count, self.children, 1, T["noise"], T["gheat"], search.cutoff - prices.standing)
            population = bench.shelf(parents, 8 * count)
            at_once = bench.covers_at_once(parents, effort.children)
            for done in range(0, count, at_once):
                bench.evolve(prices.tariff, population, effort._replace(covers=min(at_once, count - done)))
                search.pause()
            covers = search.attractive(population.since(parents.length))
            allowed -= count * self.children * child
            if covers.length >= count:
                self.children = max(T["gchildren"], self.children // 2)
            if covers.length or allowed < 2 * count * self.children * child:
                return Batch(covers)
            self.children *= 2
