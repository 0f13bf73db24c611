"""The restricted master: the best schedule over the covers in the pool, and its prices."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from instances.ragged import Array, Ragged
from solver.cbc import LinearProgram, SolverFailure
from solver.master.estimate import Estimate, estimate
from solver.master.pool import ColumnPool
from solver.master.simplex import Simplex
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound, Prices
from solver.stop import Stop

_ATTEMPTS = 5  # failures in a row that cannot be bad luck
_UNITS = 16  # about so many units of time in the bound put durations where CBC's tolerances suit them
_ASTRAY = 200  # the factor by which the lifetime may differ from that, before the tolerances show
_EXACT = 1e-9  # the error of an estimate that is as good as CBC's solution
_POLISHED = 300  # covers in use from which an estimate is tried even for full precision
_ROUNDS, _POLISHING_ROUNDS, _THINNING_ROUNDS = 30, 150, 40  # of an estimate; each is below the simplex solve it saves
_THINNED = 0.6, 0.8, 0.92  # shares of the covers in use that a step of thinning keeps; the gentler ones reach a vertex
_KEPT, _LEAST_KEPT = 3, 300  # covers for each in use, and in all: more slow a solve, and fewer must be found again
_SLACK = 1.3  # the pool grows by this factor between retirements, which are dear


class RestrictedMaster:
    def __init__(
        self, pool: ColumnPool, objective: Objective, cap: Bound, new_program: Callable[[], LinearProgram], stop: Stop
    ) -> None:
        self.model, self.pool, self.objective, self.stop = cap.prices.model, pool, objective, stop
        self.prices = cap.prices.scaled(1 / cap.least_cost)
        self.lifetime = 0.0  # the longest so far, though an estimate may fall a little short of the floors
        self.estimated = False  # whether the last solve was an estimate
        self.rebuilds = 0
        self._polishing = False
        self._new_program = new_program
        self._unit = _unit_for(cap.value)
        self._simplex: Simplex | None = None

    def solve(self, error: float = 0.0) -> Schedule:
        """Exactly, or as an estimate with about that relative `error`."""
        pool = self.pool
        if self.estimated:
            self._polishing = int(np.count_nonzero(pool.durations)) > _POLISHED
        self.estimated = error > 0
        if self.estimated:
            self._simplex = None
            pool.durations, self.prices, _ = self._estimate(pool.covers, pool.durations, error, _ROUNDS)
        elif not (self._polishing and self._polish()):
            pool.durations, self.prices = self._solve_exactly()
        schedule = Schedule.fitted(self.model, pool.covers, pool.durations)
        self.lifetime = max(self.lifetime, schedule.lifetime)
        self._retire()
        return schedule

    def solve_over(self, covers: Ragged) -> Schedule:
        """An exact solve on the side, which leaves the pool and the prices as they are."""
        try:
            durations, _ = self._new_simplex().solve(covers, self.stop)
        except SolverFailure:
            return Schedule()
        return Schedule.fitted(self.model, covers, durations)

    def _new_simplex(self) -> Simplex:
        return Simplex(self.model, self.objective, self._new_program(), self._unit)

    def _estimate(self, covers: Ragged, durations: Array, error: float, rounds: int) -> Estimate:
        return estimate(covers, Estimate(durations, self.prices), self.objective, error, rounds, self.stop)

    def _polish(self) -> bool:
        """On a degenerate master the estimate reaches full precision long before the simplex method would."""
        pool = self.pool
        durations, prices, error = self._estimate(pool.covers, pool.durations, _EXACT, _POLISHING_ROUNDS)
        self._polishing = error < _EXACT
        if self._polishing:
            self.prices = prices.scaled(1 / prices.cost_of(pool.covers).min())
            pool.durations = self._thinned(durations)
            self._polishing = int(np.count_nonzero(pool.durations)) <= self.objective.row_count(self.model)
        return self._polishing

    def _thinned(self, durations: Array) -> Array:
        """An estimate spreads the time over every cover that fits. Drop the briefest while that costs nothing."""
        shares = [*_THINNED]
        while shares and (used := np.count_nonzero(durations)) > self.model.sensor_count / 2:
            kept = np.argsort(-durations, kind="stable")[: int(used * shares[0])]
            fewer = self._estimate(self.pool.covers.take(kept), durations[kept], _EXACT, _THINNING_ROUNDS)
            if fewer.error >= _EXACT or fewer.durations.sum() < durations.sum() * (1 - 2 * _EXACT):
                shares = shares[1:] if used > self.model.sensor_count else []
            else:
                durations = np.bincount(kept, fewer.durations, len(durations))
        return durations

    def _solve_exactly(self, again: bool = False) -> tuple[Array, Prices]:
        for _ in range(_ATTEMPTS):
            try:
                self._simplex = self._simplex or self._new_simplex()
                durations, prices = self._simplex.solve(self.pool.covers, self.stop)
                unit = _unit_for(self._scale(durations))
                if durations.any() and max(unit / self._unit, self._unit / unit) > _ASTRAY and not again:
                    self._unit, self._simplex = unit, None
                    return self._solve_exactly(again=True)
                return durations, prices
            except SolverFailure:
                self._simplex = None
                self.rebuilds += 1
        raise SolverFailure(f"the master failed {_ATTEMPTS} times in a row")

    def _scale(self, durations: Array) -> float:
        """The lifetime or, with watch times, half way from it to the shortest on a log scale."""
        objective, lifetime = self.objective, max(durations.sum(), self._briefest)
        times = objective.floors[objective.floors > 0].tolist()
        if not objective.is_lifetime:
            times.append(objective.value(self.model, Schedule(self.pool.covers, durations)))
        return math.sqrt(lifetime * max(min(times), self._briefest)) if times else lifetime

    @cached_property
    def _briefest(self) -> float:
        """A shorter lifetime is rounding error."""
        return self.model.network.least_battery / float(self.model.rates.max())

    def _retire(self) -> None:
        """Keep a few covers for each one in use: those nearest to being attractive."""
        pool = self.pool
        used = pool.durations > 0
        binding = min(int(used.sum()), self.model.sensor_count if self.estimated else len(pool))
        room = max(_KEPT * binding, _LEAST_KEPT)
        if len(pool) > _SLACK * room:
            kept = np.zeros(len(pool), bool)
            kept[np.lexsort((self.prices.cost_of(pool.covers), -pool.durations))[:room]] = True
            pool.keep(kept)
            if self._simplex:
                self._simplex.retire(kept)


def _unit_for(lifetime: float) -> float:
    return 2.0 ** round(math.log2(lifetime / _UNITS)) if lifetime > 0 else 1.0
