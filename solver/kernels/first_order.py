"""The iterations of the primal-dual hybrid gradient method (PDHG), for: maximise c·x subject to A x <= b and x >= 0.

solver/first_order.py describes the method and its step sizes. An *epoch* is the run of iterations between two restarts.

The matrix A is given by columns. Column j has its entries in the rows `rows[starts[j] : starts[j + 1]]`, and their
values are at the same positions in `values`. If `values` is None, every entry is 1.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.compiler import inlined, kernel


class Variables(NamedTuple):
    """The state of the primal variables x or the dual variables y, from one restart to the next (an *epoch*)."""

    coefficient: Array  # each variable's coefficient in its own objective: c for x, and b for y
    step_size: Array
    anchor: Array  # the values at the start of the epoch, towards which the Halpern iteration pulls
    point: Array  # the current iterate, which may have negative components
    result: Array  # the values after the last projected gradient update, which are never negative
    scratch: Array  # working space for `iterate`, which must be all 0 at the start of the epoch

    @staticmethod
    def starting_at(start: Array, coefficient: Array, step_size: Array) -> "Variables":
        """Return the state for a restart from the point `start`. The iterations do not change that array."""
        return Variables(coefficient, step_size, start, start.copy(), start.copy(), np.zeros_like(start))


@inlined
def _entry(values: Array | None, position: int) -> float:
    if values is None:
        return 1.0
    return values[position]


@kernel
def column_costs(starts: Array, rows: Array, values: Array | None, y: Array, out: Array) -> None:
    """Write A^T y to `out`: for each column of the sparse matrix A, the sum of its entries times their rows' `y`.

    Column j has the entries at positions `starts[j]` to `starts[j + 1] - 1` of `rows` and `values`. If `values` is
    None, every entry is 1.
    """
    for column in range(len(out)):
        total = 0.0
        # Unsigned positions spare the compiled code its test for a negative index.
        for position in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            total += _entry(values, position) * y[rows[position]]
        out[column] = total


@kernel
def iterate(
    starts: Array,
    rows: Array,
    values: Array | None,
    primal: Variables,
    dual: Variables,
    nonzero_columns: Array,
    first: int,
    end: int,
) -> None:
    """Run iterations `first` to `end - 1` of PDHG, counted from its last restart. Update `primal` and `dual` in place.

    `starts`, `rows` and `values` hold the columns of A. `nonzero_columns` is working space with one place for each
    column. Each part of an iteration is a loop of its own, so that no loop has a branch that is hard to predict.
    """
    # These two names share one array: the primal update overwrites A^T y with 2 x' - x, where x' is the new x.
    costs = primal.scratch
    reflected = primal.scratch
    row_totals = dual.scratch
    for iteration in range(first, end):
        # The Halpern iteration gives this weight to the reflected point, and the rest to the anchor.
        weight = (iteration + 1) / (iteration + 2)

        # The primal update is x' = max(0, x + step_size * (c - A^T y)), and the reflected point is 2 x' - x.
        column_costs(starts, rows, values, dual.point, costs)
        for column in range(len(reflected)):
            gradient = primal.coefficient[column] - costs[column]
            updated = max(0.0, primal.point[column] + primal.step_size[column] * gradient)
            reflection = 2 * updated - primal.point[column]
            primal.result[column] = updated
            reflected[column] = reflection
            primal.point[column] = weight * reflection + (1 - weight) * primal.anchor[column]

        # Compute row_totals = A (2 x' - x), from only the columns whose reflected value is not 0.
        nonzero_count = 0
        for column in range(len(reflected)):
            nonzero_columns[nonzero_count] = column
            nonzero_count += reflected[column] != 0
        for column in nonzero_columns[:nonzero_count]:
            amount = reflected[column]
            for position in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
                row_totals[rows[position]] += _entry(values, position) * amount

        # The dual update is y' = max(0, y + step_size * (row_totals - b)). The loop also clears row_totals.
        for row in range(len(row_totals)):
            gradient = row_totals[row] - dual.coefficient[row]
            updated = max(0.0, dual.point[row] + dual.step_size[row] * gradient)
            dual.result[row] = updated
            row_totals[row] = 0.0
            dual.point[row] = weight * (2 * updated - dual.point[row]) + (1 - weight) * dual.anchor[row]
