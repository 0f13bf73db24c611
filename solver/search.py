"""The state of one stage, which the loop and the column sources share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from instances.ragged import Array, Ragged
from instances.solution import Statistics, relative_gap
from solver import bounds
from solver.cbc import LinearProgram, Program
from solver.goal import Bound, Goal, Prices, Schedule
from solver.master.master import Master
from solver.master.pool import Pool
from solver.model import Model
from solver.stop import Stop

if TYPE_CHECKING:
    from solver.pricing.source import Team

ATTRACTIVE = 1e-8  # how far below its worth a cover's price must be
CLOSED = 1e-7  # the gap at which a stage ends


@dataclass
class Context:
    """What lasts through all the stages of a solve."""

    stop: Stop
    random: Array
    team: "Team | None" = None
    statistics: Statistics = field(default_factory=Statistics)
    observe: Callable[["Search"], None] = lambda search: None


class Search:
    def __init__(self, model: Model, goal: Goal, pool: Pool, cap: Bound, context: Context, gap: float) -> None:
        self.model, self.goal, self.pool, self.cap, self.context = model, goal, pool, cap, context
        self.stop, self.random, self.statistics = context.stop, context.random, context.statistics
        self.wanted_gap = max(gap, CLOSED)
        self.best = Schedule()
        self.value = -math.inf if goal.has_floors else 0.0
        self.bound = cap if goal.is_lifetime else bounds.weakest_item(model, goal, cap)
        self.priced_bound = math.inf  # the best that exact pricing has proved
        self.rounds = 0  # solves of the master
        self.exact_work = 0  # what its last call took, which tells the GA how hard to try first
        self.new_program: Callable[[], LinearProgram] = context.team.new_program if context.team else Program.linear
        self.master = Master(pool, goal, cap, self.new_program, self.stop)

    @property
    def prices(self) -> Prices:
        return self.master.prices

    @property
    def cutoff(self) -> float:
        """Covers that cost less than this are attractive."""
        if self.master.estimating:
            return 1 - 1e-3
        return self.goal.worth - (ATTRACTIVE if self.goal.is_lifetime else ATTRACTIVE / 10)

    @property
    def level(self) -> float:
        """The goal's value as far as the master can tell. It steers the search, and proves nothing."""
        return max(self.value, self.master.lifetime if self.goal.is_lifetime else 0.0)

    @property
    def gap(self) -> float:
        return relative_gap(self.level, self.bound.value)

    @property
    def binding(self) -> int:
        """How many batteries seem to limit the goal, which is what the cost of a simplex solve grows with."""
        counts = (int(np.count_nonzero(values)) for values in (self.pool.durations, self.bound.prices.battery))
        return min(max(counts), self.model.sensors)

    def reached(self, bound: float) -> bool:
        """Whether `bound` shows that the stage can end."""
        if math.isfinite(self.goal.enough):
            return self.value >= self.goal.enough * (1 - 1e-9) or bound < self.goal.enough * (1 - 1e-6)
        return relative_gap(max(self.value, 0.0), bound) <= self.wanted_gap

    def offer(self, schedule: Schedule) -> None:
        value = self.goal.value(self.model, schedule)
        if value >= self.value and value > -math.inf:
            self.best, self.value = schedule, value

    def prove(self, prices: Prices, least: float) -> None:
        """Record that no cover costs less than `least` under `prices`."""
        bound = self.goal.bound(prices, least, self.cap)
        self.priced_bound = min(self.priced_bound, bound.value)
        if bound.value < self.bound.value:
            self.bound = bound

    def attractive(self, covers: Ragged) -> Ragged:
        return covers.take(np.flatnonzero(self.prices.of(covers) < self.cutoff))

    def pause(self) -> None:
        """Call between slices of long work: it reports progress, and raises Stopped when it is time."""
        self.context.observe(self)
        self.stop.check()
