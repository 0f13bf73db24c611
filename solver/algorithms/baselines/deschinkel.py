"""Exact, Heur and Mixed: Deschinkel (2011), as Carrabs et al. (2015) describe them in section 3.1."""

from dataclasses import dataclass

from instances.ragged import Ragged
from solver.algorithms.base import BuiltIn, WithHeuristic
from solver.algorithms.baselines.genetic import MOST_COUNT
from solver.algorithms.baselines.strategy import Proving, PublishedStrategy
from solver.generation.loop import Strategy
from solver.kernels.published.greedy import cheapest_watchers
from solver.kernels.structures import SOURCES
from solver.model.model import Model
from solver.model.objective import Objective
from solver.parameters import parameter
from solver.pricing.contract import Kind, PricingRequest, PricingResult
from solver.pricing.heuristic.replicated import Replicated
from solver.tasks.team import Team
from solver.workspace import Workspace


@dataclass(frozen=True)
class Exact(WithHeuristic, Proving):
    """Prices by the integer program alone. If the user gives a heuristic, that is tried first in each round."""

    @property
    def uses_islands(self) -> bool:
        return self.heuristic is not None

    def strategy(self, model: Model, team: Team) -> Strategy:
        heuristic = None if self.heuristic is None else Replicated(self.heuristic, model, team, self.migration)
        return PublishedStrategy(model, team, heuristic=heuristic, exact=self.exact_pricer(model, team))


@dataclass(frozen=True)
class Heur(BuiltIn):
    attempts: int = parameter(100, "How many random covers the heuristic builds before it gives up.", 1, MOST_COUNT)

    def strategy(self, model: Model, team: Team) -> Strategy:
        return PublishedStrategy(model, team, heuristic=CheapestWatchers(team.workspace(model), self.attempts))


@dataclass(frozen=True)
class Mixed(Heur, Proving):
    def strategy(self, model: Model, team: Team) -> Strategy:
        heuristic = CheapestWatchers(team.workspace(model), self.attempts)
        return PublishedStrategy(model, team, heuristic=heuristic, exact=self.exact_pricer(model, team))


@dataclass
class CheapestWatchers:
    """Takes the unwatched targets in random order, and switches on the cheapest sensor that watches each."""

    workspace: Workspace
    attempts: int
    name = "cheapest-watchers"
    kind: Kind = "heuristic"

    def supports(self, model: Model, objective: Objective) -> bool:
        return True

    def price(self, request: PricingRequest) -> PricingResult:
        workspace = self.workspace
        partial = workspace.partial
        for _ in range(self.attempts):
            cost = cheapest_watchers(workspace.model.coverage, request.prices.costs, partial, workspace.random)
            if cost < request.cutoff:
                return PricingResult(Ragged.of([partial.modes[: partial.size[SOURCES]]]))
            request.stop.poll()
        return PricingResult()
