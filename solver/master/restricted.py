"""The restricted master: the best schedule over the covers in the pool, and its dual prices.

The master's LP is stated in simplex.py. There are three ways to solve it:

- The *simplex method* solves it exactly, in CBC.
- An *estimate* solves it approximately, by a first-order method (estimate.py).
- *Polishing* runs an estimate on until it is as precise as the simplex method. On a large, degenerate master this is
  much quicker than the simplex method, which takes over if polishing fails.

After each solve, unpromising covers may be *retired*: they leave the pool, until pricing finds them again.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from instances.ragged import Array, Ragged
from solver.cbc import LinearProgram, SolverFailure
from solver.master.estimate import Estimate, estimate
from solver.master.parameters import DEFAULT, MasterParameters
from solver.master.pool import ColumnPool
from solver.master.simplex import Simplex
from solver.master.thinning import thin
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound, Prices
from solver.stop import Stop
from solver.tolerances import LP_TOLERANCE

# After a failure of CBC, the LP is built afresh and solved again. The master gives up at this many failures in a row.
_MOST_FAILURES = 5

# CBC's tolerances are absolute. They suit the LP best if its unit of time makes the lifetime about this many units.
_UNITS_PER_LIFETIME = 16

# The LP is built afresh with a better unit of time if its own unit turns out too long or too short by this factor.
_MOST_UNIT_MISMATCH = 200


class RestrictedMaster:
    """The restricted master problem, which maximises `objective` over the covers in `pool`.

    `cheap_bound`, a bound found without an LP, gives the first prices and the scale of the lifetime. `new_program`
    returns an empty LP, which may live in another process. Callers may read these attributes:

    - `prices`: the dual prices of the last `solve`.
    - `lifetime`: the longest lifetime that `solve` has returned. If that solve was approximate, its schedule may have
      fallen a little short of the targets' minimum watch times.
    - `estimated`: whether the last `solve` was approximate, by the first-order method.
    - `rebuilds`: how often the LP was discarded because CBC failed.
    """

    def __init__(
        self,
        pool: ColumnPool,
        objective: Objective,
        cheap_bound: Bound,
        new_program: Callable[[], LinearProgram],
        stop: Stop,
        parameters: MasterParameters = DEFAULT,
    ) -> None:
        self.model = cheap_bound.prices.model
        self.pool = pool
        self.objective = objective
        self.stop = stop
        self.parameters = parameters
        self.prices = cheap_bound.prices.scaled(1 / cheap_bound.least_cost)
        self.lifetime = 0.0
        self.estimated = False
        self.rebuilds = 0
        self._new_program = new_program
        self._time_unit = _time_unit_for(cheap_bound.value)
        self._simplex: Simplex | None = None
        self._should_polish = False  # whether the next exact solve tries the first-order method before simplex

    def solve(self, error: float = 0.0) -> Schedule:
        """Solve the master over the pool, and return a schedule that overdraws no battery.

        If `error` is 0, the solve is exact. Otherwise a first-order method aims for that relative error, and the
        objective must be a lifetime. The call updates `prices` and the pool's durations, and may remove unpromising
        covers from the pool. It raises SolverFailure if CBC keeps failing, and it may raise Stopped when the time is
        up.
        """
        pool = self.pool
        if error > 0:
            self._solve_approximately(error)
        else:
            self._solve_exactly()
        schedule = Schedule.fitted(self.model, pool.covers, pool.durations)
        self.lifetime = max(self.lifetime, schedule.lifetime)
        self._retire_covers()
        return schedule

    def solve_over(self, covers: Ragged) -> Schedule:
        """Return the best schedule over `covers` alone, from a separate LP. The pool and the prices do not change.

        If CBC fails, or no schedule over `covers` meets the targets' minimum watch times, the result has no covers and
        a lifetime of 0. The method raises Stopped when the time is up.
        """
        try:
            durations, _ = self._new_simplex().solve(covers, self.stop)
        except SolverFailure:
            return Schedule()
        return Schedule.fitted(self.model, covers, durations)

    def _solve_approximately(self, error: float) -> None:
        pool = self.pool
        self.estimated = True
        self._simplex = None  # CBC's copy of the LP is not kept up to date during approximate solves
        result = self._estimate(pool.covers, pool.durations, error, self.parameters.estimate_epochs)
        pool.durations = result.durations
        self.prices = result.prices

    def _solve_exactly(self) -> None:
        """Solve the master exactly, by the simplex method or by polishing.

        Polishing runs the first-order method on to full precision. It is tried after an approximate solve that used
        many covers, and then in every round until it fails.
        """
        parameters = self.parameters
        if self.estimated:
            used = int(np.count_nonzero(self.pool.durations))
            self._should_polish = parameters.polishing and used > parameters.polishing_from_covers
        self.estimated = False
        if self._should_polish and self._polish():
            return
        self._should_polish = False
        self.pool.durations, self.prices = self._solve_by_simplex()

    def _estimate(self, covers: Ragged, durations: Array, error: float, epochs: int) -> Estimate:
        """Run the first-order method over `covers`, starting from `durations` and the current prices."""
        start = Estimate(durations, self.prices)
        return estimate(covers, start, self.objective, error, epochs, self.stop, self.parameters)

    def _polish(self) -> bool:
        """Try to solve the master exactly by the first-order method, and return whether that succeeded.

        Success means an error below CBC's tolerance, with no more covers in use than a vertex of the LP can have.
        """
        pool = self.pool
        polished = self._estimate(pool.covers, pool.durations, LP_TOLERANCE, self.parameters.polishing_epochs)
        if polished.error >= LP_TOLERANCE:
            return False
        # Scale the prices so that the cheapest cover in the pool costs exactly 1, as after a simplex solve.
        self.prices = polished.prices.scaled(1 / polished.prices.cost_of(pool.covers).min())
        pool.durations = polished.durations

        row_count = self.objective.row_count(self.model)
        schedule = self._with_fewer_covers(pool.solution(), row_count)
        pool.set_solution(schedule)
        return schedule.covers.length <= row_count

    def _with_fewer_covers(self, polished: Schedule, few_enough: int) -> Schedule:
        """Drop covers from an optimal first-order solution without losing lifetime, aiming for `few_enough` covers.

        A first-order method ends inside the optimal face of the LP, so it spreads the time over far more covers than
        the simplex method would.
        """
        parameters = self.parameters
        # Two first-order solutions of the same LP can differ by twice the error of each.
        least_lifetime = polished.lifetime * (1 - 2 * LP_TOLERANCE)

        def count_to_drop(schedule: Schedule) -> int:
            return int(parameters.thinning_share * schedule.covers.length)

        def polish_again(schedule: Schedule) -> Schedule | None:
            result = self._estimate(schedule.covers, schedule.durations, LP_TOLERANCE, parameters.thinning_epochs)
            if result.error >= LP_TOLERANCE:
                return None
            used = np.flatnonzero(result.durations)
            return Schedule(schedule.covers.take(used), result.durations[used])

        def keeps_lifetime(schedule: Schedule) -> bool:
            return schedule.lifetime >= least_lifetime

        return thin(
            polished,
            count_to_drop,
            polish_again,
            keeps_lifetime,
            most_rejections=parameters.thinning_rejections,
            few_enough=few_enough,
        )

    def _new_simplex(self) -> Simplex:
        return Simplex(self.model, self.objective, self._new_program(), self._time_unit, self.parameters)

    def _solve_by_simplex(self) -> tuple[Array, Prices]:
        """Solve the LP in CBC. If the solution shows that the LP's unit of time is far off, rescale and solve again."""
        durations, prices = self._solve_with_retries()
        best_unit = _time_unit_for(self._typical_time(durations))
        mismatch = max(best_unit / self._time_unit, self._time_unit / best_unit)
        if durations.any() and mismatch > _MOST_UNIT_MISMATCH:
            self._time_unit = best_unit
            self._simplex = None
            return self._solve_with_retries()
        return durations, prices

    def _solve_with_retries(self) -> tuple[Array, Prices]:
        for _ in range(_MOST_FAILURES):
            try:
                if self._simplex is None:
                    self._simplex = self._new_simplex()
                return self._simplex.solve(self.pool.covers, self.stop)
            except SolverFailure:
                self._simplex = None
                self.rebuilds += 1
        raise SolverFailure(f"the master failed {_MOST_FAILURES} times in a row")

    def _typical_time(self, durations: Array) -> float:
        """Return the time to which the LP should be scaled, given the pool's optimal `durations`.

        It is the lifetime, unless the targets' watch times are constrained or maximised. Then it is the geometric mean
        of the lifetime and the shortest such watch time, so that CBC's absolute tolerances suit both.
        """
        objective = self.objective
        lifetime = max(durations.sum(), self._shortest_battery_life)
        watch_times = objective.floors[objective.floors > 0].tolist()
        if not objective.is_lifetime:
            watch_times.append(objective.value(self.model, Schedule(self.pool.covers, durations)))
        if not watch_times:
            return lifetime
        return math.sqrt(lifetime * max(min(watch_times), self._shortest_battery_life))

    @cached_property
    def _shortest_battery_life(self) -> float:
        """How long the smallest battery lasts at the highest drain rate. The LP is never scaled to a shorter time."""
        return self.model.network.least_battery / float(self.model.rates.max())

    def _retire_covers(self) -> None:
        """Cut an overgrown pool back. It keeps the covers of longest duration, and then the cheapest unused ones."""
        pool = self.pool
        parameters = self.parameters
        used = int(np.count_nonzero(pool.durations))
        if self.estimated:
            # A first-order solution uses far more covers than it needs. A basic one has about one for each battery.
            used = min(used, self.model.sensor_count)
        kept_count = max(parameters.kept_per_used_cover * used, parameters.least_kept_covers)
        if len(pool) <= parameters.pool_growth * kept_count:
            return

        best_first = np.lexsort((self.prices.cost_of(pool.covers), -pool.durations))
        kept = np.zeros(len(pool), bool)
        kept[best_first[:kept_count]] = True
        pool.keep(kept)
        if self._simplex is not None:
            self._simplex.retire(kept)


def _time_unit_for(lifetime: float) -> float:
    """Return the LP's unit of time for a `lifetime`. It is a power of 2, so that scaling adds no rounding error."""
    if lifetime <= 0:
        return 1.0
    return 2.0 ** round(math.log2(lifetime / _UNITS_PER_LIFETIME))
