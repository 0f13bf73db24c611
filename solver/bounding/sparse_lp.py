"""A sparse linear program that is written down in groups of rows, and solved by CBC or by a first-order method."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.cbc import Matrix, Program
from solver.first_order import FirstOrder
from solver.stop import Stop


class Terms(NamedTuple):
    """Entries of an LP's matrix: row `rows[k]` has the coefficient `coefficients[k]` in column `columns[k]`.

    A single column or a single coefficient serves for every k.
    """

    rows: Array
    columns: Array
    coefficients: Array | float


class SparseLp:
    """The program  maximise worth @ x  subject to  A @ x <= limits  and  x >= 0.  It starts with no rows or columns."""

    def __init__(self) -> None:
        self._worth = np.zeros(0)
        self._limits = np.zeros(0)
        self._terms: list[Terms] = []

    @property
    def nonzero_count(self) -> int:
        """The number of entries in the matrix A."""
        return sum(len(terms.rows) for terms in self._terms)

    def add_columns(self, count: int, worth: float = 0.0) -> Array:
        """Add `count` variables, each with the coefficient `worth` in the objective, and return their indices."""
        first = len(self._worth)
        self._worth = np.append(self._worth, np.full(count, worth))
        return np.arange(first, first + count)

    def add_rows(self, *left_side: Terms, limits: Array) -> Array:
        """Add one row  (sum of its terms) <= limit  for each of `limits`, and return the indices of the new rows.

        The terms number the new rows from 0.
        """
        first = len(self._limits)
        self._limits = np.append(self._limits, limits)
        self._terms += [Terms(rows + first, columns, coefficients) for rows, columns, coefficients in left_side]
        return np.arange(first, len(self._limits))

    def solve_by_simplex(self, stop: Stop) -> tuple[Array, Array]:
        """Return an optimal x and the rows' dual prices. Raises SolverFailure if CBC finds no optimum."""
        program = Program.linear()
        program.add_columns(-self._worth)  # CBC minimises
        program.add_rows(self._limits, Matrix.of(len(self._limits), *self._terms))
        return program.solve_lp(stop)

    def first_order_method(self) -> FirstOrder:
        """Return a first-order method for this program, with all primal and dual variables starting at 0."""
        transposed = [(columns, rows, coefficients) for rows, columns, coefficients in self._terms]
        matrix = Matrix.of(len(self._worth), *transposed)
        return FirstOrder(matrix, self._worth, self._limits, np.zeros(len(self._worth)), np.zeros(len(self._limits)))
