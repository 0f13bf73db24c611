"""The parts that several published algorithms share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from instances.ragged import EMPTY, Ragged
from solver.goal import Prices
from solver.kernels.published.population import MEMBERS, Limits, Population
from solver.kernels.structures import Draft
from solver.pricing.exact.connected import Flow
from solver.pricing.exact.mip import Extension, MipPricer
from solver.pricing.exact.subproblem import Outcome, Subproblem
from solver.pricing.source import Batch
from solver.pricing.workbench import Workbench
from solver.search import Search

_SLICE = 10**6  # sensors' worth of chromosomes between looks at the clock


class MipPricing:
    """One integer program, solved to optimality, for one column."""

    kind = "exact"

    def __init__(self, search: Search, extensions: Sequence[Extension] = ()) -> None:
        self.bench = Workbench(search.model, search.random)
        self.pricer = MipPricer([*extensions, *([] if search.model.links is None else [Flow()])])

    def price(self, search: Search) -> Batch:
        search.statistics.exact_calls += 1
        outcome = self.solve(search)
        if outcome.complete:
            search.prove(search.prices, outcome.least)
        if not outcome.covers.length:
            return Batch(EMPTY)
        # CBC switches on every sensor whose price is 0, and columns so redundant would make the master crawl.
        best = outcome.covers.take(np.zeros(1, int))
        choices = Ragged.join([self.bench.tidy(search.prices.tariff, best), best])
        prices = search.prices.of(choices)
        return Batch(choices.take(np.flatnonzero(prices <= prices[-1] + 1e-12)[:1]))

    def solve(self, search: Search) -> Outcome:
        return self.pricer.solve(search.prices, Subproblem(search.cutoff), search.stop)


@dataclass
class PublishedGa:
    """Runs a compiled GA from a fresh population, and returns its members that cost less than a threshold."""

    breed: Callable[..., bool]
    size: int
    limits: Limits
    extras: Callable[[Search, Prices], tuple[Any, ...]] = lambda search, prices: ()
    threshold: float = 1.0
    kind = "ga"

    def run(self, search: Search, prices: Prices) -> Ragged:
        """The final population, fittest first."""
        model = search.model
        draft = Draft.empty(model.coverage, model.sensors)
        population = Population.empty(self.size, model.longest_cover, self.limits)
        arguments = (
            population,
            1 + _SLICE // (model.sensors * model.words),
            search.random,
            *self.extras(search, prices),
        )
        while not self.breed(model.coverage, prices.tariff, draft, *arguments):
            search.pause()
        members = population.ranking[: population.state[MEMBERS]]
        sizes = population.sizes[members]
        return Ragged.from_sizes(sizes, population.modes[members][np.arange(model.longest_cover) < sizes[:, None]])

    def price(self, search: Search) -> Batch:
        covers = self.run(search, search.prices)
        return Batch(covers.take(np.flatnonzero(search.prices.of(covers) < min(self.threshold, search.cutoff))))


def random_prices(search: Search) -> Prices:
    draws = np.random.RandomState(int(search.random[0]) % 2**32).random_sample(search.model.sensors)
    return Prices.of_batteries(search.model, 1 - draws)


def no_covers(search: Search) -> Ragged:
    return EMPTY
