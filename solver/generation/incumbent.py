"""The incumbent of a stage, which is its best schedule, together with its best bound."""

import math

from instances.solution import OPTIMAL_GAP, relative_gap
from solver.model import bounds
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound, Prices
from solver.tolerances import CLOSED_GAP, ROUNDING


class Incumbent:
    """Its value only rises, and its bound only falls.

    `cheap_bound` is a bound on the lifetime, and `gap` is the relative gap at which the stage may end.
    """

    def __init__(self, objective: Objective, cheap_bound: Bound, gap: float) -> None:
        self.model = cheap_bound.prices.model
        self.objective = objective
        self.cheap_bound = cheap_bound
        self.wanted_gap = max(gap, CLOSED_GAP)
        self.schedule = Schedule()
        self.value = -math.inf if objective.has_floors else 0.0  # the empty schedule misses every floor
        self.bound = cheap_bound if objective.is_lifetime else bounds.weakest_item(self.model, objective, cheap_bound)
        self.proved_value = math.inf  # the best bound that was given to `prove`; the papers stop on no other

    def offer(self, schedule: Schedule) -> bool:
        """Make `schedule` the incumbent unless it is worse, and return whether it was taken."""
        schedule = self.admissible(schedule)
        value = self.objective.value(self.model, schedule)
        if value < self.value or value == -math.inf:
            return False
        self.schedule = schedule
        self.value = value
        return True

    def admissible(self, schedule: Schedule) -> Schedule:
        """The part of `schedule` that may become the incumbent: no more covers than a vertex of the master has."""
        return schedule.longest(self.objective.row_count(self.model))

    def prove(self, prices: Prices, least_cost: float) -> None:
        """Take the Lagrangian bound that follows because no cover costs less than `least_cost` under `prices`."""
        bound = self.objective.bound(prices, least_cost, self.cheap_bound)
        self.proved_value = min(self.proved_value, bound.value)
        if bound.value < self.bound.value:
            self.bound = bound

    @property
    def is_settled(self) -> bool:
        """Whether the stage can end."""
        return self.is_settled_by(self.bound.value)

    def is_settled_by(self, bound: float) -> bool:
        """Whether the stage can end, given that `bound` holds.

        A stage with a goal ends when the goal is reached or out of reach. Any other ends at the wanted gap.
        """
        goal = self.objective.goal
        if math.isfinite(goal):
            return self.value >= goal * (1 - ROUNDING) or bound < goal * (1 - OPTIMAL_GAP)
        return relative_gap(max(self.value, 0.0), bound) <= self.wanted_gap
