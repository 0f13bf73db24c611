"""The master's linear program, which moves to a process of its own once that is ready."""

from collections.abc import Sequence

import numpy as np

from instances.ragged import Array
from solver.cbc import Matrix, Program

Changes = list[tuple[str, tuple]]


class Recorded:
    """Collects the changes to a program, so that they can be made elsewhere."""

    def __init__(self) -> None:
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


def changed(program: Program | None, changes: Changes) -> Program:
    program = program or Program.linear()
    for method, arguments in changes:
        getattr(program, method)(*arguments)
    return program
