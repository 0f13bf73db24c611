"""What pricers, primal heuristics and bounders have in common."""

from typing import Protocol

from solver.model.model import Model
from solver.model.objective import Objective


class Method(Protocol):
    """A pricing method, a primal heuristic, or a bounder, which proves upper bounds on the objective.

    It may keep its own state between calls. It only returns what it finds, and never changes the master or incumbent.
    """

    @property
    def name(self) -> str:
        """How the manual and the results refer to the method, such as "greedy"."""

    def supports(self, model: Model, objective: Objective) -> bool:
        """Whether the method can work on this problem. It is never called on a problem that it does not support."""
