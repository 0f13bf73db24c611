"""Runs the compiled GA of a paper. Every run starts from a new population, as in the papers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from instances.ragged import Ragged
from solver.kernels.published.population import MEMBERS, GaLimits, Population
from solver.model.model import Model
from solver.model.objective import Objective
from solver.parameters import parameter
from solver.pricing.contract import Kind, PricingRequest, PricingResult
from solver.workspace import Workspace

# The compiled GA returns to Python to check the time limit after about this many operations on 64-bit words. Breeding
# one child is assumed to take one operation for each word of each sensor's bitset of targets.
_WORDS_BETWEEN_POLLS = 10**6
# Limits on the published algorithms' parameters: the largest integer, and the smallest probability or fraction.
MOST_COUNT = 10**6
LEAST_SHARE = 1e-3


def population(default: int) -> int:
    return parameter(default, "The number of chromosomes in the GA's population.", 1, MOST_COUNT)


def max_iterations(default: int) -> int:
    return parameter(default, "The GA stops after this many iterations without a better cover.", 1, MOST_COUNT)


def max_duplicates(default: int) -> int:
    return parameter(default, "The GA stops after this many duplicate children in a row.", 1, MOST_COUNT)


def max_initial_duplicates(default: int) -> int:
    return parameter(default, "Drawing the first population stops after this many duplicates.", 1, MOST_COUNT)


@dataclass
class PublishedGa:
    """A paper's GA as a pricer. It returns the final population's covers that have a negative reduced cost."""

    workspace: Workspace
    breed: Callable[..., bool]  # the compiled GA; it breeds some children and returns whether the run has ended
    size: int  # of the population
    limits: GaLimits
    own_arguments: Callable[[PricingRequest], tuple[object, ...]] = lambda request: ()  # extra arguments of `breed`
    threshold: float = 1.0  # a cover is returned only if its cost at the dual prices is also below this
    name = "ga"
    kind: Kind = "ga"

    def supports(self, model: Model, objective: Objective) -> bool:
        return True

    def price(self, request: PricingRequest) -> PricingResult:
        below_threshold = request._replace(cutoff=min(self.threshold, request.cutoff))
        return PricingResult(below_threshold.attractive(self.run(request)))

    def run(self, request: PricingRequest) -> Ragged:
        """The final population, the fittest first."""
        workspace = self.workspace
        model = workspace.model
        population = Population.empty(self.size, model.longest_cover, self.limits)
        children_per_call = 1 + _WORDS_BETWEEN_POLLS // (model.sensor_count * model.word_count)
        problem = model.coverage, request.prices.costs, workspace.partial
        own_arguments = self.own_arguments(request)
        while not self.breed(*problem, population, children_per_call, workspace.random, *own_arguments):
            request.stop.poll()
        members = population.ranking[: population.state[MEMBERS]]
        sizes = population.sizes[members]
        is_filled = np.arange(model.longest_cover) < sizes[:, None]
        return Ragged.from_sizes(sizes, population.modes[members][is_filled])


class WholePopulation(PublishedGa):
    """Returns all of the final population, whatever its covers cost."""

    def price(self, request: PricingRequest) -> PricingResult:
        return PricingResult(self.run(request))

    @staticmethod
    def of(ga: PublishedGa) -> "WholePopulation":
        return WholePopulation(ga.workspace, ga.breed, ga.size, ga.limits, ga.own_arguments)
