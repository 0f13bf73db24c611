"""ECG-MR: Carrabs, Cerulli, D'Ambrosio and Raiconi on roles (2015), with the parameters of its section 4."""

from dataclasses import dataclass, replace

import numpy as np

from instances import limits
from solver.baselines.common import MipPricing, PublishedGa, random_prices
from solver.goal import Prices
from solver.kernels.published.population import Limits
from solver.kernels.published.roles import Paths, breed, floyd_warshall
from solver.parameters import Parameters
from solver.pricing.exact.subproblem import Outcome, Subproblem
from solver.pricing.source import Plan
from solver.search import Search

_MOST_SENSORS = 10_000


@dataclass(frozen=True)
class EcgMr(Parameters):
    population: int = 100
    max_initial_duplicates: int = 100
    max_duplicates: int = 100
    max_iterations: int = 1000
    threshold: float = 0.9

    def plan(self, search: Search) -> Plan:
        limits.at_most("sensors for ecg-mr, which keeps all shortest paths", search.model.sensors, _MOST_SENSORS)
        stopping = Limits(self.max_initial_duplicates, False, self.max_iterations, self.max_duplicates, False)
        ga = PublishedGa(breed, self.population, stopping, _paths)
        seeding = replace(ga, limits=stopping._replace(stale=0))
        return Plan(lambda search: seeding.run(search, random_prices(search)), [ga, _Hasty(search, self.threshold)])


def _paths(search: Search, prices: Prices) -> tuple[Paths]:
    """Shortest paths, where a link costs the prices of its ends."""
    model = search.model
    assert model.links is not None and model.can_relay is not None
    nodes = model.sensors + 1
    price = np.append(np.where(model.can_relay, prices.battery, np.inf), 0.0) + 1e-9
    distance = np.full((nodes, nodes), np.inf)
    distance[model.links.owners, model.links.values] = price[model.links.owners] + price[model.links.values]
    np.fill_diagonal(distance, 0)
    step = np.tile(np.arange(nodes, dtype=np.int32), (nodes, 1))
    for via in range(nodes):
        floyd_warshall(distance, step, via)
        search.stop.check()
    trees = np.zeros(2 * nodes, np.int64), np.zeros(2 * nodes, np.int64)
    scratch = np.zeros(nodes, bool), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    return (Paths(distance, step, model.first_modes, model.rules.relay_drain == 1, *trees, *scratch),)


class _Hasty(MipPricing):
    """Stops the integer program at the first cover below a threshold."""

    def __init__(self, search: Search, threshold: float) -> None:
        super().__init__(search)
        self.threshold = threshold

    def solve(self, search: Search) -> Outcome:
        best = Outcome(least=search.cutoff)
        while True:
            outcome = self.pricer.solve(search.prices, Subproblem(best.least), search.stop, first=True)
            if outcome.complete or not outcome.covers.length:
                return outcome if outcome.covers.length else outcome._replace(covers=best.covers)
            best = Outcome(outcome.covers, search.prices.of(outcome.covers)[0] - 1e-9)
            if best.least < self.threshold:
                return best
