"""Computes upper bounds one at a time from several algorithms, in this process or on an island (a worker process)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from solver.bounding.contract import Bounder, BoundRequest
from solver.model.model import Model
from solver.model.prices import Bound
from solver.stop import Stop
from solver.tasks.contract import Errand
from solver.tasks.team import Team
from solver.workspace import Workspace

_TASK_NUMBERS = count()


@dataclass(frozen=True, eq=False)
class NextBound:
    """The task of computing the next upper bound that `bounder` yields. Its result is None once there are no more."""

    number: int  # unique, so that a process can tell whether to resume its iterator of bounds or start a new one
    bounder: Bounder
    request: BoundRequest

    @property
    def method(self) -> str:
        return self.bounder.name

    @property
    def model(self) -> Model:
        return self.request.model

    def run(self, part: None, workspace: Workspace, stop: Stop) -> Bound | None:
        current = workspace.resident(_CurrentBounder)
        if current.task_number != self.number:
            current.task_number = self.number
            current.bounds = self.bounder.bounds(self.request, stop)
        return next(current.bounds, None)


class _CurrentBounder:
    """The iterator of bounds that one process is partway through. It is kept there from one `NextBound` to the next."""

    def __init__(self, workspace: Workspace) -> None:
        self.task_number = -1
        self.bounds: Iterator[Bound] = iter(())


class BoundSequence:
    """Hands out upper bounds one at a time: all those of the first bounding method, then of the second, and so on."""

    def __init__(self, bounders: Sequence[Bounder], request: BoundRequest, team: Team) -> None:
        self.team = team
        self.tasks = [NextBound(next(_TASK_NUMBERS), bounder, request) for bounder in bounders]
        self.errand: Errand[Bound | None] | None = None  # the background call in which an island computes a bound
        self.spent_steps = 0.0  # the estimated work for the bounds that were computed in this process
        self._taken = 0  # how many bounds the current bounder has computed in this process

    @property
    def next_steps(self) -> float:
        """The estimated work for computing the next bound in this process, in steps of a nanosecond or two."""
        task = self.tasks[0]
        return task.bounder.expected_steps(task.model, self._taken)

    @property
    def current_method(self) -> str | None:
        """The name of the bounding algorithm that will be asked for the next bound, or None once all have run out."""
        return self.tasks[0].method if self.tasks else None

    def next_here(self, stop: Stop) -> Bound | None:
        """Work out the next bound in this process. None means that the current algorithm had no more bounds."""
        bound = self.team.run(self.tasks[0], None, stop)
        if bound is None:
            self._end_current()
        else:
            self.spent_steps += self.next_steps
            self._taken += 1
        return bound

    def collect_from_island(self) -> Bound | None:
        """Return the bound that an island (a worker process) has computed since the last call, or None.

        Unless the island is still busy, this also starts it on the next bound, in the background.
        """
        bound = None
        if self.errand is not None and self.errand.is_over:
            finished = self.errand.finished
            self.errand = None
            if finished is not None:
                bound = finished.result
                if bound is None:
                    self._end_current()
        if self.errand is None and self.tasks:
            self.errand = self.team.start_errand(self.tasks[0], None)
        return bound

    def _end_current(self) -> None:
        del self.tasks[0]
        self._taken = 0
        self.errand = None
