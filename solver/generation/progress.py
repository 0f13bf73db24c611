"""Watching a solve from the side: its trace, live progress and checkpoints."""

from collections.abc import Callable

from instances.solution import Progress
from solver.generation.checkpoint import Checkpoint
from solver.generation.stages import StagedSolve

_MOST_POINTS = 400  # enough for a smooth figure
_KEPT_WHOLE = 100  # the first points, where most happens, are never thinned out


class Recorder:
    def __init__(
        self, solve: StagedSolve, on_progress: Callable[[Progress], None] | None, checkpoint: Checkpoint | None
    ) -> None:
        self.solve, self.on_progress, self.checkpoint = solve, on_progress, checkpoint
        self.trace: list[Progress] = []

    def look(self) -> None:
        schedule, bound = self.solve.so_far
        self.record(schedule.lifetime, bound.value)
        if self.checkpoint:
            self.checkpoint.save(schedule, bound)

    def record(self, lifetime: float, bound: float, *, last: bool = False) -> None:
        context = self.solve.context
        useful = tuple(context.useful.tolist())
        point = Progress(context.stop.elapsed, lifetime, max(bound, lifetime), context.statistics.columns, useful)
        if last:  # leaving out short covers may have cost a little, and a trace only improves
            self.trace = [earlier._replace(lifetime=min(earlier.lifetime, lifetime)) for earlier in self.trace]
        if last or not self.trace or point[1:3] != self.trace[-1][1:3]:
            self.trace.append(point)
            if len(self.trace) > _MOST_POINTS:
                del self.trace[_KEPT_WHOLE:-1:2]
        if self.on_progress:
            self.on_progress(point)
