"""Watching a search from the side: its trace, live progress and checkpoints."""

from collections.abc import Callable

from instances.solution import Progress
from solver.checkpoint import Checkpoint
from solver.search import Search
from solver.study import Study

_MOST_POINTS = 400


class Recorder:
    def __init__(
        self, study: Study, on_progress: Callable[[Progress], None] | None, checkpoint: Checkpoint | None
    ) -> None:
        self.study, self.on_progress, self.checkpoint = study, on_progress, checkpoint
        self.trace: list[Progress] = []

    def __call__(self, search: Search) -> None:
        study = self.study
        # In an earlier stage, or in a study of other rules, the search's schedule may not be one of ours.
        ours = search.model is study.model and search.goal.is_lifetime
        best, bound = (search.best, search.bound) if ours else (study.best, study.bound)
        self.record(best.lifetime, bound.value)
        if self.checkpoint:
            self.checkpoint.save(best, bound)

    def record(self, lifetime: float, bound: float, *, last: bool = False) -> None:
        context = self.study.context
        useful = tuple(context.team.useful.tolist()) if context.team else ()
        point = Progress(context.stop.elapsed, lifetime, max(bound, lifetime), context.statistics.columns, useful)
        if last or not self.trace or point[1:3] != self.trace[-1][1:3]:
            self.trace.append(point)
            if len(self.trace) > _MOST_POINTS:
                del self.trace[_MOST_POINTS // 4 : -1 : 2]
        if self.on_progress:
            self.on_progress(point)
