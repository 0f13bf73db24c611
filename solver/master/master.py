"""The restricted master: the best schedule over the covers in the pool, and its prices."""

import math
from collections.abc import Callable

import numpy as np

from instances.ragged import Array
from solver.cbc import LinearProgram, SolverFailure
from solver.goal import Bound, Goal, Prices, Schedule
from solver.master.pool import Pool
from solver.master.simplex import Simplex
from solver.stop import Stop, Stopped

_QUICK_COLUMNS = 1000  # an LP with fewer returns before a user would miss it
_ATTEMPTS = 5


class Master:
    def __init__(self, pool: Pool, goal: Goal, cap: Bound, new_program: Callable[[], LinearProgram], stop: Stop) -> None:
        self.model, self.pool, self.goal, self.stop = cap.prices.model, pool, goal, stop
        self.prices = cap.prices.mixed(1 / cap.least, cap.prices, 0)
        self.estimating = False
        self.rebuilds = 0
        self._new_program = new_program
        self._unit = 2.0 ** round(math.log2(cap.value / 16)) if cap.value > 0 else 1.0
        self._simplex: Simplex | None = None

    def solve(self, accuracy: float) -> Schedule:
        """`accuracy` is what an estimate aims for."""
        pool = self.pool
        if self.estimating:
            from solver.master.estimate import estimate

            self._simplex = None
            pool.durations, self.prices = estimate(pool.covers, pool.durations, self.prices, accuracy, self.stop)
        else:
            pool.durations, self.prices = self._solve_exactly()
        used = np.flatnonzero(pool.durations)
        covers = pool.covers.take(used)
        schedule = Schedule(covers, self.model.fit(covers, pool.durations[used]))
        self._retire()
        return schedule

    def _solve_exactly(self) -> tuple[Array, Prices]:
        for _ in range(_ATTEMPTS):
            try:
                self._simplex = self._simplex or Simplex(self.model, self.goal, self._new_program(), self._unit)
                return self._simplex.solve(self.pool.covers, self._relax)
            except SolverFailure:
                self._simplex = None
                self.rebuilds += 1
        raise Stopped("solver failure")

    def _relax(self, program: LinearProgram) -> tuple[Array, Array]:
        self.stop.check()
        if len(self.pool) < _QUICK_COLUMNS:
            result = program.relax(self.stop.remaining)
        else:
            result = self.stop.wait_for(lambda: program.relax(self.stop.remaining))
        if result is None:
            raise Stopped("time limit")
        return result

    def _retire(self) -> None:
        """Keep a few covers for each one in use: those nearest to being attractive."""
        pool = self.pool
        used = pool.durations > 0
        binding = min(used.sum(), self.model.sensors)
        room = max(used.sum() + 2 * binding, 300)
        if len(pool) > 1.3 * room:
            kept = np.zeros(len(pool), bool)
            kept[np.argsort(np.where(used, -np.inf, self.prices.of(pool.covers)), kind="stable")[:room]] = True
            pool.keep(kept)
            if self._simplex:
                self._simplex.retire(kept)
