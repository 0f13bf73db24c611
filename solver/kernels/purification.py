"""Moves a feasible solution of  maximise sum(x)  subject to  A x <= b  and  x >= 0  to a vertex that is no worse.

This is the primal push of an LP solver's crossover (Megiddo, 1991), on a dense simplex tableau. The basis starts as the
slack variables. Each column in turn is moved in the direction that does not lower the objective, until it reaches 0 or
a basic variable does. In the second case it takes that variable's place in the basis.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.compiler import inlined, kernel
from solver.tolerances import LEAST_PIVOT, NEGLIGIBLE

# In `Tableau.basis`, this stands for the row's own slack variable.
SLACK = -1


class Tableau(NamedTuple):
    """The simplex tableau with which `push` moves a feasible solution of an LP to a vertex, one column at a time.

    A column's *turn* is when `push` processes it. After that, its part of `entries` is no longer kept up to date.
    """

    entries: Array  # [column, row]: how fast the row's basic variable falls as the column's variable rises
    gain: Array  # [column]: how fast the objective rises as the column's variable rises
    x: Array  # [column]: its value before its turn
    basis: Array  # [row]: the column that is basic in it, or SLACK
    value: Array  # [row]: the value of its basic variable


@kernel
def push(tableau: Tableau, first: int, end: int) -> None:
    """Move the variable of each column in `range(first, end)` until it is 0 or basic, never lowering the objective."""
    value = tableau.value
    for column in range(first, end):
        entries = tableau.entries[column]
        direction = 1.0 if tableau.gain[column] > NEGLIGIBLE else -1.0
        step = np.inf if direction > 0 else tableau.x[column]
        blocking_row = -1
        for row in range(len(value)):
            rate = direction * entries[row]
            if rate > LEAST_PIVOT and value[row] < step * rate:
                step = value[row] / rate
                blocking_row = row
        if step == np.inf:  # only rounding errors can make the program look unbounded, so the column is just left out
            continue
        for row in range(len(value)):
            value[row] = max(value[row] - direction * step * entries[row], 0.0)
        if blocking_row >= 0:
            value[blocking_row] = tableau.x[column] + direction * step
            tableau.basis[blocking_row] = column
            _pivot(tableau, column, blocking_row)


@inlined
def _pivot(tableau: Tableau, column: int, row: int) -> None:
    """Express the columns after `column` in the new basis, in which `column` is basic in `row`."""
    pivot_column = tableau.entries[column]
    for other in range(column + 1, len(tableau.x)):
        entries = tableau.entries[other]
        factor = entries[row] / pivot_column[row]
        if factor != 0:
            for each_row in range(len(entries)):
                entries[each_row] -= factor * pivot_column[each_row]
            entries[row] = factor
            tableau.gain[other] -= factor * tableau.gain[column]
