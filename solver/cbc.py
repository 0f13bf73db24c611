"""Linear and integer programs, solved by the CBC library that comes with python-mip.

This module calls python-mip's C bindings directly, and passes rows, columns and solutions as whole arrays. python-mip's
own interface makes a Python object for each coefficient, which would take longer than solving the program does.

CBC aborts the process if it is given an empty row. So every program has a *padding column*, which is fixed at 0, and in
which an empty row gets its one entry. It is CBC's column 0 and is hidden from callers: their column j is CBC's j + 1.
"""

import ctypes
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, TypeAlias

import mip
import numpy as np
from mip.cbc import cbclib, ffi
from numpy.typing import ArrayLike

from instances.ragged import Array, Ragged
from solver.stop import Stop, Stopped
from solver.tolerances import LP_TOLERANCE, MIP_ABSOLUTE_GAP

# CBC's library has these two functions, but python-mip does not declare them.
ffi.cdef("Cbc_Model *Cbc_clone(Cbc_Model *model); int Cbc_getNodeCount(Cbc_Model *model);")

# A pointer into C. cffi has no static types.
_Pointer: TypeAlias = Any

_LIBC = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)

# Values that CBC's C interface takes or returns
_CONTINUOUS = b"\0"
_INTEGER = b"\1"
_FALSE = b"\0"
_LESS_OR_EQUAL = b"L"
_NO_UPPER_BOUND = 1e300
_LARGEST_INT = 2**31 - 1
_LP_OPTIMAL = 0
_LP_OUT_OF_TIME = 1

# The shortest time limit that CBC is given, in seconds. It applies when the caller has no time left.
_LEAST_SECONDS = 0.001

# The longest time limit that CBC is given, in seconds. It applies when the caller has no time limit.
_MOST_SECONDS = 1e8

# A call into CBC cannot be interrupted. An LP with at least this many columns may keep a user waiting, so it is solved
# on a thread that can be abandoned.
_COLUMNS_FOR_A_THREAD = 1000

# When time runs out, CBC may wrongly report that its search is complete. So that report is believed only if the search
# took less than this share of its time limit.
_TRUSTED_TIME_SHARE = 0.95


class SolverFailure(Exception):
    """CBC gave no usable answer, or the process in which it ran has died."""


class Matrix(NamedTuple):
    """A sparse matrix, stored line by line. Its lines are either its rows or its columns, as the caller chooses."""

    pattern: Ragged  # for each line, the indices at which it has an entry
    values: Array  # the value of each entry, in the order of `pattern.values`

    @staticmethod
    def of(count: int, *blocks: tuple[ArrayLike, ArrayLike, ArrayLike]) -> "Matrix":
        """Build a matrix of `count` lines from blocks of entries.

        A block is (lines, indices, values), and its entry k lies in line `lines[k]` at index `indices[k]`. One or two
        of the three may be scalars, which then hold for the whole block. For example, `Matrix.of(2, ([0, 1], 5, -1))`
        has -1 at index 5 of both its lines.
        """
        broadcast = [np.broadcast_arrays(*block) for block in blocks]
        lines, indices, values = map(np.concatenate, zip(*broadcast, strict=True))
        order = np.argsort(lines, kind="stable")
        pattern = Ragged.from_sizes(np.bincount(lines, minlength=count), indices[order])
        return Matrix(pattern, values[order].astype(float, copy=False))


class IntegerResult(NamedTuple):
    """What `Program.optimise` found and proved."""

    solutions: list[Array]  # the integer solutions that were found, with the best one first
    bound: float  # no solution has a lower objective than this; it is minus infinity if the search is not complete
    complete: bool  # whether the search proved its best solution optimal, or proved that none is below the cutoff
    nodes: int  # how many nodes of the search tree were visited


