"""A first-order method for linear programs that are too large for the simplex method.

The program is: maximise c·x subject to A x <= b and x >= 0. Its dual variables are y >= 0.

The method is the primal-dual hybrid gradient (PDHG) with a reflected Halpern iteration and restarts (Lu and Yang,
2024). An *epoch* is the run of iterations between two restarts. With (x0, y0) the point at which the epoch began, its
iteration k = 0, 1, ... computes

    x' = max(0, x + tau * (c - A^T y))
    y' = max(0, y + sigma * (A (2 x' - x) - b))
    (x, y) <- (k + 1) / (k + 2) * (2 x' - x, 2 y' - y)  +  1 / (k + 2) * (x0, y0)

The last (x', y') is the result of the epoch, and the start of the next one. Each column j and each row i has a step
size of its own, by diagonal preconditioning (Pock and Chambolle, 2011):

    tau[j] = 1 / (omega * sum_i |A[i, j]|)          sigma[i] = omega / sum_j |A[i, j]|

The *primal weight* omega balances the two step sizes. After each epoch it moves towards the distance that y has
travelled in the epoch, divided by the distance that x has travelled.
"""

from dataclasses import dataclass

import numpy as np

from instances.ragged import Array, runs
from solver.cbc import Matrix
from solver.kernels.first_order import Variables, column_costs, iterate
from solver.parameters import Parameters, parameter
from solver.stop import Stop
from solver.tolerances import NEGLIGIBLE, TINY

# The kernel returns to Python after it has passed over about this many matrix entries, so that the clock is checked.
_ENTRIES_BETWEEN_CLOCK_CHECKS = 5 * 10**7


@dataclass(frozen=True)
class FirstOrderParameters(Parameters):
    """The parameters of `FirstOrder`."""

    epoch_iterations: int = parameter(
        100,
        "The number of iterations in an epoch, which is the run between two restarts. "
        "Callers check the error after each epoch, and a check costs as much as a few iterations.",
        least=1,
    )
    weight_smoothing: float = parameter(
        0.3,
        "The primal weight w balances the primal and dual step sizes. At each restart it becomes "
        "w * (r / w) ** weight_smoothing, where r is the distance that the dual variables moved, divided by the "
        "distance that the primal variables moved. At 1 the weight oscillates.",
        most=1,
    )


DEFAULT = FirstOrderParameters()


class FirstOrder:
    """Solves "maximise objective·x subject to A x <= limits and x >= 0" approximately, by restarted PDHG.

    PDHG is the primal-dual hybrid gradient method. An epoch is the run of iterations between two restarts.
    `columns` holds the columns of A. `x` and `y` are first guesses at the primal and the dual solution. After each call
    of `improve`, the attributes `x` and `y` hold the current solution. They are never negative, but they may violate
    other constraints slightly, so the caller must judge their error.
    """

    def __init__(
        self,
        columns: Matrix,
        objective: Array,
        limits: Array,
        x: Array,
        y: Array,
        parameters: FirstOrderParameters = DEFAULT,
    ) -> None:
        self.x = x
        self.y = y
        self._pattern = columns.pattern
        self._objective = objective
        self._limits = limits
        self._parameters = parameters
        # If every entry of A is 1, the kernels are given None, and run faster because they read no values.
        self._values = None if (columns.values == 1).all() else columns.values
        # The kernel visits the columns sorted by their number of entries, which helps the CPU's branch prediction.
        self._columns_by_length = np.argsort(columns.pattern.sizes, kind="stable")

        magnitudes = np.abs(columns.values)
        self._row_step_sizes = 1 / np.maximum(np.bincount(columns.pattern.values, magnitudes, len(y)), TINY)
        self._column_step_sizes = 1 / np.maximum(np.bincount(columns.pattern.owners, magnitudes, len(x)), TINY)
        self._primal_weight = self._norm_ratio(x, y, default=1.0)

    def improve(self, stop: Stop, iterations: int | None = None, spare_columns: int | None = None) -> None:
        """Run one epoch (the iterations up to the next restart), and update `x` and `y`.

        `iterations` is the length of the epoch, by default `epoch_iterations`. The epoch ends early, without an
        exception, when the time is up. If `spare_columns` is given, the iterations update only the variables that are
        positive now, and that many of those at 0, chosen by best reduced cost. The others stay at 0.
        """
        if iterations is None:
            iterations = self._parameters.epoch_iterations
        active = self._active_columns(spare_columns)
        primal_step_sizes = self._column_step_sizes[active] / self._primal_weight
        dual_step_sizes = self._row_step_sizes * self._primal_weight
        primal = Variables.starting_at(self.x[active], self._objective[active], primal_step_sizes)
        dual = Variables.starting_at(self.y, self._limits, dual_step_sizes)
        self._run_epoch(active, primal, dual, iterations, stop)

        x = np.bincount(active, primal.result, len(self.x))
        y = dual.result
        weight = self._primal_weight
        distance_ratio = self._norm_ratio(x - self.x, y - self.y, default=weight)
        self._primal_weight = weight * (distance_ratio / weight) ** self._parameters.weight_smoothing
        self.x = x
        self.y = y

    def _run_epoch(self, active: Array, primal: Variables, dual: Variables, iterations: int, stop: Stop) -> None:
        """Iterate on the `active` columns of A. The kernel updates `primal` and `dual` in place."""
        pattern = self._pattern.take(active)
        values = None
        if self._values is not None:
            values = self._values[runs(self._pattern.starts[active], pattern.sizes)]
        nonzero_columns = np.empty(len(active), np.uint32)
        iterations_per_call = 1 + _ENTRIES_BETWEEN_CLOCK_CHECKS // (1 + len(pattern.values))
        for first in range(0, iterations, iterations_per_call):
            end = min(first + iterations_per_call, iterations)
            iterate(pattern.starts, pattern.values, values, primal, dual, nonzero_columns, first, end)
            stop.do_chores()
            if stop.is_due:
                break

    def _active_columns(self, spare_columns: int | None) -> Array:
        """Return the columns with x > 0, and the `spare_columns` others of best reduced cost (all, if that is None).

        They are sorted by their number of entries.
        """
        by_length = self._columns_by_length
        if spare_columns is None:
            return by_length
        unused = np.flatnonzero(self.x == 0)
        if len(unused) <= spare_columns:
            return by_length

        costs = np.empty(len(self.x))
        column_costs(*self._pattern, self._values, self.y, costs)
        reduced_costs = (costs - self._objective)[unused]
        best_unused = unused[np.argpartition(reduced_costs, spare_columns)[:spare_columns]]
        is_active = self.x > 0
        is_active[best_unused] = True
        return by_length[is_active[by_length]]

    def _norm_ratio(self, x: Array, y: Array, default: float) -> float:
        """Return ||y|| / ||x||, or `default` if either norm is negligible.

        Both are weighted Euclidean norms: the square of each component is divided by that component's step size.
        """
        primal_norm = np.sqrt((x * x / self._column_step_sizes).sum())
        dual_norm = np.sqrt((y * y / self._row_step_sizes).sum())
        if primal_norm > NEGLIGIBLE * self.x.sum() and dual_norm > NEGLIGIBLE:
            return dual_norm / primal_norm
        return default
