"""Records a solve's lifetime and bound over time (its trace), reports live progress, and writes checkpoints."""

from collections.abc import Callable

from instances.solution import Note, Progress
from solver.generation.ledger import Ledger
from solver.master.pool import ColumnPool
from solver.model.objective import Schedule
from solver.model.prices import Bound
from solver.stages.checkpoint import Checkpoint
from solver.stop import Stop

# A trace has a point for each change of the lifetime or the bound. This many points are enough for a smooth plot.
# Beyond that, every other point is dropped.
_MOST_POINTS = 400
# The most points that a user's heuristic adds to a trace by `request.log`. Beyond that, every other one is dropped.
_MOST_LOGGED_POINTS = 100_000
# This many points at the start of a trace are never dropped, because the gap changes fastest there.
_FIRST_POINTS = 100


class Recorder:
    def __init__(
        self, stop: Stop, ledger: Ledger, on_progress: Callable[[Progress], None] | None, checkpoint: Checkpoint | None
    ) -> None:
        self.stop = stop
        self.ledger = ledger
        self.on_progress = on_progress
        self.checkpoint = checkpoint
        self.changes: list[Progress] = []  # a point for each change of the lifetime or the bound
        self.logged: list[Progress] = []  # a point for each call of `request.log` in a user's heuristic
        self.latest: tuple[Schedule, Bound, ColumnPool] | None = None

    @property
    def trace(self) -> tuple[Progress, ...]:
        return tuple(sorted(self.changes + self.logged, key=lambda point: point.seconds))

    def update(self, schedule: Schedule, bound: Bound, pool: ColumnPool) -> None:
        """Take the solve's best schedule and its bound on the lifetime. A checkpoint is written if one is due."""
        lifetime = schedule.lifetime
        upper_bound = max(bound.value, lifetime)
        if not self.changes or (lifetime, upper_bound) != (self.changes[-1].lifetime, self.changes[-1].upper_bound):
            self._append(lifetime, upper_bound)
        if self.ledger.notes:
            point = self._point(lifetime, upper_bound)
            self.logged += [point.with_note(note) for note in self.ledger.take_notes()]
            if len(self.logged) > _MOST_LOGGED_POINTS:
                del self.logged[_FIRST_POINTS:-1:2]
        self.latest = schedule, bound, pool
        # Until the search has found a cover, a checkpoint would hold nothing, and would only delay the first real one.
        if self.checkpoint and self.checkpoint.is_due and (lifetime or len(pool)):
            self.save_latest()
        self.show_progress()

    def save_latest(self) -> None:
        if self.checkpoint and self.latest:
            self.checkpoint.save(*self.latest)

    def show_progress(self) -> None:
        """Tell the user's callback the present time, with the latest lifetime and bound."""
        if self.on_progress:
            self.on_progress(self._point(self.changes[-1].lifetime, self.changes[-1].upper_bound))

    def finish(self, lifetime: float, upper_bound: float) -> None:
        """Add the final lifetime and bound as the last point of the trace."""
        # The final schedule may have lost a little lifetime when its shortest covers were dropped. Earlier points are
        # capped at the final lifetime, because the lifetime in a trace must never fall. Nor may its bound rise, as it
        # would if the final lifetime exceeds an earlier bound by a rounding error.
        upper_bound = max(upper_bound, lifetime)

        def reconciled(point: Progress) -> Progress:
            return point._replace(lifetime=min(point.lifetime, lifetime), upper_bound=max(point.upper_bound, lifetime))

        self.changes = [reconciled(point) for point in self.changes]
        self.logged = [reconciled(point).with_note(Note(point.logged, point.island)) for point in self.logged]
        self._append(lifetime, upper_bound)
        self.show_progress()

    def _append(self, lifetime: float, upper_bound: float) -> None:
        self.changes.append(self._point(lifetime, upper_bound))
        if len(self.changes) > _MOST_POINTS:
            del self.changes[_FIRST_POINTS:-1:2]

    def _point(self, lifetime: float, upper_bound: float) -> Progress:
        ledger = self.ledger
        return Progress(
            self.stop.elapsed, lifetime, upper_bound, ledger.statistics.columns, tuple(ledger.island_columns)
        )
