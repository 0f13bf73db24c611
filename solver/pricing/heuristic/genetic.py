"""The GA of `auto` at the master's own prices."""

from solver.kernels.genetic import Breeding
from solver.pricing.contract import PricingRequest, PricingResult
from solver.workspace import NOISE, Workspace

_CHAINS = 16  # each starts from another of the master's covers
_CHILDREN = 40  # in each chain, at first
_KEPT = 8  # attractive covers that one chain may leave on its way
_TEMPERATURE = 0.1  # hot, because every parent is a local optimum already
_LEAST_WORK, _WORK_FOR_A_MODE = 2e6, 5e3  # steps that exact pricing is sure to take


class Genetic:
    """Digs deeper after each failure, until that would cost as much as exact pricing does."""

    kind = "ga"

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.children = workspace, _CHILDREN

    def price(self, request: PricingRequest) -> PricingResult:
        workspace, parents, prices = self.workspace, request.solution.covers, request.prices
        child = workspace.child_work(parents)
        allowed = max(_LEAST_WORK, _WORK_FOR_A_MODE * workspace.model.source_count, request.standing.exact_work)
        while True:
            self.children = workspace.affordable(parents, self.children)
            breeding = Breeding(
                _CHAINS, self.children, 1, NOISE, _TEMPERATURE, keep_below=request.cutoff - prices.idle_cost
            )
            population = workspace.buffer(parents, _KEPT * _CHAINS)
            at_once = workspace.covers_at_once(parents, self.children)
            for done in range(0, _CHAINS, at_once):
                workspace.evolve(prices.costs, population, breeding._replace(covers=min(at_once, _CHAINS - done)))
                request.stop.poll()
            covers = request.attractive(population.since(parents.length))
            spent = _CHAINS * self.children * child
            allowed -= spent
            if covers.length >= _CHAINS:
                self.children = max(_CHILDREN, self.children // 2)
            if covers.length or allowed < 2 * spent:
                return PricingResult(covers)
            self.children *= 2
