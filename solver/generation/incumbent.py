"""The best schedule of a stage, and its best bound."""

import math
from dataclasses import replace

from instances.solution import OPTIMAL_GAP, relative_gap
from solver.model import bounds
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound, Prices
from solver.model.slots import in_whole_slots, rounded_down

CLOSED = 1e-7  # the gap at which a stage ends; a tenth of what counts as optimal, to leave room for rounding
_REACHED, _OUT_OF_REACH = 1e-9, 1e-6  # by how much a value may miss a given floor, and a bound must


class Incumbent:
    def __init__(self, objective: Objective, cap: Bound, gap: float) -> None:
        self.model, self.objective, self.cap = cap.prices.model, objective, cap
        self.wanted_gap = max(gap, CLOSED)
        self.schedule, self.most_covers = Schedule(), objective.row_count(self.model)
        self.value = -math.inf if objective.has_floors else 0.0
        self.bound = cap if objective.is_lifetime else bounds.weakest_item(self.model, objective, cap)
        self.priced_bound = math.inf  # the best that a pricer has proved

    def offer(self, schedule: Schedule) -> bool:
        """Take `schedule` unless it is worse."""
        schedule = schedule if self.model.rules.slot else schedule.longest(self.most_covers)
        value = self.objective.value(self.model, schedule)
        if taken := value >= self.value and value > -math.inf:
            self.schedule, self.value = schedule, value
        return taken

    def prove(self, prices: Prices, least: float) -> None:
        """Record that no cover costs less than `least` under `prices`."""
        bound = self.objective.bound(prices, least, self.cap)
        self.priced_bound = min(self.priced_bound, bound.value)
        if bound.value < self.bound.value:
            self.bound = bound

    def meets(self, bound: float) -> bool:
        """Whether `bound` shows that the stage can end."""
        if math.isfinite(enough := self.objective.goal):
            return self.value >= enough * (1 - _REACHED) or bound < enough * (1 - _OUT_OF_REACH)
        return relative_gap(max(self.value, 0.0), bound) <= self.wanted_gap


class SlottedIncumbent(Incumbent):
    """It rounds schedules and bounds down to whole slots."""

    def __init__(self, objective: Objective, cap: Bound, gap: float) -> None:
        super().__init__(objective, cap, max(gap, OPTIMAL_GAP - CLOSED))
        self.slot = self.model.rules.slot or 0.0
        self.limit(self.bound)

    def offer(self, schedule: Schedule) -> bool:
        return super().offer(in_whole_slots(self.model, schedule))

    def limit(self, bound: Bound) -> None:
        """Take the LP's best bound."""
        self.bound = bound._replace(value=min(self.bound.value, rounded_down(bound.value, self.slot)))

    @property
    def is_settled(self) -> bool:
        return self.meets(self.bound.value)


class Relaxation(Incumbent):
    """The LP's own incumbent, which passes all that it learns on to the one in whole slots."""

    def __init__(self, slotted: SlottedIncumbent) -> None:
        super().__init__(replace(slotted.objective, goal=math.inf), slotted.cap, 0.0)
        self.slotted = slotted
        self.rough = True  # it need not go on once the bound can lose no further slot
        super().offer(slotted.schedule)

    def offer(self, schedule: Schedule) -> bool:
        self.slotted.offer(schedule)
        return super().offer(schedule)

    def prove(self, prices: Prices, least: float) -> None:
        super().prove(prices, least)
        self.slotted.limit(self.bound)

    def meets(self, bound: float) -> bool:
        slotted = self.slotted
        enough = min(slotted.bound.value, slotted.objective.goal) * (1 - slotted.wanted_gap / 2)
        return slotted.is_settled or (self.rough and self.value >= enough) or super().meets(bound)
