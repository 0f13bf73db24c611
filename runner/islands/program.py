"""Changes to a linear program, recorded so that they can be made in another process."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.cbc import Matrix, Program


class AddColumns(NamedTuple):
    costs: Array
    entries: Matrix | None


class AddRows(NamedTuple):
    limits: Array
    entries: Matrix


class RemoveColumns(NamedTuple):
    columns: Sequence[int]


Change = AddColumns | AddRows | RemoveColumns


class RecordedProgram:
    """Stands in for a linear program: it records added rows and added or removed columns, to be applied later."""

    def __init__(self) -> None:
        self.changes: list[Change] = []
        self.column_count = 0

    def add_columns(self, costs: Array, entries: Matrix | None = None) -> Array:
        self.changes.append(AddColumns(costs, entries))
        self.column_count += len(costs)
        return np.arange(self.column_count - len(costs), self.column_count)

    def add_rows(self, limits: Array, entries: Matrix) -> None:
        self.changes.append(AddRows(limits, entries))

    def remove_columns(self, columns: Sequence[int]) -> None:
        self.changes.append(RemoveColumns(columns))
        self.column_count -= len(columns)


def apply_changes(program: Program, changes: Sequence[Change]) -> None:
    for change in changes:
        if isinstance(change, AddColumns):
            program.add_columns(*change)
        elif isinstance(change, AddRows):
            program.add_rows(*change)
        else:
            program.remove_columns(*change)
