"""The contract of a bounder: it is given a problem, and it yields upper bounds with the prices that prove them."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from solver.method import Method
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Bound
from solver.stop import Stop


class BoundRequest(NamedTuple):
    """Find an upper bound on `objective`."""

    model: Model
    objective: Objective
    lifetime_bound: float  # a finite bound on the lifetime, by which a bounder can scale its numbers


class Bounder(Method, Protocol):
    """An algorithm that proves upper bounds on the objective, and finds no covers."""

    def expected_steps(self, model: Model, number: int) -> float:
        """Estimate the work for the bound with this `number`, counted from 0, in steps of a nanosecond or two."""

    def bounds(self, request: BoundRequest, stop: Stop) -> Iterator[Bound]:
        """Yield bounds one at a time, the quick ones first. A later bound is usually tighter, but need not be.

        Each bound holds its proof: dual prices, and a lower bound on the cost of any cover under those prices. The
        caller sets the effort by how many bounds it takes. The bounder calls `stop.poll()`, which raises Stopped when
        time is up.
        """
