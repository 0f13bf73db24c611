"""ILP+GA for directional sensors: Rossi, Singh and Sevaux (2013), with the parameters of its section 4."""

from dataclasses import dataclass

import numpy as np

from solver.algorithms.baselines.common import MipPricer, PublishedGa
from solver.algorithms.parameters import Proving
from solver.generation.context import Plan
from solver.kernels.published.directional import Genome, breed
from solver.kernels.published.population import Limits
from solver.pricing.contract import PricingRequest, PricingResult
from solver.workspace import Workspace

# All but the last are the paper's.
_PATIENCE = (50, 400, 800, 1200, 1600)  # generations without a gain, by level
_SMALL = 50  # sensors, up to which the first level is used
_ATTEMPTS = 3  # runs of the GA before the integer program
_DUPLICATES = 10
_INITIAL_DUPLICATES = 100  # as in the other papers


@dataclass(frozen=True)
class DirectionalGa(Proving):
    population: int = 50
    mutation: float = 0.05
    max_groups: int = 10

    def own_plan(self, workspace: Workspace) -> Plan:
        return Plan([], [*[AdaptiveGa(self, workspace)] * _ATTEMPTS, MipPricer(workspace)])


class AdaptiveGa:
    """The GA grows more patient when it returns few covers, and less so when it returns many."""

    kind = "ga"

    def __init__(self, parameters: DirectionalGa, workspace: Workspace) -> None:
        model = workspace.model
        self.parameters, self.workspace = parameters, workspace
        self.level = self.lowest = int(model.sensor_count > _SMALL)
        self.genome = Genome(model.mode_starts, np.zeros(model.sensor_count, np.int64), parameters.mutation)

    def price(self, request: PricingRequest) -> PricingResult:
        size, most = min(self.parameters.population, self.workspace.model.sensor_count), self.parameters.max_groups
        limits = Limits(_INITIAL_DUPLICATES, True, _PATIENCE[self.level], _DUPLICATES, True)
        covers = PublishedGa(self.workspace, breed, size, limits, lambda request: (self.genome,)).price(request).covers
        self.level = int(np.clip(self.level + (1 if covers.length < most else -1), self.lowest, len(_PATIENCE) - 1))
        return PricingResult(covers.take(np.arange(min(covers.length, most))))
