"""The GA of `auto` at the master's own prices."""

import numpy as np

from instances.ragged import Ragged
from solver.kernels.evolve import Effort
from solver.pricing.source import Batch
from solver.pricing.workbench import Workbench
from solver.search import Search
import os, json
T = dict(children=40, entrants=10, noise=0.3, centre=0.5, floor=0.5, step=3.0, minstep=0.01, count=1.0, gcovers=30, gchildren=30, gdeep=5, small=0)
T.update(json.loads(os.environ.get("T", "{}")))


def elites(search: Search) -> Ragged:
    return search.pool.covers.take(np.flatnonzero(search.pool.durations))


class Genetic:
    """Digs deeper before it gives up."""

    kind = "ga"

    def __init__(self, bench: Workbench) -> None:
        self.bench = bench

    def price(self, search: Search) -> Batch:
        bench, parents = self.bench, elites(search)
        effort = Effort(max(T["gcovers"], parents.length // 4), T["gchildren"], 1, T["noise"])
        for _ in range(2):
            population = bench.shelf(parents, effort.covers)
            at_once = bench.covers_at_once(parents, effort.children)
            for done in range(0, effort.covers, at_once):
                bench.evolve(search.prices.tariff, population, effort._replace(covers=min(at_once, effort.covers - done)))
                search.pause()
            covers = search.attractive(population.since(parents.length))
            if covers.length:
                break
            effort = effort._replace(children=effort.children * T["gdeep"])
        return Batch(covers)
