"""Linear programs too large for the simplex method: maximise worth·x, with every row <= its limit and x >= 0."""

import numpy as np

from instances.ragged import Array, runs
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
        sizes, self.owners, self.ones = np.abs(columns.values), columns.pattern.owners, (columns.values == 1).all()
        self.row_steps = 1 / np.maximum(np.bincount(columns.pattern.values, sizes, len(y)), 1e-9)
        self.column_steps = 1 / np.maximum(np.bincount(self.owners, sizes, len(x)), 1e-9)
        self.weight = self._balance(x, y) or 1.0

    def improve(self, stop: Stop, iterations: int = ROUND, spare: int | None = None) -> None:
        """One round, cut short if it is time to stop. Of the columns at 0, only the best `spare` may take part."""
        active = self._active(spare)
        pattern, entries = self.columns.pattern.take(active), self.columns.values
        values = None if self.ones else entries[runs(self.columns.pattern.starts[active], pattern.sizes)]
        x, y = self.x[active], self.y
        primal = Side(self.worth[active], self.column_steps[active] / self.weight, x, x.copy(), x.copy())
        dual = Side(self.limits, self.row_steps * self.weight, y, y.copy(), y.copy())
        at_once = 1 + _SLICE // (1 + len(pattern.values))
        for first in range(0, iterations, at_once):
            iterate(*pattern, values, primal, dual, np.zeros(len(y)), first, min(first + at_once, iterations))
            if stop.is_due:
                break
        result = np.bincount(active, primal.result, len(self.x))
        seen = self._balance(result - self.x, dual.result - y) or self.weight
        self.weight, self.x, self.y = self.weight * (seen / self.weight) ** _ADAPTING, result, dual.result

    def _active(self, spare: int | None) -> Array:
        """In order of length, so that the processor predicts where each ends."""
        (pattern, values), active = self.columns, np.arange(len(self.x))
        if spare is not None and (room := np.count_nonzero(self.x) + spare) < len(active):
            reduced = np.bincount(self.owners, values * self.y[pattern.values], len(active)) - self.worth
            active = np.sort(np.argpartition(np.where(self.x > 0, -np.inf, reduced), room)[:room])
        return active[np.argsort(pattern.sizes[active], kind="stable")]

    def _balance(self, x: Array, y: Array) -> float:
        """The size of `y` over that of `x`, or 0 if either is nothing."""
        primal, dual = np.sqrt((x * x / self.column_steps).sum()), np.sqrt((y * y / self.row_steps).sum())
        return dual / primal if primal > 1e-12 * self.x.sum() and dual > 1e-12 else 0.0
