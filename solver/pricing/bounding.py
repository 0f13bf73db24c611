"""Pricers of bounds, and of no covers."""

from collections.abc import Iterator
from itertools import count

from solver.bounding import relaxation
from solver.model.prices import Bound
from solver.model.rules import rules_in
from solver.pricing.contract import PricingRequest, PricingResult
from solver.pricing.team import Team

_NUMBERS = count()


class StrongBounds:
    """Answers with the rules' dearer bounds and then the relaxation's, one at a time. A new task starts afresh."""

    kind = "exact"

    def __init__(self, workspace: object = None) -> None:
        self.bounds: Iterator[Bound] | None = None
        self.task: int | None = None
        self.is_spent = False

    def price(self, request: PricingRequest) -> PricingResult:
        if self.bounds is None or request.task != self.task:
            self.bounds, self.task, self.is_spent = _bounds(request), request.task, not request.objective.is_lifetime
        bound = None if self.is_spent else next(self.bounds, None)
        self.is_spent = bound is None
        return (
            PricingResult(least_cost=bound.least_cost, prices=bound.prices, complete=False)
            if bound
            else PricingResult()
        )


class NextBound:
    """One more of `bounds` in each round. Islands that are there from the first round on work them out meanwhile."""

    kind = "exact"

    def __init__(self, bounds: StrongBounds, team: Team) -> None:
        self.bounds, self.team, self.number = bounds, team, next(_NUMBERS)
        self.aside = True

    def price(self, request: PricingRequest) -> PricingResult:
        self.aside = self.aside and not self.bounds.is_spent and self.team.ready > 0
        if self.aside:
            answer = self.team.aside(StrongBounds, request._replace(task=self.number))
            self.bounds.is_spent = answer.complete
        else:
            answer = self.bounds.price(request)
        return answer._replace(complete=True)


def _bounds(request: PricingRequest) -> Iterator[Bound]:
    model, cap, stop = request.prices.model, request.standing.cap, request.stop
    for rule in rules_in(model.network, model.rules):
        yield from rule.strong_bounds(model, cap, stop)
    if relaxation.pays(model):
        yield from relaxation.relaxed_bounds(model, request.objective, cap, stop)
