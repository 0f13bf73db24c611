"""The parts that several published algorithms share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from instances.ragged import Ragged
from solver.kernels.published.population import MEMBERS, Limits, Population
from solver.model.prices import Prices
from solver.pricing.contract import PricingRequest, PricingResult
from solver.pricing.exact.connected import Flow
from solver.pricing.exact.mip import Extension, Mip
from solver.workspace import Workspace

_SLICE = 10**6  # sensors' worth of chromosomes between looks at the clock


class MipPricer:
    """One integer program, solved to optimality, for one column."""

    kind = "exact"

    def __init__(self, workspace: Workspace, extensions: Sequence[Extension] | None = None) -> None:
        """Without `extensions`, links are kept by a flow from the base."""
        self.workspace = workspace
        self.extensions = [Flow()] * (workspace.model.links is not None) if extensions is None else extensions

    def price(self, request: PricingRequest) -> PricingResult:
        answer = self.solve(request)
        covers = answer.covers
        if covers.length:
            # CBC switches on every sensor whose price is 0, and columns so redundant would make the master crawl.
            best = covers.take(np.zeros(1, int))
            choices = Ragged.join([self.workspace.tidy(request.prices.costs, best), best])
            prices = request.prices.cost_of(choices)
            covers = choices.take(np.flatnonzero(prices <= prices[-1] + 1e-12)[:1])
        return PricingResult(covers, answer.least_cost if answer.complete else -np.inf, work=max(answer.work, 1))

    def solve(self, request: PricingRequest) -> PricingResult:
        return self.mip().solve(request.prices, request.cutoff, request.stop)

    def mip(self, extensions: Sequence[Extension] = ()) -> Mip:
        return Mip([*extensions, *self.extensions])


@dataclass
class PublishedGa:
    """Runs a compiled GA from a fresh population, and returns its members that cost less than a threshold."""

    workspace: Workspace
    breed: Callable[..., bool]
    size: int
    limits: Limits
    extras: Callable[[PricingRequest], tuple[Any, ...]] = lambda request: ()
    threshold: float = 1.0
    kind = "ga"

    def run(self, request: PricingRequest) -> Ragged:
        """The final population, fittest first."""
        workspace, model = self.workspace, self.workspace.model
        population = Population.empty(self.size, model.longest_cover, self.limits)
        arguments = (
            population,
            1 + _SLICE // (model.sensor_count * model.word_count),
            workspace.random,
            *self.extras(request),
        )
        while not self.breed(model.coverage, request.prices.costs, workspace.partial, *arguments):
            request.stop.poll()
        members = population.ranking[: population.state[MEMBERS]]
        sizes = population.sizes[members]
        return Ragged.from_sizes(sizes, population.modes[members][np.arange(model.longest_cover) < sizes[:, None]])

    def price(self, request: PricingRequest) -> PricingResult:
        return PricingResult(request._replace(cutoff=min(self.threshold, request.cutoff)).attractive(self.run(request)))


@dataclass
class FirstPopulation:
    """The whole population of one run of a GA, at the given battery prices or at random ones."""

    ga: PublishedGa
    battery: np.ndarray | None = None
    kind = "heuristic"

    def price(self, request: PricingRequest) -> PricingResult:
        model, battery = request.prices.model, self.battery
        if battery is None:
            battery = 1 - np.random.RandomState(int(self.ga.workspace.random[0]) % 2**32).random_sample(
                model.sensor_count
            )
        return PricingResult(self.ga.run(request._replace(prices=Prices.of_batteries(model, battery))))
