"""Exact, Heur and Mixed: Deschinkel (2011), as Carrabs et al. (2015) describe them in section 3.1."""

from dataclasses import dataclass

from instances.ragged import Ragged
from solver.algorithms.baselines.common import MipPricer
from solver.algorithms.parameters import Proving, Published
from solver.generation.context import Plan
from solver.kernels.published.greedy import cheapest_watchers
from solver.pricing.contract import PricingRequest, PricingResult
from solver.workspace import Workspace


@dataclass(frozen=True)
class Exact(Proving):
    def own_plan(self, workspace: Workspace) -> Plan:
        return Plan([], [MipPricer(workspace)])


@dataclass(frozen=True)
class Heur(Published):
    attempts: int = 100

    def own_plan(self, workspace: Workspace) -> Plan:
        return Plan([], [CheapestWatchers(workspace, self.attempts)])


@dataclass(frozen=True)
class Mixed(Heur, Proving):
    def own_plan(self, workspace: Workspace) -> Plan:
        return Plan([], [CheapestWatchers(workspace, self.attempts), MipPricer(workspace)])


@dataclass
class CheapestWatchers:
    workspace: Workspace
    attempts: int
    kind = "heuristic"

    def price(self, request: PricingRequest) -> PricingResult:
        coverage, partial = self.workspace.model.coverage, self.workspace.partial
        for _ in range(self.attempts):
            if cheapest_watchers(coverage, request.prices.costs, partial, self.workspace.random) < request.cutoff:
                return PricingResult(Ragged.of([partial.modes[: partial.size[0]]]))
            request.stop.poll()
        return PricingResult()
