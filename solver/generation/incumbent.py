"""The incumbent, which is the best schedule so far for one objective, together with the best upper bound."""

import math

from instances.solution import OPTIMAL_GAP, relative_gap
from solver.model import bounds
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound, Prices
from solver.tolerances import CLOSED_GAP, ROUNDING


class Incumbent:
    """The best schedule and the best upper bound for one objective. The value only rises, and the bound only falls.

    `cheap_bound` is a bound on the lifetime that is known at the start. The search may end at the relative `gap`.
    """

    def __init__(self, objective: Objective, cheap_bound: Bound, gap: float) -> None:
        self.model = cheap_bound.prices.model
        self.objective = objective
        self.cheap_bound = cheap_bound
        self.wanted_gap = max(gap, CLOSED_GAP)
        self.schedule = Schedule()
        # If targets have minimum total watch times ("floors"), the empty schedule is infeasible.
        self.value = -math.inf if objective.has_floors else 0.0
        self.bound = cheap_bound if objective.is_lifetime else bounds.weakest_item(self.model, objective, cheap_bound)
        # The best Lagrangian bound found during the search, ignoring the bound known at the start. The published
        # algorithms use this one to decide that they have reached the optimum.
        self.proved_value = math.inf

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
        """`schedule` cut down to its longest-running covers, at most as many as the master has rows."""
        return schedule.longest(self.objective.row_count(self.model))

    def prove(self, prices: Prices, least_cost: float) -> None:
        """Lower the upper bound to the Lagrangian bound of the dual `prices`, if that is better.

        The caller must have proved that no cover costs less than `least_cost` at those prices.
        """
        bound = self.objective.bound(prices, least_cost, self.cheap_bound)
        self.proved_value = min(self.proved_value, bound.value)
        if bound.value < self.bound.value:
            self.bound = bound

    @property
    def is_settled(self) -> bool:
        """Whether the search for this objective can end, given the best bound."""
        return self.is_settled_by(self.bound.value)

    def is_settled_by(self, bound: float) -> bool:
        """Whether the search for this objective can end, given the upper bound `bound`.

        If the objective only has to reach a given value, its goal, the search ends once the incumbent reaches that or
        the bound is below it. Otherwise it ends at the wanted gap.
        """
        goal = self.objective.goal
        if math.isfinite(goal):
            return self.value >= goal * (1 - ROUNDING) or bound < goal * (1 - OPTIMAL_GAP)
        return relative_gap(max(self.value, 0.0), bound) <= self.wanted_gap
