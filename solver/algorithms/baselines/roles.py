"""ECG-MR, CG-SP and CG-M2: Carrabs, Cerulli, D'Ambrosio and Raiconi on roles (2015), with its section 4's values."""

from dataclasses import dataclass

import numpy as np

from instances import limits
from instances.ragged import EMPTY, Array, Ragged
from solver.algorithms.baselines import genetic
from solver.algorithms.baselines.genetic import LEAST_SHARE, PublishedGa, WholePopulation
from solver.algorithms.baselines.integer_program import MipPricer
from solver.algorithms.baselines.strategy import FirstColumns, Proving, PublishedStrategy, WithGa
from solver.generation.loop import Strategy
from solver.kernels.published.population import GaLimits
from solver.kernels.published.roles import Paths, breed, floyd_warshall
from solver.model.model import Model
from solver.model.routes import connected_part
from solver.parameters import parameter
from solver.pricing.contract import Pricer, PricingRequest, PricingResult
from solver.pricing.exact.mip import Extension, Formulation, Mip
from solver.tasks.team import Team
from solver.tolerances import ROUNDING
from solver.workspace import Workspace

# The GA keeps the shortest paths between all sensors. With this many, that table takes a gigabyte.
_MOST_SENSORS = 10_000


@dataclass(frozen=True)
class CgSp(Proving):
    """CG-SP starts from the random covers of the GA's first population, then prices by the integer program alone."""

    population: int = genetic.population(100)
    max_initial_duplicates: int = genetic.max_initial_duplicates(100)

    def strategy(self, model: Model, team: Team) -> Strategy:
        workspace = team.workspace(model)
        first_columns = FirstColumns(self.first_population(workspace), workspace)
        return PublishedStrategy(model, team, first_columns=first_columns, exact=self.exact_pricer(model, team))

    def first_population(self, workspace: Workspace) -> Pricer:
        return WholePopulation.of(self.ga_with_limits(workspace, max_iterations=0, max_duplicates=0))

    def ga_with_limits(self, workspace: Workspace, max_iterations: int, max_duplicates: int) -> PublishedGa:
        limits.at_most("sensors for a GA that keeps all shortest paths", workspace.model.sensor_count, _MOST_SENSORS)
        stopping = GaLimits(self.max_initial_duplicates, False, max_iterations, max_duplicates, False)
        return PublishedGa(workspace, breed, self.population, stopping, _shortest_paths)


@dataclass(frozen=True)
class CgM2(CgSp):
    def integer_program(self, workspace: Workspace) -> Pricer:
        return MipPricer(workspace, [TargetFlow()])


@dataclass(frozen=True)
class EcgMr(CgSp, WithGa):
    max_duplicates: int = genetic.max_duplicates(100)
    max_iterations: int = genetic.max_iterations(1000)
    threshold: float = parameter(
        0.9, "The integer program stops at the first cover that costs less than this.", LEAST_SHARE, 1
    )

    @property
    def replaced_settings(self) -> frozenset[str]:
        """The GA's settings, which have no effect once a user's heuristic replaces the GA.

        `threshold` is not one of them here: it says when the integer program stops, and that program still runs.
        """
        return super().replaced_settings - {"threshold"}

    def strategy(self, model: Model, team: Team) -> Strategy:
        return WithGa.strategy(self, model, team)  # the strategy of CgSp, the first base class, has no heuristic

    def new_ga(self, workspace: Workspace) -> Pricer:
        return self.ga_with_limits(workspace, self.max_iterations, self.max_duplicates)

    def integer_program(self, workspace: Workspace) -> Pricer:
        return FirstBelowThreshold(workspace, self.threshold)


def _shortest_paths(request: PricingRequest) -> tuple[Paths]:
    """The shortest paths between all nodes, where a link costs the sum of the prices of its two ends."""
    model = request.prices.model
    assert model.links is not None and model.can_relay is not None and model.graph is not None
    nodes = model.sensor_count + 1
    # The base is the last node, and is free. A tiny price on every node makes the path with fewer hops win a tie.
    price = np.append(np.where(model.can_relay, request.prices.battery, np.inf), 0.0) + ROUNDING
    tails = model.links.owners
    heads = model.links.values
    distance = np.full((nodes, nodes), np.inf)
    distance[tails, heads] = price[tails] + price[heads]
    np.fill_diagonal(distance, 0)
    next_hop = np.tile(np.arange(nodes, dtype=np.int32), (nodes, 1))
    for via in range(nodes):
        floyd_warshall(distance, next_hop, via)
        request.stop.poll()
    relays_drain_as_sources = model.rules.relay_drain == 1
    trees = np.zeros(2 * nodes, np.int64), np.zeros(2 * nodes, np.int64)
    scratch = np.zeros(nodes, bool), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    neighbours = model.graph.neighbours
    return (Paths(neighbours, distance, next_hop, model.first_modes, relays_drain_as_sources, *trees, *scratch),)


class TargetFlow(Extension):
    """Model M2, as section 3.2 describes it: each target sends a unit of flow via a sensing sensor to the base."""

    def extend(self, formulation: Formulation) -> None:
        model = formulation.model
        assert model.links is not None
        is_arc = (model.links.owners != model.links.values) & (model.links.owners < model.sensor_count)
        tails = model.links.owners[is_arc]
        heads = model.links.values[is_arc]
        ends_at_sensor = heads < model.sensor_count
        # One column for the flow from each target to each source that can watch it, and one for the flow on each arc.
        targets = model.watchers.owners
        sources = model.watchers.values
        sensed = formulation.program.add_columns(np.zeros(len(sources)))
        flows = formulation.program.add_columns(np.zeros(len(tails)))

        # A target sends its unit only to sources that are on.
        pairs = np.arange(len(sources))
        formulation.add_rows(np.zeros(len(pairs)), (pairs, sensed, 1), (pairs, sources, -1))
        # Each target sends exactly one unit, and each sensor sends on what it receives. An equation is two rows.
        zeros = np.zeros(model.sensor_count)
        for sign in (1, -1):
            formulation.add_rows(np.full(model.target_count, sign), (targets, sensed, sign))
            from_targets = (model.sensor_of[sources], sensed, sign)
            from_sensors = (heads[ends_at_sensor], flows[ends_at_sensor], sign)
            formulation.add_rows(zeros, from_targets, from_sensors, (tails, flows, -sign))
        # A sensor sends flow only if it is on.
        formulation.add_rows(zeros, (tails, flows, 1), (model.sensor_of, formulation.modes, -model.target_count))

    def admit(self, formulation: Formulation, cover: Array) -> Array:
        """Return `cover` without the sensors that have no route to the base station.

        The integer program may switch such a sensor on, as long as it carries no flow.
        """
        return connected_part(formulation.model, Ragged.of([cover])).values


class FirstBelowThreshold(MipPricer):
    """Stops the integer program at the first cover that costs less than `threshold`.

    CBC cannot resume a search. So if the cover that it finds is not below `threshold`, it is started again to look for
    a cover that is cheaper than that one.
    """

    def __init__(self, workspace: Workspace, threshold: float) -> None:
        super().__init__(workspace)
        self.threshold = threshold

    def solve(self, request: PricingRequest) -> PricingResult:
        best = EMPTY
        cutoff = request.cutoff
        while True:
            result = Mip(self.extensions).solve(request.prices, cutoff, request.stop, first=True)
            if not result.covers.length:
                return result._replace(covers=best)
            if result.complete:
                return result
            best = result.covers
            cutoff = request.prices.cost_of(best)[0] - ROUNDING
            if cutoff < self.threshold:
                return PricingResult(best, complete=False)
