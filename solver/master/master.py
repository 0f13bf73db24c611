"""The restricted master: the best schedule over the covers in the pool, and its prices."""

import math
from collections.abc import Callable

import numpy as np

from instances.ragged import Array, Ragged
from solver.cbc import LinearProgram, Program, SolverFailure
from solver.goal import Bound, Goal, Prices, Schedule
from solver.master.estimate import Estimate, estimate
from solver.master.pool import Pool
from solver.master.simplex import Simplex
from solver.stop import Stop, Stopped

_QUICK_COLUMNS = 1000  # an LP with fewer returns before a user would miss it
_ATTEMPTS = 5
_EXACT = 1e-9


class Master:
    def __init__(
        self, pool: Pool, goal: Goal, cap: Bound, new_program: Callable[[], LinearProgram], stop: Stop
    ) -> None:
        self.model, self.pool, self.goal, self.stop = cap.prices.model, pool, goal, stop
        self.prices = cap.prices.mixed(1 / cap.least, cap.prices, 0)
        self.estimating = self.polishing = self.precision_wanted = False
        self.lifetime = 0.0  # the longest so far, though an estimate may fall a little short of the floors
        self.rebuilds = 0
        self._new_program = new_program
        self._unit = 2.0 ** round(math.log2(cap.value / 16)) if cap.value > 0 else 1.0
        self._simplex: Simplex | None = None

    def solve(self, accuracy: float) -> Schedule:
        """`accuracy` is what an estimate aims for."""
        pool = self.pool
        if self.estimating:
            self._simplex = None
            pool.durations, self.prices, _ = self._estimate(pool.covers, pool.durations, accuracy, 30)
        elif not (self.polishing and self._polish()):
            pool.durations, self.prices = self._solve_exactly()
        schedule = self._schedule(pool.covers, pool.durations)
        self.lifetime = max(self.lifetime, schedule.lifetime)
        self._retire()
        return schedule

    def firm_up(self, safe: Ragged) -> Schedule:
        """Solve exactly over the covers in use, and `safe` ones that can meet the floors."""
        covers = Ragged.join([safe, self.pool.in_use()])
        try:
            durations, _ = Simplex(self.model, self.goal, self._new_program(), self._unit).solve(covers, self._relax)
        except SolverFailure:
            return Schedule()
        return self._schedule(covers, durations)

    def _schedule(self, covers: Ragged, durations: Array) -> Schedule:
        used = durations.nonzero()[0]
        covers = covers.take(used)
        return Schedule(covers, self.model.fit(covers, durations[used]))

    def _estimate(self, covers: Ragged, durations: Array, accuracy: float, rounds: int) -> Estimate:
        return estimate(covers, Estimate(durations, self.prices), self.goal, accuracy, rounds, self.stop)

    def _polish(self) -> bool:
        """On a degenerate master the estimate reaches full precision long before the simplex method would."""
        pool = self.pool
        durations, prices, error = self._estimate(pool.covers, pool.durations, _EXACT, 150)
        self.polishing = error < _EXACT
        if self.polishing:
            self.prices = prices.mixed(1 / prices.of(pool.covers).min(), prices, 0)
            pool.durations = self._thinned(durations)
        return self.polishing

    def _thinned(self, durations: Array) -> Array:
        """An estimate spreads the time over every cover that fits. Drop the briefest while that costs nothing."""
        while (used := np.count_nonzero(durations)) > self.model.sensors / 2:
            kept = np.argsort(-durations, kind="stable")[: used * 3 // 5]
            fewer = self._estimate(self.pool.covers.take(kept), durations[kept], _EXACT, 40)
            if fewer.error >= _EXACT or fewer.durations.sum() < durations.sum() * (1 - 2 * _EXACT):
                break
            durations = np.bincount(kept, fewer.durations, len(durations))
        return durations

    def _solve_exactly(self) -> tuple[Array, Prices]:
        for _ in range(_ATTEMPTS):
            try:
                self._simplex = self._simplex or Simplex(self.model, self.goal, self._new_program(), self._unit)
                return self._simplex.solve(self.pool.covers, self._relax)
            except SolverFailure:
                self._simplex = None
                self.rebuilds += 1
        raise SolverFailure(f"the master failed {_ATTEMPTS} times in a row")

    def _relax(self, program: LinearProgram) -> tuple[Array, Array]:
        self.stop.check()
        if isinstance(program, Program) and len(self.pool) < _QUICK_COLUMNS:  # another process may stall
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
        binding = min(int(used.sum()), self.model.sensors if self.estimating else len(pool))
        room = max(3 * binding, 300)
        if len(pool) > 1.3 * room:
            rank = np.where(used, -1e9 * (1 + pool.durations / self._unit), self.prices.of(pool.covers))
            kept = np.zeros(len(pool), bool)
            kept[np.argsort(rank, kind="stable")[:room]] = True
            pool.keep(kept)
            if self._simplex:
                self._simplex.retire(kept)
