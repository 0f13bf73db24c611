"""Linear and integer programs on python-mip's CBC.

Rows, columns and solutions cross as whole arrays, through python-mip's C bindings: an object for each
coefficient would cost more than solving does.
"""

import ctypes
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, NamedTuple, Protocol

import mip
import numpy as np
from mip.cbc import cbclib, ffi

from instances.ragged import Array, Ragged
from solver.stop import Stop, Stopped

ffi.cdef("Cbc_Model *Cbc_clone(Cbc_Model *model); int Cbc_getNodeCount(Cbc_Model *model);")
_LIBC = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
_TOLERANCE = 1e-9  # well inside the gap that counts as optimal
_LONGEST = 1e8  # seconds, for no limit
_QUICK_COLUMNS = 1000  # an LP with fewer returns before a user would miss it
_TIMELY = 0.95  # of the limit; a search that ends later may have been cut short by it


class SolverFailure(Exception):
    """CBC gave no usable answer, or its process died."""


class Matrix(NamedTuple):
    """Sparse rows, or sparse columns."""

    pattern: Ragged
    values: Array

    @staticmethod
    def of(count: int, *blocks: tuple[Any, Any, Any]) -> "Matrix":
        """From blocks of (line, index, value), each part an array or a scalar."""
        lines, indices, values = map(np.concatenate, zip(*(np.broadcast_arrays(*b) for b in blocks), strict=True))
        order = np.argsort(lines, kind="stable")
        return Matrix(Ragged.from_sizes(np.bincount(lines, minlength=count), indices[order]), values[order] * 1.0)


class IntegerResult(NamedTuple):
    """The result of an integer program."""

    solutions: list[Array]  # the best first
    bound: float  # on the objective of every solution, those beyond the cutoff too
    complete: bool
    nodes: int


class LinearProgram(Protocol):
    """What the master needs of a `Program`, which may live in another process."""

    def add_columns(self, costs: Array, entries: Matrix | None = None) -> Array: ...

    def add_rows(self, limits: Array, entries: Matrix) -> None: ...

    def remove_columns(self, columns: Sequence[int]) -> None: ...

    def relax(self, stop: Stop) -> tuple[Array, Array]: ...


