"""One problem, solved in stages: whatever its rules need first, then the lifetime."""

import math
from collections.abc import Callable

import numpy as np

from instances import Network, Rules
from instances.ragged import Array
from instances.solution import OPTIMAL_GAP, relative_gap
from solver.cbc import SolverFailure
from solver.goal import Bound, Goal, Schedule
from solver.loop import generate_columns
from solver.master.pool import Pool
from solver.model import Model
from solver.pricing.source import Plan
from solver.rules import RULES
from solver.search import Context, Search
from solver.stop import Stopped

_NO_COVER = "no choice of sensors, roles and directions meets all the rules at once"


def model_of(network: Network, rules: Rules) -> Model:
    return Model(network, rules, [rule for rule in RULES if rule.applies(rules)])


class _Refuted(Exception):
    pass


class Study:
    def __init__(
        self, network: Network, rules: Rules, planner: Callable[[Search], Plan], context: Context, gap: float = 0.0
    ) -> None:
        self.rules, self.planner, self.context, self.gap = rules, planner, context, gap
        self.model = model_of(network, rules)
        self.pool = Pool()
        self.floors = np.zeros(len(self.model.layers))
        self.best = Schedule()
        cheap = (rule.cheap_bound(self.model) for rule in self.model.shapers)
        self.cap = min(filter(None, cheap), key=lambda bound: bound.value)  # holds without the floors
        self.bound = self.cap
        self.fairness_bound: Bound | None = None
        self.stopped_by: str | None = None
        self.reason: str | None = None  # why it is infeasible

    def run(self) -> None:
        try:
            if self.cap.value == 0:
                obstacles = filter(None, (rule.obstacle(self.model) for rule in self.model.shapers))
                self.refute(self.cap, next(obstacles, _NO_COVER))
            for rule in self.model.shapers:
                rule.prepare(self)
            self._optimise(Goal(self.floors, np.zeros(len(self.floors), bool)), self.gap)
            if self.bound.value == 0:
                self.refute(self.bound, _NO_COVER)
            if not self._is_closed():
                self.context.stop.check(grace=-0.1)  # CBC may give up a moment before the limit
                self.stopped_by = "gap" if self._is_closed(self.gap) else "precision"
        except Stopped as stopped:
            self.stopped_by = None if self._is_closed() else str(stopped)
        except SolverFailure:
            self.stopped_by = "solver failure"
        except _Refuted:
            self.best = Schedule()

    def variant(self, rules: Rules) -> "Study":
        """A study of other rules with the same modes, whose progress is not this one's."""
        return Study(self.model.network, rules, self.planner, self.context)

    def adopt(self, schedule: Schedule) -> None:
        """Take a schedule that meets every rule as the one to beat."""
        self.best = schedule
        self.pool.add(schedule.covers)

    def raise_layers(self, layers: Array, enough: float = math.inf) -> Search:
        """Maximise the least watch time in `layers`, or bring it up to `enough`."""
        return self._optimise(Goal(self.floors.copy(), layers, enough), 0.0)

    def refute(self, proof: Bound, reason: str) -> None:
        self.bound, self.reason = proof._replace(value=0.0), reason
        raise _Refuted

    def _optimise(self, goal: Goal, gap: float) -> Search:
        search = Search(self.model, goal, self.pool, self.cap, self.context, gap)
        search.offer(self.best)
        try:
            generate_columns(search, self.planner(search))
        finally:
            if math.isinf(goal.enough) or search.value >= goal.enough * (1 - OPTIMAL_GAP):
                self.best = search.best
            if goal.is_lifetime:
                self.bound = search.bound
            elif math.isinf(goal.enough):
                self.fairness_bound = search.bound
            self.context.statistics.restarts += search.master.rebuilds
        return search

    @property
    def w_min(self) -> float:
        return float(self.model.watch_times(*self.best)[1:].min())

    def _is_closed(self, gap: float = 0.0) -> bool:
        if self.rules.fair:
            if self.fairness_bound is None:
                return False
            # When no time at all can be fair, there is nothing for the gap to be relative to.
            allowed = OPTIMAL_GAP * (self.fairness_bound.value if self.w_min else self.model.network.least_battery)
            if self.fairness_bound.value - self.w_min > allowed:
                return False
        return self.best.lifetime > 0 and relative_gap(self.best.lifetime, self.bound.value) <= max(gap, OPTIMAL_GAP)
