"""A pricer of bounds, and of no covers."""

from collections.abc import Iterator
from itertools import chain

from solver.model.prices import Bound
from solver.model.rules import rules_in
from solver.pricing.contract import Answer, Request


class StrongBounds:
    """Answers with the rules' dearer bounds, one at a time."""

    kind = "exact"

    def __init__(self) -> None:
        self.bounds: Iterator[Bound] | None = None

    def price(self, request: Request) -> Answer:
        if self.bounds is None:
            model = request.prices.model
            rules = rules_in(model.rules) if request.objective.is_lifetime else []
            found = (rule.strong_bounds(model, request.standing.cap, request.stop) for rule in rules)
            self.bounds = chain.from_iterable(found)
        bound = next(self.bounds, None)
        return Answer(least=bound.least, prices=bound.prices, complete=False) if bound else Answer()
