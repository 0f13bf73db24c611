"""GCG: Carrabs, Cerulli, D'Ambrosio and Raiconi (2015), with the parameters of its table 1."""

from dataclasses import dataclass

from solver.baselines.common import MipPricing, PublishedGa, random_prices
from solver.kernels.published.gcg import breed
from solver.kernels.published.population import Limits
from solver.parameters import Parameters
from solver.pricing.source import Plan
from solver.search import Search


@dataclass(frozen=True)
class Gcg(Parameters):
    population: int = 50
    max_initial_duplicates: int = 100
    max_duplicates: int = 100
    max_iterations: int = 2000

    def plan(self, search: Search) -> Plan:
        limits = Limits(self.max_initial_duplicates, False, self.max_iterations, self.max_duplicates, False)
        ga = PublishedGa(breed, self.population, limits)
        return Plan(lambda search: ga.run(search, random_prices(search)), [ga, MipPricing(search)])
