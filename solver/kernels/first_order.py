"""Primal-dual hybrid gradient with Halpern's reflection (Lu and Yang, 2024), for max c·x, Ax <= b, x >= 0."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.compiler import inlined, kernel


class Side(NamedTuple):
    """The primal or the dual half of an iterate."""

    limit: Array  # c, or b
    step: Array
    anchor: Array  # where the round began
    point: Array
    result: Array


@inlined
def _entry(values: Array | None, at: np.uint64) -> float:
    if values is None:
        return 1.0
    return values[at]


@kernel
def iterate(
    starts: Array, rows: Array, values: Array | None, primal: Side, dual: Side, use: Array, first: int, last: int
) -> None:
    """Run these iterations of a round, by columns. Without `values`, all entries are 1. `use` is scratch space."""
    for k in range(first, last):
        trust = (k + 1) / (k + 2)
        for row in range(len(use)):
            use[row] = 0.0
        for column in range(len(primal.point)):
            column_rows = rows[starts[column] : starts[column + 1]]
            start = np.uint64(starts[column])
            price = 0.0
            for at in range(len(column_rows)):
                price += _entry(values, start + np.uint64(at)) * dual.point[column_rows[at]]
            moved = max(0.0, primal.point[column] + primal.step[column] * (primal.limit[column] - price))
            reflected = 2 * moved - primal.point[column]
            if reflected != 0:
                for at in range(len(column_rows)):
                    use[column_rows[at]] += _entry(values, start + np.uint64(at)) * reflected
            primal.result[column] = moved
            primal.point[column] = trust * reflected + (1 - trust) * primal.anchor[column]
        for row in range(len(use)):
            moved = max(0.0, dual.point[row] + dual.step[row] * (use[row] - dual.limit[row]))
            dual.result[row] = moved
            dual.point[row] = trust * (2 * moved - dual.point[row]) + (1 - trust) * dual.anchor[row]
