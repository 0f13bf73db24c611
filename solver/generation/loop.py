"""The one column-generation loop."""

import math

import numpy as np

from instances.solution import relative_gap
from solver.generation.context import Context
from solver.generation.incumbent import CLOSED, Incumbent
from solver.master.accuracy import Accuracy
from solver.master.pool import ColumnPool
from solver.master.restricted import RestrictedMaster
from solver.model.covers import joined
from solver.model.objective import Schedule
from solver.pricing.contract import Pricer, PricingRequest, PricingResult, Standing

_ATTRACTIVE, _ATTRACTIVE_TO_RAISE = 1e-8, 1e-9  # reduced costs that are beyond CBC's rounding
_CANCELLING, _FINEST = 100, 0.01  # the margin shrinks for a value this far below a floor, but only to this share
_ATTRACTIVE_TO_ESTIMATE = 1e-3  # and beyond an estimate's error
_TURN = 3 * 10**7  # steps of exact pricing that take as long as a turn of the GA
_LAGGING = 0.95  # an incumbent below this share of the estimate is worth an exact solve, which meets the floors
_FIRST_CATCH_UP, _MOST_CAUGHT_UP = 5, 2000  # the round of the first, and the binding batteries that CBC can bear

_SOON_CAUGHT_UP = 600  # binding batteries with which that takes CBC no longer than a round or two


class ColumnGeneration:
    """One stage. It improves `best` until that is settled or every pricer is dry, or raises Stopped."""

    def __init__(self, best: Incumbent, pool: ColumnPool, context: Context) -> None:
        self.best, self.pool, self.context, self.objective = best, pool, context, best.objective
        self.plan = context.planner(best.model, context.team)
        self.master = RestrictedMaster(pool, best.objective, best.cap, context.team.new_program, context.stop)
        self.accuracy = Accuracy(best.model.sensor_count, self.plan.shortcuts and best.objective.is_lifetime)
        self.solution = Schedule()  # the master's last
        self.rounds = self.exact_work = 0
        self.next_catch_up, self.turns = _FIRST_CATCH_UP, math.inf

    def run(self, turns: float = math.inf) -> bool:
        """Returns whether it ended within so many `turns` of pricers, after the start. If not, it can be run on."""
        self.turns, start, self.plan = math.inf, self.plan.start, self.plan._replace(start=())
        for pricer in start:
            if self._is_settled():
                return True
            if self.best.schedule.covers.length and self.solution is not self.best.schedule:
                self.solution = self.best.schedule
                self.pool.seat(self.solution)
            self._ask(pricer)
        self.turns = turns
        while not self._is_settled():
            self._solve_master()
            for pricer in () if self.accuracy.is_spent(self._gap) else self.plan.pricers:
                if self._is_settled() or self._ask(pricer):
                    break
            else:
                if not self.accuracy.sharpen() and not self.master.estimated:
                    break
        return self.turns > 0

    def _is_settled(self) -> bool:
        best = self.best
        trusted = self.plan.shortcuts or best.wanted_gap > CLOSED or best.bound.value == 0
        return self.turns <= 0 or best.meets(best.bound.value if trusted else best.priced_bound)

    def _solve_master(self) -> None:
        best, pool, master = self.best, self.pool, self.master
        self.context.stop.poll()
        if self.objective.has_floors or not self.rounds:  # an estimate may retire the only covers that meet floors
            pool.add(best.schedule.covers)
        priced = int(np.count_nonzero(master.prices.battery))
        error = self.accuracy.choose(self._level, self._gap, self._binding, len(pool.covers.values), priced)
        with self.context.timed("master"):
            best.offer(master.solve(error))
            self.rounds += 1
            self.solution = pool.solution()
            if self._should_catch_up():
                best.offer(master.solve_over(joined(best.schedule.covers, self.solution.covers)))
        self.context.statistics.iterations += 1
        self.context.useful += pool.credit(len(self.context.useful))

    def _should_catch_up(self) -> bool:
        """The incumbent lags behind an estimate, which misses floors and uses more covers than a schedule may."""
        best = self.best
        if self.rounds >= self.next_catch_up and best.value < _LAGGING * self._level:
            self.next_catch_up = 2 * self.rounds
            return self._binding <= _MOST_CAUGHT_UP
        would_end = self.master.estimated and self._gap <= best.wanted_gap and not self._is_settled()
        return would_end and self._binding <= _SOON_CAUGHT_UP

    def _ask(self, pricer: Pricer) -> bool:
        """Whether the pricer had new attractive covers."""
        statistics, work = self.context.statistics, 0
        with self.context.timed("exact" if pricer.kind == "exact" else "heuristic"):
            while True:
                self.context.stop.poll()
                answer = pricer.price(request := self._request())
                work += answer.work
                self.turns -= 1 + answer.work / _TURN
                if (added := self._take(request, answer)) or answer.complete or self._is_settled():
                    break
        statistics.exact_calls += work > 0
        if work and pricer is self.plan.pricers[-1]:
            self.exact_work = work
        if pricer.kind == "ga":
            statistics.ga_calls += 1
            statistics.ga_columns += added
            statistics.ga_failures += not added
        return added > 0

    def _request(self) -> PricingRequest:
        best, master = self.best, self.master
        margin = _ATTRACTIVE if self.objective.is_lifetime else _ATTRACTIVE_TO_RAISE
        if not self.objective.is_lifetime and self.objective.has_floors:  # the bound is then a difference of big sums
            margin *= min(max(_CANCELLING * best.value / self.objective.floors.max(), _FINEST), 1)
        standing = Standing(
            bound=best.bound.value,
            cap=best.cap.value,
            value=best.value,
            level=self._level,
            lifetime=max(best.schedule.lifetime, master.lifetime),
            wanted_gap=best.wanted_gap,
            rounds=self.rounds,
            binding=self._binding,
            estimated=master.estimated,
            exact_work=self.exact_work,
        )
        cutoff = self.objective.cover_value - (_ATTRACTIVE_TO_ESTIMATE if master.estimated else margin)
        stop, columns = self.context.stop, self.pool.covers
        return PricingRequest(master.prices, cutoff, self.objective, stop, standing, best.bound, self.solution, columns)

    def _take(self, request: PricingRequest, answer: PricingResult) -> int:
        """Returns how many of the answer's covers are new and attractive."""
        if answer.least_cost > -np.inf:
            self.best.prove(answer.prices or request.prices, answer.least_cost)
        if answer.schedule and self.best.offer(answer.schedule):
            self.context.useful[list(answer.helpers)] += answer.schedule.covers.length
        if answer.wants_exact_prices:
            self.accuracy.sharpen()
        if not answer.covers.length:
            return 0
        new = self.pool.add(answer.covers, answer.origins)
        self.context.statistics.columns += new.length
        return int(np.count_nonzero(request.prices.cost_of(new) < request.cutoff))

    @property
    def _level(self) -> float:
        return max(self.best.value, self.master.lifetime if self.objective.is_lifetime else 0.0)

    @property
    def _gap(self) -> float:
        return relative_gap(self._level, self.best.bound.value)

    @property
    def _binding(self) -> int:
        priced = int(np.count_nonzero(self.best.bound.prices.battery))
        return min(max(self.solution.covers.length, priced), self.best.model.sensor_count)
