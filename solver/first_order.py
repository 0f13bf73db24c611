"""Linear programs too large for the simplex method: maximise worth·x, with every row <= its limit and x >= 0."""

import numpy as np

from instances.ragged import Array, runs
from solver.cbc import Matrix
from solver.kernels.first_order import Side, column_costs, iterate
from solver.stop import Stop

ROUND = 100  # iterations between restarts, and between checks of the error, which cost a few of them
_ADAPTING = 0.3  # how far a restart moves the primal weight; all the way makes it swing
_SLICE = 5 * 10**7  # entries read between looks at the clock


class FirstOrder:
    """Primal-dual hybrid gradient with diagonal steps (Pock and Chambolle, 2011), from the guesses `x` and `y`."""

    def __init__(self, columns: Matrix, worth: Array, limits: Array, x: Array, y: Array) -> None:
        self.columns, self.worth, self.limits, self.x, self.y = columns, worth, limits, x, y
        sizes, self.entries = np.abs(columns.values), None if (columns.values == 1).all() else columns.values
        self.by_length = np.argsort(columns.pattern.sizes, kind="stable")  # so the processor predicts where each ends
        self.row_steps = 1 / np.maximum(np.bincount(columns.pattern.values, sizes, len(y)), 1e-9)
        self.column_steps = 1 / np.maximum(np.bincount(columns.pattern.owners, sizes, len(x)), 1e-9)
        self.weight = self._balance(x, y) or 1.0

    def improve(self, stop: Stop, iterations: int = ROUND, spare: int | None = None) -> None:
        """One round, cut short if it is time to stop. Of the columns at 0, only the best `spare` may take part."""
        active = self._active(spare)
        pattern, entries = self.columns.pattern.take(active), self.entries
        values = None if entries is None else entries[runs(self.columns.pattern.starts[active], pattern.sizes)]
        x, y = self.x[active], self.y
        primal = Side(self.worth[active], self.column_steps[active] / self.weight, x, x.copy(), x.copy(), 0 * x)
        dual = Side(self.limits, self.row_steps * self.weight, y, y.copy(), y.copy(), 0 * y)
        at_once = 1 + _SLICE // (1 + len(pattern.values))
        for first in range(0, iterations, at_once):
            iterate(
                *pattern, values, primal, dual, np.empty(len(x), np.uint32), first, min(first + at_once, iterations)
            )
            if stop.is_due:
                break
        result = np.bincount(active, primal.result, len(self.x))
        seen = self._balance(result - self.x, dual.result - y) or self.weight
        self.weight, self.x, self.y = self.weight * (seen / self.weight) ** _ADAPTING, result, dual.result

    def _active(self, spare: int | None) -> Array:
        if spare is None or len(unused := np.flatnonzero(self.x == 0)) <= spare:
            return self.by_length
        column_costs(*self.columns.pattern, self.entries, self.y, prices := np.empty(len(self.x)))
        active = self.x > 0
        active[unused[np.argpartition((prices - self.worth)[unused], spare)[:spare]]] = True
        return self.by_length[active[self.by_length]]

    def _balance(self, x: Array, y: Array) -> float:
        """The size of `y` over that of `x`, or 0 if either is nothing."""
        primal, dual = np.sqrt((x * x / self.column_steps).sum()), np.sqrt((y * y / self.row_steps).sum())
        return dual / primal if primal > 1e-12 * self.x.sum() and dual > 1e-12 else 0.0
