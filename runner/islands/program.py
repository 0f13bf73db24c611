"""A linear program that lives in the master's process."""

from collections.abc import Callable, Sequence

import numpy as np

from instances.ragged import Array
from solver.cbc import Matrix
from solver.stop import Stop

Changes = list[tuple[str, tuple]]


class RemoteProgram:
    """Collects changes, and sends them with the next solve."""

    def __init__(self, solve: Callable[["RemoteProgram", Changes, Stop], tuple[Array, Array]]) -> None:
        self.solve = solve
        self.changes: Changes = []
        self.columns = 0

    def add_columns(self, costs: Array, entries: Matrix | None = None) -> Array:
        self.changes.append(("add_columns", (costs, entries)))
        self.columns += len(costs)
        return np.arange(self.columns - len(costs), self.columns)

    def add_rows(self, limits: Array, entries: Matrix) -> None:
        self.changes.append(("add_rows", (limits, entries)))

    def remove_columns(self, columns: Sequence[int]) -> None:
        self.changes.append(("remove_columns", (columns,)))
        self.columns -= len(columns)

    def relax(self, stop: Stop) -> tuple[Array, Array]:
        changes, self.changes = self.changes, []
        return self.solve(self, changes, stop)
