"""The exact pricer of the papers: one integer program on CBC, solved to optimality, for one column."""

from collections.abc import Sequence

import numpy as np

from instances.ragged import Ragged
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.pricing.contract import Kind, PricingRequest, PricingResult
from solver.pricing.exact.connected import Flow
from solver.pricing.exact.hop_limit import HopLayers
from solver.pricing.exact.mip import Extension, Mip
from solver.tolerances import NEGLIGIBLE
from solver.workspace import Workspace


class MipPricer:
    """Prices by solving an integer program, with no limit on work. Subclasses change how it is built or solved."""

    name = "integer-program"
    kind: Kind = "exact"

    def __init__(self, workspace: Workspace, extensions: Sequence[Extension] | None = None) -> None:
        """`extensions` add rows to the program. By default, with radio links, flow constraints connect covers.

        A hop limit adds rows of its own in either case.
        """
        self.workspace = workspace
        if extensions is None:
            extensions = [] if workspace.model.links is None else [Flow()]
        self.extensions = extensions if workspace.model.max_hops is None else [*extensions, HopLayers()]

    def supports(self, model: Model, objective: Objective) -> bool:
        return True

    def price(self, request: PricingRequest) -> PricingResult:
        result = self.solve(request)
        covers = self._best_without_redundancy(request.prices, result.covers) if result.covers.length else result.covers
        return PricingResult(covers, result.least_cost if result.complete else -np.inf, work=max(result.work, 1))

    def solve(self, request: PricingRequest) -> PricingResult:
        return Mip(self.extensions).solve(request.prices, request.cutoff, request.stop)

    def _best_without_redundancy(self, prices: Prices, covers: Ragged) -> Ragged:
        """Return CBC's best cover, the first of `covers`, without the sensors that it does not need.

        CBC switches on every sensor whose price is 0, and such columns would slow the master down. Removing them also
        chooses anew which sensors relay data to the base station. If that raises the cost, CBC's own cover is kept.
        """
        best = covers.take(np.array([0]))
        tidied = self.workspace.tidy(prices.costs, best)
        is_no_dearer = tidied.length and prices.cost_of(tidied)[0] <= prices.cost_of(best)[0] + NEGLIGIBLE
        return tidied if is_no_dearer else best
