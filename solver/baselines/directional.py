"""ILP+GA for directional sensors: Rossi, Singh and Sevaux (2013), with the parameters of its section 4."""

from dataclasses import dataclass

import numpy as np

from solver.baselines.common import MipPricing, PublishedGa, no_covers
from solver.kernels.published.directional import Genome, breed
from solver.kernels.published.population import Limits
from solver.parameters import Parameters
from solver.pricing.source import Batch, Plan
from solver.search import Search

_PATIENCE = (50, 400, 800, 1200, 1600)
_ATTEMPTS = 3


@dataclass(frozen=True)
class DirectionalGa(Parameters):
    population: int = 50
    mutation: float = 0.05
    max_groups: int = 10

    def plan(self, search: Search) -> Plan:
        return Plan(no_covers, [*[_Adaptive(self, search)] * _ATTEMPTS, MipPricing(search)])


class _Adaptive:
    """The GA grows more patient when it returns few covers, and less so when it returns many."""

    kind = "ga"

    def __init__(self, parameters: DirectionalGa, search: Search) -> None:
        model = search.model
        self.parameters = parameters
        self.level = self.lowest = int(model.sensors > 50)
        self.genome = Genome(model.mode_starts, np.zeros(model.sensors, np.int64), parameters.mutation)

    def price(self, search: Search) -> Batch:
        size, most = min(self.parameters.population, search.model.sensors), self.parameters.max_groups
        limits = Limits(100, True, _PATIENCE[self.level], 10, True)
        covers = PublishedGa(breed, size, limits, lambda search, prices: (self.genome,)).price(search).covers
        self.level = int(np.clip(self.level + (1 if covers.length < most else -1), self.lowest, len(_PATIENCE) - 1))
        return Batch(covers.take(np.arange(min(covers.length, most))))