class LinearProgram(Protocol):
    """A linear program that can be changed between solves: minimise costs·x subject to A x <= limits and x >= 0.

    `Program` implements it in this process. Another implementation may pass the calls on to another process.
    """

    def add_columns(self, costs: Array, entries: Matrix | None = None) -> Array:
        """Add one column for each of `costs`, and return their indices. `entries` holds each one's coefficients."""

    def add_rows(self, limits: Array, entries: Matrix) -> None:
        """Add one row for each of `limits`. `entries` holds the new rows' coefficients, row by row."""

    def remove_columns(self, columns: Sequence[int]) -> None:
        """Remove these columns. The other columns keep their order, and are numbered afresh from 0."""

    def solve_lp(self, stop: Stop) -> tuple[Array, Array]:
        """Solve the program, and return the optimal x and each row's dual price. Neither is ever negative.

        The method raises Stopped when the time is up, and SolverFailure if it finds no optimum for another reason.
        """


class Program:
    """A program in CBC: minimise costs·x subject to A x <= limits and 0 <= x <= upper.

    Create one with `Program.linear` or `Program.integer`. The attributes `rows` and `columns` count its rows and
    columns.
    """

    def __init__(self, handle: _Pointer, model: mip.Model | None = None) -> None:
        """Wrap the CBC model `handle`. For an integer program, `model` is the python-mip model that owns `handle`."""
        self.rows = 0
        self.columns = 0
        self._handle = handle
        self._model = model
        self._columns_ever_added = 0  # numbers the columns' names, so that no name is used twice
        cbclib.Cbc_storeNameIndexes(handle, _FALSE)
        cbclib.Cbc_setLogLevel(handle, 0)
        cbclib.Cbc_setPrimalTolerance(handle, LP_TOLERANCE)
        cbclib.Cbc_setDualTolerance(handle, LP_TOLERANCE)

    @staticmethod
    def integer(cuts: bool = False) -> "Program":
        """Return an empty program that is to be solved with `optimise`.

        `cuts` lets CBC generate cutting planes. On pricing problems they cost more time than they save.
        """
        model = mip.Model(solver_name=mip.CBC)
        model.verbose = 0
        model.cuts = -1 if cuts else 0  # for python-mip, -1 is "automatic" and 0 is "off"
        program = Program(model.solver._model, model)
        program._add_fixed_column(b"padding", value=0, cost=0)
        return program

    @staticmethod
    def linear() -> "Program":
        """Return an empty program that is to be solved with `solve_lp` or `solve_lp_within`.

        The first solve of a new CBC model is slow and prints, so this copies a model that has been solved once.
        """
        handle = cbclib.Cbc_clone(_empty_solved_program()._handle)
        return Program(ffi.gc(handle, cbclib.Cbc_deleteModel))

    def add_columns(
        self, costs: Array, entries: Matrix | None = None, upper: float = np.inf, integer: bool = False
    ) -> Array:
        """Add one column for each of `costs`, and return the new columns' indices.

        `entries` holds each new column's coefficients in the existing rows. Without it, the columns are
        empty. Each new variable lies between 0 and `upper`, and must be a whole number if `integer` is true.
        """
        if entries is None:
            entries = Matrix(Ragged.of([()] * len(costs)), np.zeros(0))
        rows, values = _as_c_arrays(entries, index_offset=0)
        kind = _INTEGER if integer else _CONTINUOUS
        upper = min(upper, _NO_UPPER_BOUND)
        for cost, (start, end) in zip(costs.tolist(), pairwise(entries.pattern.starts.tolist()), strict=False):
            self._columns_ever_added += 1
            name = b"c%d" % self._columns_ever_added
            cbclib.Cbc_addCol(self._handle, name, 0, upper, cost, kind, end - start, rows + start, values + start)
        self.columns += len(costs)
        return np.arange(self.columns - len(costs), self.columns)

    def add_rows(self, limits: Array, entries: Matrix) -> None:
        """Add the row `entries[i]·x <= limits[i]` for each i. A row may be empty."""
        handle = self._handle
        columns, values = _as_c_arrays(entries, index_offset=1)  # CBC's column 0 is a dummy that callers do not see
        for limit, (start, end) in zip(limits.tolist(), pairwise(entries.pattern.starts.tolist()), strict=False):
            self.rows += 1
            name = b"r%d" % self.rows
            if start == end:
                # CBC aborts on an empty row, so the row gets an entry in the dummy column, whose value is always 0.
                cbclib.Cbc_addRow(handle, name, 1, [0], [1.0], _LESS_OR_EQUAL, limit)
            else:
                cbclib.Cbc_addRow(handle, name, end - start, columns + start, values + start, _LESS_OR_EQUAL, limit)

    def remove_columns(self, columns: Sequence[int]) -> None:
        """Remove these columns. The other columns keep their order, and are numbered afresh from 0."""
        cbclib.Cbc_deleteCols(self._handle, len(columns), [column + 1 for column in columns])
        self.columns -= len(columns)

    def solve_lp(self, stop: Stop) -> tuple[Array, Array]:
        """Solve the linear program from its last basis, and return the optimal x and each row's dual price.

        The method raises Stopped when the time is up or the user interrupts, and SolverFailure if CBC finds no optimum.
        """
        stop.poll()
        solve = partial(self.solve_lp_within, stop.remaining)
        result = solve() if self.columns < _COLUMNS_FOR_A_THREAD else stop.wait_for(solve)
        if result is None:
            raise Stopped("time limit")
        return result

    def solve_lp_within(self, seconds: float) -> tuple[Array, Array] | None:
        """Solve the linear program from its last basis, in a call that cannot be interrupted.

        The result is the optimal x and each row's dual price, neither of which is ever negative. It is None if CBC
        needs more than `seconds`. The method raises SolverFailure if CBC finds no optimum for another reason.
        """
        cbclib.Cbc_setMaximumSeconds(self._handle, _time_limit(seconds))
        status = cbclib.Cbc_resolve(self._handle)
        if status == _LP_OUT_OF_TIME:
            return None
        if status != _LP_OPTIMAL:
            raise SolverFailure(f"CBC ended a linear program with status {status}")
        solution = self._read_solution(cbclib.Cbc_getColSolution(self._handle))
        # In a minimisation, the dual value of a "<=" row is at most 0. The row's price is minus that value.
        prices = -_read_doubles(cbclib.Cbc_getRowPrice(self._handle), self.rows)
        return np.maximum(solution, 0), np.maximum(prices, 0)

    def optimise(self, cutoff: float, seconds: float, nodes: float = np.inf, first: bool = False) -> IntegerResult:
        """Search by branch and bound for the best integer solution whose objective is below `cutoff`.

        The search ends after `seconds`, after `nodes` nodes or, if `first` is true, at the first solution. The program
        must come from `Program.integer`, and can be optimised only once. The method raises SolverFailure if CBC fails.
        """
        seconds = _time_limit(seconds)
        # CBC rounds its cutoff to six digits, which can prune the optimum. So the constant -cutoff is added to the
        # objective, as the cost of a column that is fixed at 1, and CBC gets a cutoff of exactly 0.
        self._add_fixed_column(b"shift", value=1, cost=-cutoff)
        cbclib.Cbc_setCutoff(self._handle, 0.0)

        started = time.perf_counter()
        status = self._branch_and_bound(seconds, nodes, first)
        if status in (mip.OptimizationStatus.ERROR, mip.OptimizationStatus.UNBOUNDED):
            raise SolverFailure(f"CBC ended an integer program as {status.name}")
        has_solutions = status in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE)
        solutions = self._integer_solutions() if has_solutions else []
        visited = cbclib.Cbc_getNodeCount(self._handle)

        # CBC can mistake an LP that its time limit cut short for an infeasible LP. So a search that ended near the
        # time limit proves nothing, whatever its status.
        is_trusted = time.perf_counter() - started < _TRUSTED_TIME_SHARE * seconds
        if is_trusted and status == mip.OptimizationStatus.INFEASIBLE:
            return IntegerResult([], cutoff, complete=True, nodes=visited)
        if is_trusted and status == mip.OptimizationStatus.OPTIMAL:
            bound = cutoff + min(0.0, cbclib.Cbc_getObjValue(self._handle))
            return IntegerResult(solutions, bound, complete=True, nodes=visited)
        return IntegerResult(solutions, -np.inf, complete=False, nodes=visited)

    def _branch_and_bound(self, seconds: float, nodes: float, first: bool) -> mip.OptimizationStatus:
        model = self._model
        assert model is not None
        model.threads = 0
        model.integer_tol = LP_TOLERANCE
        model.max_mip_gap = 0.0
        model.max_mip_gap_abs = MIP_ABSOLUTE_GAP
        cbclib.Cbc_setIntParam(self._handle, cbclib.INT_PARAM_ELAPSED_TIME, 1)  # the time limit is in wall-clock time
        cbclib.Cbc_setMaximumSeconds(self._handle, seconds)
        cbclib.Cbc_setMaximumNodes(self._handle, int(min(nodes, _LARGEST_INT)))
        cbclib.Cbc_setMaximumSolutions(self._handle, 1 if first else _LARGEST_INT)
        return model.solver.optimize()

    def _integer_solutions(self) -> list[Array]:
        """Return the best solution, followed by the others that CBC saved during its search."""
        solutions = [self._read_solution(cbclib.Cbc_getColSolution(self._handle))]
        for index in range(1, cbclib.Cbc_numberSavedSolutions(self._handle)):
            solutions.append(self._read_solution(cbclib.Cbc_savedSolution(self._handle, index)))
        return solutions

    def _add_fixed_column(self, name: bytes, value: float, cost: float) -> None:
        """Add an empty column whose variable is fixed at `value`. It is not counted in `columns`."""
        cbclib.Cbc_addCol(self._handle, name, value, value, cost, _CONTINUOUS, 0, ffi.NULL, ffi.NULL)

    def _read_solution(self, pointer: _Pointer) -> Array:
        """Copy a solution out of CBC, without its first value, which belongs to a dummy column hidden from callers."""
        return _read_doubles(pointer, self.columns + 1)[1:]


