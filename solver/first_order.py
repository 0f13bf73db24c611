"""Linear programs too large for the simplex method: maximise worth·x, with every row <= its limit and x >= 0."""

import numpy as np

from instances.ragged import Array
from solver.cbc import Matrix
from solver.kernels.first_order import Side, iterate
from solver.stop import Stop

ROUND = 100  # iterations between restarts, and between checks of the error, which cost a few of them
_ADAPTING = 0.3  # how far a restart moves the primal weight; all the way makes it swing
_SLICE = 5 * 10**7  # entries read between looks at the clock


class FirstOrder:
    """Primal-dual hybrid gradient with diagonal steps (Pock and Chambolle, 2011), from the guesses `x` and `y`."""

    def __init__(self, columns: Matrix, worth: Array, limits: Array, x: Array, y: Array) -> None:
        self.columns, self.worth, self.limits, self.x, self.y = columns, worth, limits, x, y
        sizes = np.abs(columns.values)
        self.row_steps = 1 / np.maximum(np.bincount(columns.pattern.values, sizes, len(y)), 1e-9)
        self.column_steps = 1 / np.maximum(np.bincount(columns.pattern.owners, sizes, len(x)), 1e-9)
        self.weight = self._balance(x, y) or 1.0

    def improve(self, stop: Stop, iterations: int = ROUND) -> None:
        """One round, which is cut short if it is time to stop."""
        x, y, (pattern, values) = self.x, self.y, self.columns
        primal = Side(self.worth, self.column_steps / self.weight, x, x.copy(), x.copy())
        dual = Side(self.limits, self.row_steps * self.weight, y, y.copy(), y.copy())
        at_once = 1 + _SLICE // (1 + len(values))
        for first in range(0, iterations, at_once):
            iterate(*pattern, values, primal, dual, np.zeros(len(y)), first, min(first + at_once, iterations))
            if stop.is_due:
                break
        seen = self._balance(primal.result - x, dual.result - y) or self.weight
        self.weight, self.x, self.y = self.weight * (seen / self.weight) ** _ADAPTING, primal.result, dual.result

    def _balance(self, x: Array, y: Array) -> float:
        """The size of `y` over that of `x`, or 0 if either is nothing."""
        primal, dual = np.sqrt((x * x / self.column_steps).sum()), np.sqrt((y * y / self.row_steps).sum())
        return dual / primal if primal > 1e-12 * self.x.sum() and dual > 1e-12 else 0.0
