"""ILP+GA for directional sensors: Rossi, Singh and Sevaux (2013), with the parameters of its section 4."""

from dataclasses import dataclass

import numpy as np

from solver.algorithms.baselines import genetic
from solver.algorithms.baselines.genetic import LEAST_SHARE, MOST_COUNT, PublishedGa
from solver.algorithms.baselines.strategy import PublishedStrategy, WithGa
from solver.generation.loop import Strategy
from solver.kernels.published.directional import Genome, breed
from solver.kernels.published.population import GaLimits
from solver.model.model import Model
from solver.model.objective import Objective
from solver.parameters import parameter
from solver.pricing.contract import Kind, Pricer, PricingRequest, PricingResult
from solver.tasks.team import Team
from solver.workspace import Workspace

# A run of the GA ends after a number of generations without a better cover, its patience. The paper uses these five.
_PATIENCES = (50, 400, 800, 1200, 1600)
# The paper uses the lowest patience only on networks with up to this many sensors.
_SMALL_NETWORK = 50
# The paper solves the integer program only after this many runs of the GA have failed in a row.
_ATTEMPTS = 3
# The paper ends a run after this many children in a row that the population already has.
_MAX_DUPLICATES = 10
# Drawing the first population ends after this many duplicates in a row. The paper has no limit, so this is the one
# from the GA of Carrabs et al. (2015).
_MAX_INITIAL_DUPLICATES = 100


@dataclass(frozen=True)
class DirectionalGa(WithGa):
    population: int = genetic.population(50)
    mutation: float = parameter(0.05, "The probability that a sensor's gene mutates.", LEAST_SHARE, 1)
    max_groups: int = parameter(10, "The most covers that one run of the GA gives to the master.", 1, MOST_COUNT)

    def strategy(self, model: Model, team: Team) -> Strategy:
        heuristic = self.pricing_heuristic(model, team)
        exact = self.exact_pricer(model, team)
        return PublishedStrategy(model, team, heuristic=heuristic, exact=exact, attempts=_ATTEMPTS)

    def new_ga(self, workspace: Workspace) -> Pricer:
        return AdaptiveGa(self, workspace)


class AdaptiveGa:
    """The paper's GA, which adapts its patience: how many generations without a better cover end a run.

    The patience rises after a run that finds fewer than `max_groups` attractive covers, and falls otherwise.
    """

    name = "ga"
    kind: Kind = "ga"

    def __init__(self, parameters: DirectionalGa, workspace: Workspace) -> None:
        model = workspace.model
        self.parameters = parameters
        self.workspace = workspace
        self.lowest_patience = 0 if model.sensor_count <= _SMALL_NETWORK else 1  # an index into _PATIENCES
        self.patience = self.lowest_patience
        self.genome = Genome(model.mode_starts, np.zeros(model.sensor_count, np.int64), parameters.mutation)

    def supports(self, model: Model, objective: Objective) -> bool:
        return True

    def price(self, request: PricingRequest) -> PricingResult:
        parameters = self.parameters
        size = min(parameters.population, self.workspace.model.sensor_count)
        limits = GaLimits(_MAX_INITIAL_DUPLICATES, True, _PATIENCES[self.patience], _MAX_DUPLICATES, True)
        covers = PublishedGa(self.workspace, breed, size, limits, lambda request: (self.genome,)).price(request).covers
        if covers.length < parameters.max_groups:
            self.patience = min(self.patience + 1, len(_PATIENCES) - 1)
        else:
            self.patience = max(self.patience - 1, self.lowest_patience)
        return PricingResult(covers.take(np.arange(min(covers.length, parameters.max_groups))))