def _time_limit(seconds: float) -> float:
    return min(max(seconds, _LEAST_SECONDS), _MOST_SECONDS)


def _as_c_arrays(entries: Matrix, index_offset: int) -> tuple[_Pointer, _Pointer]:
    """Return the entries' indices, with `index_offset` added, and their values, as two C arrays.

    A pointer such as `array + start` does not keep the memory alive, so the caller must hold on to both arrays.
    """
    indices = entries.pattern.values.astype(np.int32) + np.int32(index_offset)
    return ffi.from_buffer("int[]", indices), ffi.from_buffer("double[]", entries.values)


def _read_doubles(pointer: _Pointer, count: int) -> Array:
    return np.frombuffer(ffi.buffer(pointer, 8 * count)).copy()


@cache
def _empty_solved_program() -> Program:
    """Return an empty program that has been solved once. New LPs copy it, since a first solve is slow and prints."""
    program = Program.integer()
    with _stdout_silenced():
        cbclib.Cbc_resolve(program._handle)
    return program


@contextmanager
def _stdout_silenced() -> Iterator[None]:
    """Discard all that is written to the process's standard output inside the block, even by C code."""
    _LIBC.fflush(None)
    stdout = os.dup(1)
    null_device = os.open(os.devnull, os.O_WRONLY)
    os.dup2(null_device, 1)
    try:
        yield
    finally:
        _LIBC.fflush(None)
        os.dup2(stdout, 1)
        os.close(stdout)
        os.close(null_device)