class Program:
    """Minimise cost·x, with every row <= its limit and 0 <= x <= upper."""

    def __init__(self, handle: Any, model: mip.Model | None = None) -> None:
        """Use `integer` or `linear`. `handle` is a model of CBC that has the padding column and nothing else."""
        self.handle, self.model = handle, model
        self.rows = self.columns = self.named = 0
        cbclib.Cbc_storeNameIndexes(handle, b"\0")
        cbclib.Cbc_setLogLevel(handle, 0)
        cbclib.Cbc_setPrimalTolerance(handle, _TOLERANCE)
        cbclib.Cbc_setDualTolerance(handle, _TOLERANCE)

    @staticmethod
    def integer(cuts: bool = False) -> "Program":
        """A program for `optimise`. On pricing problems, `cuts` cost more time than they save."""
        model = mip.Model(solver_name=mip.CBC)
        model.verbose, model.cuts = 0, -1 if cuts else 0
        program = Program(model.solver._model, model)
        # CBC aborts on empty rows. They get an entry in this column, which is fixed at 0 and hidden.
        cbclib.Cbc_addCol(program.handle, b"padding", 0, 0, 0, b"\0", 0, ffi.NULL, ffi.NULL)
        return program

    @staticmethod
    def linear() -> "Program":
        """A program for `relax`, copied from one that has had its first solve, which is slow and prints."""
        return Program(ffi.gc(cbclib.Cbc_clone(_solved_once().handle), cbclib.Cbc_deleteModel))

    def add_columns(
        self, costs: Array, entries: Matrix | None = None, upper: float = np.inf, integer: bool = False
    ) -> Array:
        """Returns their indices."""
        starts, rows, values = self._pointers(entries or Matrix(Ragged.of([()] * len(costs)), np.zeros(0)))
        kind, upper = b"\1" if integer else b"\0", min(upper, 1e300)
        for cost, first, last in zip(costs.tolist(), starts, starts[1:], strict=False):
            self.named += 1
            name = b"c%d" % self.named
            cbclib.Cbc_addCol(self.handle, name, 0, upper, cost, kind, last - first, rows + first, values + first)
        self.columns += len(costs)
        return np.arange(self.columns - len(costs), self.columns)

    def add_rows(self, limits: Array, entries: Matrix) -> None:
        starts, columns, values = self._pointers(entries, shift=1)
        for limit, first, last in zip(limits.tolist(), starts, starts[1:], strict=False):
            self.rows += 1
            name = b"r%d" % self.rows
            if first == last:
                cbclib.Cbc_addRow(self.handle, name, 1, [0], [1.0], b"L", limit)
            else:
                cbclib.Cbc_addRow(self.handle, name, last - first, columns + first, values + first, b"L", limit)

    def remove_columns(self, columns: Sequence[int]) -> None:
        cbclib.Cbc_deleteCols(self.handle, len(columns), [column + 1 for column in columns])
        self.columns -= len(columns)

    def relax(self, stop: Stop) -> tuple[Array, Array]:
        """As `resolve`, but it raises Stopped as soon as it should."""
        stop.poll()
        solve = partial(self.resolve, stop.remaining)
        if (result := solve() if self.columns < _QUICK_COLUMNS else stop.wait_for(solve)) is None:
            raise Stopped("time limit")
        return result

    def resolve(self, seconds: float) -> tuple[Array, Array] | None:
        """The optimal x and the rows' prices, from a warm start. None if the time ran out."""
        cbclib.Cbc_setMaximumSeconds(self.handle, min(max(seconds, 1e-3), _LONGEST))
        status = cbclib.Cbc_resolve(self.handle)
        if status == 1:
            return None
        if status != 0:
            raise SolverFailure(f"CBC ended a linear program with status {status}")
        solution = self._solution(cbclib.Cbc_getColSolution(self.handle))
        return np.maximum(solution, 0), np.maximum(-_copy(cbclib.Cbc_getRowPrice(self.handle), self.rows), 0)

    def optimise(self, cutoff: float, seconds: float, nodes: float = np.inf, first: bool = False) -> IntegerResult:
        """Search for integer solutions below `cutoff`, or only for the `first` one. Call it once."""
        model, seconds = self.model, min(max(seconds, 1e-3), _LONGEST)
        assert model is not None
        model.threads, model.integer_tol = 0, _TOLERANCE
        model.max_mip_gap, model.max_mip_gap_abs = 0.0, 1e-7
        # CBC rounds its cutoff to six digits, which can prune the optimum. So the objective is shifted instead.
        cbclib.Cbc_addCol(self.handle, b"shift", 1, 1, -cutoff, b"\0", 0, ffi.NULL, ffi.NULL)
        cbclib.Cbc_setCutoff(self.handle, 0.0)
        cbclib.Cbc_setIntParam(self.handle, cbclib.INT_PARAM_ELAPSED_TIME, 1)
        cbclib.Cbc_setMaximumSeconds(self.handle, seconds)
        cbclib.Cbc_setMaximumNodes(self.handle, int(min(nodes, 2**31 - 1)))
        cbclib.Cbc_setMaximumSolutions(self.handle, 1 if first else 2**31 - 1)
        started = time.perf_counter()
        status = model.solver.optimize()
        if status in (mip.OptimizationStatus.ERROR, mip.OptimizationStatus.UNBOUNDED):
            raise SolverFailure(f"CBC ended an integer program as {status.name}")
        solutions = []
        if status in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE):
            solutions.append(self._solution(cbclib.Cbc_getColSolution(self.handle)))
            saved = range(1, cbclib.Cbc_numberSavedSolutions(self.handle))
            solutions += [self._solution(cbclib.Cbc_savedSolution(self.handle, i)) for i in saved]
        visited = cbclib.Cbc_getNodeCount(self.handle)
        # An LP that the clock cuts short can pass for an infeasible one, so nothing is claimed after that.
        timely = time.perf_counter() - started < _TIMELY * seconds
        if timely and status == mip.OptimizationStatus.INFEASIBLE:
            return IntegerResult([], cutoff, True, visited)
        if timely and status == mip.OptimizationStatus.OPTIMAL:
            return IntegerResult(solutions, cutoff + min(0.0, cbclib.Cbc_getObjValue(self.handle)), True, visited)
        return IntegerResult(solutions, -np.inf, False, visited)

    def _solution(self, pointer: Any) -> Array:
        return _copy(pointer, self.columns + 1)[1:]

    def _pointers(self, entries: Matrix, shift: int = 0) -> tuple[list[int], Any, Any]:
        # The buffers must outlive the pointers that are derived from them.
        indices = entries.pattern.values.astype(np.int32) + np.int32(shift)
        self.buffers = ffi.from_buffer("int[]", indices), ffi.from_buffer("double[]", entries.values)
        return entries.pattern.starts.tolist(), *self.buffers


def _copy(pointer: Any, count: int) -> Array:
    return np.frombuffer(ffi.buffer(pointer, 8 * count)).copy()


@cache
def _solved_once() -> Program:
    program = Program.integer()
    with _silenced():
        cbclib.Cbc_resolve(program.handle)
    return program


@contextmanager
def _silenced() -> Iterator[None]:
    _LIBC.fflush(None)
    stdout, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        _LIBC.fflush(None)
        os.dup2(stdout, 1)
        os.close(stdout)
        os.close(nowhere)
