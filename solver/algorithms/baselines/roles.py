"""ECG-MR, CG-SP and CG-M2: Carrabs, Cerulli, D'Ambrosio and Raiconi on roles (2015), with its section 4's values."""

from dataclasses import dataclass

import numpy as np

from instances import limits
from instances.ragged import Array, Ragged
from solver.algorithms.baselines.common import FirstPopulation, MipPricer, PublishedGa
from solver.algorithms.parameters import Proving
from solver.generation.context import Plan
from solver.kernels.published.population import Limits
from solver.kernels.published.roles import Paths, breed, floyd_warshall
from solver.model.routes import connected_part
from solver.pricing.contract import PricingRequest, PricingResult
from solver.pricing.exact.mip import Extension, Formulation
from solver.workspace import Workspace

_MOST_SENSORS = 10_000  # its table of paths then takes a gigabyte


@dataclass(frozen=True)
class CgSp(Proving):
    """Random covers, and then the integer program alone."""

    population: int = 100
    max_initial_duplicates: int = 100

    def own_plan(self, workspace: Workspace) -> Plan:
        return Plan([FirstPopulation(self.ga(workspace))], [MipPricer(workspace)])

    def ga(self, workspace: Workspace, iterations: int = 0, duplicates: int = 0) -> PublishedGa:
        """Without `iterations`, it only draws its population."""
        limits.at_most("sensors for a GA that keeps all shortest paths", workspace.model.sensor_count, _MOST_SENSORS)
        stopping = Limits(self.max_initial_duplicates, False, iterations, duplicates, False)
        return PublishedGa(workspace, breed, self.population, stopping, _paths)


@dataclass(frozen=True)
class CgM2(CgSp):
    def own_plan(self, workspace: Workspace) -> Plan:
        return Plan([FirstPopulation(self.ga(workspace))], [MipPricer(workspace, [TargetFlow()])])


@dataclass(frozen=True)
class EcgMr(CgSp):
    max_duplicates: int = 100
    max_iterations: int = 1000
    threshold: float = 0.9

    def own_plan(self, workspace: Workspace) -> Plan:
        ga = self.ga(workspace, self.max_iterations, self.max_duplicates)
        return Plan([FirstPopulation(self.ga(workspace))], [ga, FirstBelow(workspace, self.threshold)])


def _paths(request: PricingRequest) -> tuple[Paths]:
    """Shortest paths, where a link costs the prices of its ends."""
    prices, model = request.prices, request.prices.model
    assert model.links is not None and model.can_relay is not None and model.graph is not None
    nodes = model.sensor_count + 1
    price = np.append(np.where(model.can_relay, prices.battery, np.inf), 0.0) + 1e-9
    distance = np.full((nodes, nodes), np.inf)
    distance[model.links.owners, model.links.values] = price[model.links.owners] + price[model.links.values]
    np.fill_diagonal(distance, 0)
    step = np.tile(np.arange(nodes, dtype=np.int32), (nodes, 1))
    for via in range(nodes):
        floyd_warshall(distance, step, via)
        request.stop.poll()
    trees = np.zeros(2 * nodes, np.int64), np.zeros(2 * nodes, np.int64)
    scratch = np.zeros(nodes, bool), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    alike = model.rules.relay_drain == 1
    return (Paths(model.graph.neighbours, distance, step, model.first_modes, alike, *trees, *scratch),)


class TargetFlow(Extension):
    """Model M2, as section 3.2 describes it: each target sends one unit through a source, and on to the base."""

    def extend(self, formulation: Formulation) -> None:
        model, program = formulation.model, formulation.program
        assert model.links is not None
        tails, heads = model.links.owners, model.links.values
        arcs = (tails != heads) & (tails < model.sensor_count)
        tails, heads = tails[arcs], heads[arcs]
        targets, sources = model.watchers.owners, model.watchers.values
        sensed, flows = program.add_columns(np.zeros(len(sources))), program.add_columns(np.zeros(len(tails)))
        pairs, inner, nothing = np.arange(len(sources)), heads < model.sensor_count, np.zeros(model.sensor_count)
        formulation.add(np.zeros(len(pairs)), (pairs, sensed, 1), (pairs, sources, -1))
        for sign in (1, -1):
            formulation.add(np.full(model.target_count, sign), (targets, sensed, sign))
            arriving = (model.sensor_of[sources], sensed, sign), (heads[inner], flows[inner], sign)
            formulation.add(nothing, *arriving, (tails, flows, -sign))
        formulation.add(nothing, (tails, flows, 1), (model.sensor_of, formulation.modes, -model.target_count))

    def admit(self, formulation: Formulation, cover: Array) -> Array:
        """A sensor that carries no flow may be on without a route."""
        return connected_part(formulation.model, Ragged.of([cover])).values


class FirstBelow(MipPricer):
    """Stops the integer program at the first cover below a threshold."""

    def __init__(self, workspace: Workspace, threshold: float) -> None:
        super().__init__(workspace)
        self.threshold = threshold

    def solve(self, request: PricingRequest) -> PricingResult:
        best = PricingResult(least_cost=request.cutoff)
        while True:
            answer = self.mip().solve(request.prices, best.least_cost, request.stop, first=True)
            if answer.complete or not answer.covers.length:
                return answer if answer.covers.length else answer._replace(covers=best.covers)
            best = PricingResult(answer.covers, request.prices.cost_of(answer.covers)[0] - 1e-9, complete=False)
            if best.least_cost < self.threshold:
                return best
