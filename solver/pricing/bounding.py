"""A pricer of bounds, and of no covers."""

from collections.abc import Iterator

from solver.model import relaxation
from solver.model.prices import Bound
from solver.model.rules import rules_in
from solver.pricing.contract import Answer, Request


class StrongBounds:
    """Answers with the rules' dearer bounds and then the relaxation's, one at a time."""

    kind = "exact"

    def __init__(self) -> None:
        self.bounds: Iterator[Bound] | None = None

    def price(self, request: Request) -> Answer:
        if self.bounds is None:
            lifetime = request.objective.is_lifetime
            self.bounds = _bounds(request) if lifetime else iter(())
        bound = next(self.bounds, None)
        return Answer(least=bound.least, prices=bound.prices, complete=False) if bound else Answer()


def _bounds(request: Request) -> Iterator[Bound]:
    model, cap, stop = request.prices.model, request.standing.cap, request.stop
    for rule in rules_in(model.network, model.rules):
        yield from rule.strong_bounds(model, cap, stop)
    if relaxation.pays(model):
        yield from relaxation.relaxed_bounds(model, request.objective, cap, stop)
