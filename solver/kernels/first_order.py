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
    scratch: Array  # all 0 at first


@inlined
def _entry(values: Array | None, at: int) -> float:
    if values is None:
        return 1.0
    return values[at]


@kernel
def column_costs(starts: Array, rows: Array, values: Array | None, y: Array, out: Array) -> None:
    """Each column's product with `y`. Without `values`, all entries are 1."""
    for column in range(len(out)):
        total = 0.0
        for at in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            total += _entry(values, at) * y[rows[at]]
        out[column] = total


@kernel
def iterate(
    starts: Array, rows: Array, values: Array | None, primal: Side, dual: Side, live: Array, first: int, last: int
) -> None:
    """Run these iterations of a round. Each step is a pass of its own, so that no branch depends on a price."""
    reflected, use = primal.scratch, dual.scratch
    for k in range(first, last):
        trust, count = (k + 1) / (k + 2), 0
        column_costs(starts, rows, values, dual.point, reflected)
        for column in range(len(reflected)):
            moved = max(0.0, primal.point[column] + primal.step[column] * (primal.limit[column] - reflected[column]))
            primal.result[column], reflected[column] = moved, 2 * moved - primal.point[column]
            primal.point[column] = trust * reflected[column] + (1 - trust) * primal.anchor[column]
        for column in range(len(reflected)):
            live[count] = column
            count += reflected[column] != 0
        for column in live[:count]:
            amount = reflected[column]
            for at in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
                use[rows[at]] += _entry(values, at) * amount
        for row in range(len(use)):
            moved = max(0.0, dual.point[row] + dual.step[row] * (use[row] - dual.limit[row]))
            dual.result[row], use[row] = moved, 0.0
            dual.point[row] = trust * (2 * moved - dual.point[row]) + (1 - trust) * dual.anchor[row]
