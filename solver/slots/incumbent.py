"""The two incumbents of a search in whole time slots: the best such schedule, and the best of its LP relaxation."""

import math
from dataclasses import replace

from instances.solution import OPTIMAL_GAP
from solver.generation.incumbent import Incumbent
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound, Prices
from solver.slots.rounding import in_whole_slots, rounded_down, slot_of
from solver.tolerances import CLOSED_GAP


class SlottedIncumbent(Incumbent):
    """The best schedule in whole time slots, and the best upper bound, rounded down to whole slots."""

    def __init__(self, objective: Objective, cheap_bound: Bound, gap: float) -> None:
        # If the lifetime is millions of slots, a schedule a few slots below the bound is within the relative gap that
        # counts as optimal. So the search never aims at a smaller gap than that.
        super().__init__(objective, cheap_bound, max(gap, OPTIMAL_GAP - CLOSED_GAP))
        self.slot = slot_of(self.model)
        self.take_lp_bound(self.bound)

    def admissible(self, schedule: Schedule) -> Schedule:
        return in_whole_slots(self.model, schedule)

    def take_lp_bound(self, bound: Bound) -> None:
        """Adopt the LP's upper `bound` and its prices. Its value is rounded down to whole slots.

        If the current bound is lower than that, its value is kept, and only the prices change.
        """
        self.bound = bound._replace(value=min(self.bound.value, rounded_down(bound.value, self.slot)))

    def rule_out(self, value: float) -> None:
        """Bring the bound to at least one slot below `value`, which an integer program has shown to be out of reach."""
        self.bound = self.bound._replace(value=min(self.bound.value, (round(value / self.slot) - 1) * self.slot))


class RelaxedIncumbent(Incumbent):
    """The best solution and bound of the LP relaxation, in which covers may last for any time.

    Every schedule and bound that it is given also goes to `slotted`, which rounds them down to whole slots.
    """

    def __init__(self, slotted: SlottedIncumbent) -> None:
        super().__init__(replace(slotted.objective, goal=math.inf), slotted.cheap_bound, 0.0)
        self.slotted = slotted
        # While this is false, column generation stops once the LP's value reaches the bound rounded down to whole
        # slots, since the LP cannot then lower that bound. If it is true, the LP is solved to its optimum.
        self.wants_optimum = False
        super().offer(slotted.schedule)

    def offer(self, schedule: Schedule) -> bool:
        self.slotted.offer(schedule)
        return super().offer(schedule)

    def admissible(self, schedule: Schedule) -> Schedule:
        return Schedule.fitted(self.model, *schedule)

    def prove(self, prices: Prices, least_cost: float) -> None:
        super().prove(prices, least_cost)
        self.slotted.take_lp_bound(self.bound)

    def is_settled_by(self, bound: float) -> bool:
        slotted = self.slotted
        if slotted.is_settled or super().is_settled_by(bound):
            return True
        rounded_bound = min(slotted.bound.value, slotted.objective.goal)
        return not self.wants_optimum and self.value >= rounded_bound * (1 - slotted.wanted_gap / 2)
