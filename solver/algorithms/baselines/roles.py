"""ECG-MR: Carrabs, Cerulli, D'Ambrosio and Raiconi on roles (2015), with the parameters of its section 4."""

from dataclasses import dataclass, replace

import numpy as np

from instances import limits
from solver.algorithms.baselines.common import FirstPopulation, MipPricer, PublishedGa
from solver.algorithms.parameters import Published
from solver.generation.context import Plan
from solver.kernels.published.population import Limits
from solver.kernels.published.roles import Paths, breed, floyd_warshall
from solver.pricing.contract import Answer, Request
from solver.pricing.workspace import Workspace

_MOST_SENSORS = 10_000  # its table of paths then takes a gigabyte


@dataclass(frozen=True)
class EcgMr(Published):
    population: int = 100
    max_initial_duplicates: int = 100
    max_duplicates: int = 100
    max_iterations: int = 1000
    threshold: float = 0.9

    def own_plan(self, workspace: Workspace) -> Plan:
        limits.at_most("sensors for ecg-mr, which keeps all shortest paths", workspace.model.sensors, _MOST_SENSORS)
        stopping = Limits(self.max_initial_duplicates, False, self.max_iterations, self.max_duplicates, False)
        ga = PublishedGa(workspace, breed, self.population, stopping, _paths)
        seeding = replace(ga, limits=stopping._replace(stale=0))
        return Plan([FirstPopulation(seeding)], [ga, FirstBelow(workspace, self.threshold)])


def _paths(request: Request) -> tuple[Paths]:
    """Shortest paths, where a link costs the prices of its ends."""
    prices, model = request.prices, request.prices.model
    assert model.links is not None and model.can_relay is not None
    nodes = model.sensors + 1
    price = np.append(np.where(model.can_relay, prices.battery, np.inf), 0.0) + 1e-9
    distance = np.full((nodes, nodes), np.inf)
    distance[model.links.owners, model.links.values] = price[model.links.owners] + price[model.links.values]
    np.fill_diagonal(distance, 0)
    step = np.tile(np.arange(nodes, dtype=np.int32), (nodes, 1))
    for via in range(nodes):
        floyd_warshall(distance, step, via)
        request.stop.check()
    trees = np.zeros(2 * nodes, np.int64), np.zeros(2 * nodes, np.int64)
    scratch = np.zeros(nodes, bool), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    return (Paths(distance, step, model.first_modes, model.rules.relay_drain == 1, *trees, *scratch),)


class FirstBelow(MipPricer):
    """Stops the integer program at the first cover below a threshold."""

    def __init__(self, workspace: Workspace, threshold: float) -> None:
        super().__init__(workspace)
        self.threshold = threshold

    def solve(self, request: Request) -> Answer:
        best = Answer(least=request.cutoff)
        while True:
            answer = self.mip().solve(request.prices, best.least, request.stop, first=True)
            if answer.complete or not answer.covers.length:
                return answer if answer.covers.length else answer._replace(covers=best.covers)
            best = Answer(answer.covers, request.prices.of(answer.covers)[0] - 1e-9, complete=False)
            if best.least < self.threshold:
                return best
