"""A source of bounds, and of no columns."""

from instances.ragged import EMPTY
from solver.pricing.source import Batch
from solver.search import Search


class StrongBounds:
    """Asks the rules for their dearer bounds."""

    kind = "bound"

    def price(self, search: Search) -> Batch:
        for rule in search.model.shapers if search.goal.is_lifetime else ():
            if bound := rule.strong_bound(search):
                search.prove(bound.prices, bound.least)
        return Batch(EMPTY)
