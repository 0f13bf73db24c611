"""The master's linear programs in an actor of their own, so that a crash inside CBC takes nothing with it."""

import os
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np
import ray

from instances.ragged import Array
from solver.cbc import Matrix, Program, SolverFailure

_KEPT = 3  # programs; a stage has its master, and perhaps a relaxation for a bound
_NUMBERS = count()


class MasterProcess:
    def __init__(self) -> None:
        self.programs: dict[int, Program] = {}

    def pid(self) -> int:
        return os.getpid()

    def relax(self, number: int, new: bool, changes: list[tuple[str, tuple]], seconds: float) -> Any:
        if new:
            self.programs = dict(list(self.programs.items())[-_KEPT + 1 :]) | {number: Program.linear()}
        for method, arguments in changes:
            getattr(self.programs[number], method)(*arguments)
        return self.programs[number].relax(seconds)


class RemoteProgram:
    """Collects changes, and sends them with the next solve."""

    def __init__(self, actor: Any, on_loss: Callable[[Any], None]) -> None:
        self.actor, self.on_loss, self.number = actor, on_loss, next(_NUMBERS)
        self.changes: list[tuple[str, tuple]] = []
        self.columns = 0
        self.new = True

    def add_columns(self, costs: Array, entries: Matrix | None = None) -> Array:
        self.changes.append(("add_columns", (costs, entries)))
        self.columns += len(costs)
        return np.arange(self.columns - len(costs), self.columns)

    def add_rows(self, limits: Array, entries: Matrix) -> None:
        self.changes.append(("add_rows", (limits, entries)))

    def remove_columns(self, columns: Sequence[int]) -> None:
        self.changes.append(("remove_columns", (columns,)))
        self.columns -= len(columns)

    def relax(self, seconds: float) -> tuple[Array, Array] | None:
        call = self.actor.relax.remote(self.number, self.new, self.changes, seconds)
        self.new, self.changes = False, []
        try:
            result = ray.get(call)
        except ray.exceptions.RayError as error:
            self.on_loss(self.actor)
            raise SolverFailure(str(error)) from None
        return None if result is None else (result[0].copy(), result[1].copy())
