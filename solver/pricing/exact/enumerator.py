"""Pricing by enumeration: list the covers that are attractive or nearly so, and try later prices on that list first.

The list lacks the covers with a dominated sensor (see reduction.py), and may be cut short. So at later prices it can
supply covers, but proves nothing.

A complete enumeration proves the least cost. A narrowed one skips the branches that look poor, and is a heuristic. It
is meant for big dense networks, where the GA misses the best covers and relaxations of pricing prove nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.model.covers import joined
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.parameters import Parameters, parameter
from solver.pricing.contract import Kind, PricingRequest, PricingResult
from solver.pricing.exact.branch_and_bound import BranchAndBound
from solver.pricing.exact.enumeration import Enumeration, Scope, can_enumerate
from solver.pricing.exact.reduction import Reduction
from solver.stop import Stop
from solver.tasks.team import Team
from solver.workspace import Workspace


@dataclass(frozen=True)
class ListingParameters(Parameters):
    margin: float = parameter(0.01, "A complete enumeration lists the covers that cost up to this above the cutoff.")
    narrowed_margin: float = parameter(
        0.04, "The same margin for a narrowed enumeration, which is a heuristic that skips the branches that look poor."
    )
    least_listing_steps: float = parameter(
        1e5, "With a budget of at most this many steps, a complete enumeration lists only the covers below the cutoff."
    )
    far_from_optimal: float = parameter(
        0.7,
        "If the cheapest cover costs less than this (at the optimum it costs 1), the dual prices are so poor that the "
        "cheapest covers all share a few sensors.",
        0,
        1,
    )
    overrun: float = parameter(
        3.0, "A search may take this multiple of its budget, because random probes tend to underestimate its work."
    )
    least_returned: int = parameter(
        20,
        "Pricing from the stored list of enumerated covers returns this many of the cheapest, and two more per binding "
        "battery row of the master.",
        1,
    )
    least_kept: int = parameter(4, "An enumeration keeps at least this many covers for each binding battery row.", 1)
    most_kept: int = parameter(200, "An enumeration keeps at most this many covers for each binding battery row.", 1)
    steps_per_kept_cover: float = parameter(
        3000.0,
        "An enumeration stores one cover for this many steps of its search, within the limits set by `least_kept` and "
        "`most_kept`. Costing the stored covers at later prices then takes little time beside the search.",
        1,
    )
    density_test_passes: int = parameter(
        500,
        "A network counts as dense if a short branch and bound can neither find a very cheap cover nor rule one out. "
        "This is the budget of that search, in passes over the coverage matrix.",
        1,
    )
    least_shared_steps: float = parameter(
        1e8, "An enumeration of fewer steps than this does not repay sending it to the islands."
    )
    stripe_steps: float = parameter(
        2e9,
        "A stripe is the share of the search tree that an island gets in one call. It should take at most this many "
        "steps, because its work is lost if the island fails.",
        1,
    )
    stripes_per_island: int = parameter(
        4, "The search tree is cut into at least this many shares (stripes) for each island, as they differ in size.", 1
    )


DEFAULT = ListingParameters()

# The narrowing says how many poor branches an enumeration skips, and is 1 if it skips none. Bisection looks for a
# narrowing of 1 + exp(x) with x in this interval, which runs from an almost complete search to an almost greedy one.
_NARROWING_EXPONENTS = (-6.0, 2.0)
_BISECTIONS = 8


class CoverList:
    """The covers that enumerations have listed, kept so that they can be priced again under later dual prices.

    As a pricer, it returns the cheapest few of them, if any has a negative reduced cost.
    """

    name = "cover-list"
    kind: Kind = "exact"

    def __init__(self, workspace: Workspace, parameters: ListingParameters = DEFAULT) -> None:
        self.workspace = workspace
        self.parameters = parameters
        self.covers = EMPTY

    def supports(self, model: Model, objective: Objective) -> bool:
        return can_enumerate(model, objective)

    def price(self, request: PricingRequest) -> PricingResult:
        costs = request.prices.cost_of(self.covers)
        if costs.min(initial=math.inf) >= request.cutoff:
            return PricingResult()
        cheapest = _cheapest(self.covers, costs, self.parameters.least_returned + 2 * request.state.binding)
        return PricingResult(self.workspace.tidy(request.prices.costs, cheapest))

    def extend(self, covers: Ragged, prices: Prices, capacity: int) -> None:
        """Add `covers`, and then keep only the `capacity` cheapest covers of the list."""
        self.covers = joined(covers, self.covers) if self.covers.length else covers
        if self.covers.length > capacity:
            self.covers = _cheapest(self.covers, prices.cost_of(self.covers), capacity)


class _Enumerator:
    """The base class of the exact enumeration and of the heuristic (narrowed) one. Both add covers to one list."""

    kind: Kind = "exact"
    name: str

    def __init__(self, cover_list: CoverList, team: Team) -> None:
        self.cover_list = cover_list
        self.team = team
        self.random = cover_list.workspace.random
        self.parameters = cover_list.parameters

    def supports(self, model: Model, objective: Objective) -> bool:
        return can_enumerate(model, objective)

    def _new_search(self, request: PricingRequest, margin: float) -> Enumeration:
        """A search for the covers that cost up to min(`margin`, the relative optimality gap) above the cutoff."""
        return Enumeration(Reduction(request.prices, request.cutoff + min(margin, request.state.gap)))

    def _search(
        self, request: PricingRequest, search: Enumeration, scope: Scope, expected_steps: float, most_steps: float
    ) -> PricingResult:
        """Run a search in this process or, if it is long, divide its tree into shares (stripes) for the islands."""
        parameters = self.parameters
        if expected_steps > parameters.least_shared_steps:
            self.team.poll()
        if expected_steps <= parameters.least_shared_steps or not self.team.ready:
            return search.resume(scope, most_steps, request.stop)
        count = parameters.stripes_per_island * self.team.ready
        count = max(count, math.ceil(expected_steps / parameters.stripe_steps))
        scope = scope._replace(most=scope.most // count + 1, stripes=count)
        stripes = [scope._replace(stripe=index) for index in range(count)]
        # Stripes differ in size, so each may take twice its share of the steps.
        task = Stripes(self.name, request.prices, search.reduction.requested_cutoff, 2 * most_steps / count)
        results = [finished.result for finished in self.team.share(task, stripes, request.stop)]
        return PricingResult(
            covers=Ragged.join([result.covers for result in results]),
            least_cost=min(result.least_cost for result in results),
            complete=all(result.complete for result in results),
            work=sum(result.work for result in results),
        )


class CompleteEnumeration(_Enumerator):
    """Exact pricing by listing all cheap covers. It begins only if random probes estimate that it fits the budget.

    It does nothing while a constraint on a target's watch time has a positive dual price (a reward).
    """

    name = "enumeration"

    def expected_steps(self, request: PricingRequest) -> float:
        """Estimate the work of `price` by random probes of the search tree, which take a small share of the budget."""
        return self._new_search(request, self.parameters.margin).estimate(request.budget.steps, self.random)

    def price(self, request: PricingRequest) -> PricingResult:
        if request.prices.costs.has_rewards:
            return PricingResult(complete=False)
        parameters = self.parameters
        budget = request.budget.steps
        search = self._new_search(request, parameters.margin if budget > parameters.least_listing_steps else 0.0)
        steps = search.estimate(budget, self.random)
        if steps > budget:
            return PricingResult(complete=False, needed_work=steps)
        kept = self._covers_to_keep(request.state.binding, steps)
        result = self._search(request, search, Scope(kept), steps, parameters.overrun * budget)
        if not result.complete:
            result = result._replace(needed_work=parameters.overrun * result.work)
        elif result.least_cost < parameters.far_from_optimal:
            # The cheapest cover costs much less than the 1 that it would cost at optimal duals. At such poor prices the
            # cheapest covers all share a few sensors, and the GA's covers serve the master better. So only the bound on
            # the cost is returned.
            return result._replace(covers=EMPTY)
        self.cover_list.extend(result.covers, request.prices, int(parameters.overrun * kept))
        return result._replace(covers=self.cover_list.price(request).covers)

    def _covers_to_keep(self, binding: int, steps: float) -> int:
        parameters = self.parameters
        fewest = parameters.least_kept * (parameters.least_returned + binding)
        return int(max(fewest, min(steps / parameters.steps_per_kept_cover, parameters.most_kept * binding)))


class NarrowedEnumeration(_Enumerator):
    """Heuristic pricing by an enumeration that skips enough poor branches to fit the budget, which must be finite.

    It proves nothing. It does nothing while a constraint on a target's watch time has a positive dual price (a reward).
    """

    name = "narrowed-enumeration"

    def price(self, request: PricingRequest) -> PricingResult:
        if request.prices.costs.has_rewards:
            return PricingResult()
        budget = request.budget.steps
        search = self._new_search(request, self.parameters.narrowed_margin)
        kept = self.parameters.most_kept * max(request.state.binding, 1)
        scope = Scope(kept, self._narrowing_for(search, budget))
        result = self._search(request, search, scope, budget, (1 + self.parameters.overrun) * budget)
        self.cover_list.extend(result.covers, request.prices, kept)
        return self.cover_list.price(request)

    def is_needed(self, request: PricingRequest) -> bool:
        """Whether this pricer is needed: the network is so dense that pricing's Lagrangian bound is next to useless.

        The test asks the branch and bound for a very cheap cover. With a useful relaxation, it would quickly find one
        or prove that there is none.
        """
        steps = self.parameters.density_test_passes * len(request.prices.model.watchers.values)
        search = BranchAndBound(Reduction(request.prices, self.parameters.far_from_optimal))
        result = search.resume(steps, request.stop)
        return not result.complete and not result.covers.length

    def _narrowing_for(self, search: Enumeration, steps: float) -> float:
        """Find by bisection the least `narrowing` at which the search is estimated to take at most `steps`.

        A narrowing of 1 gives an exact search, and a larger one skips more of the branches that look poor.
        """
        too_wide, narrow_enough = _NARROWING_EXPONENTS
        for _ in range(_BISECTIONS):
            middle = (too_wide + narrow_enough) / 2
            if search.estimate(steps, self.random, 1 + math.exp(middle)) > steps:
                too_wide = middle
            else:
                narrow_enough = middle
        return 1 + math.exp(narrow_enough)


@dataclass(frozen=True, eq=False)
class Stripes:
    """The task of enumerating on islands. Each call of `run` searches one stripe: a share of the tree's branches."""

    method: str
    prices: Prices
    cutoff: float
    steps: float  # the budget of one stripe

    @property
    def model(self) -> Model:
        return self.prices.model

    def run(self, part: Scope, workspace: Workspace, stop: Stop) -> PricingResult:
        return Enumeration(Reduction(self.prices, self.cutoff)).resume(part, self.steps, stop)


def _cheapest(covers: Ragged, costs: Array, count: int) -> Ragged:
    return covers.take(np.argpartition(costs, count)[:count]) if count < covers.length else covers
