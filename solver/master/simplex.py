"""The master as a warm-started linear program in CBC.

Rows: each battery; one that makes column 0 at least the lifetime, to carry the idle drain; and the watch
times that have been found wanting. Column 1 is the least watch time of the raised layers. The covers follow.
"""

import numpy as np

from instances.ragged import Array, Ragged
from solver.cbc import LinearProgram, Matrix
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.stop import Stop

_FIRST_COVER = 2
_FIRST_ROWS = 10  # watch times that get a row at first; few ever bind, and the number doubles while more are wanting


def cover_columns(model: Model, covers: Ragged, items: Array) -> Matrix:
    """The covers' entries in the battery rows, the lifetime row and the rows of `items`."""
    rows, drains = model.sensor_of[covers.values].astype(np.uint32), model.extra_drain[covers.values]
    if not model.rules.idle_drain and not len(items):
        return Matrix(Ragged(covers.starts, rows), drains)
    watching, watched = model.watched(covers)[:, items].nonzero()
    timed = np.arange(covers.length if model.rules.idle_drain else 0)
    blocks = (
        (covers.owners, rows, drains),
        (timed, model.sensor_count, 1),
        (watching, model.sensor_count + 1 + watched, -1),
    )
    return Matrix.of(covers.length, *blocks)


def lifetime_column(model: Model) -> Matrix:
    idlers = np.flatnonzero(model.idle_drain)
    return Matrix.of(
        1, (0, idlers, model.idle_drain[idlers]), (0, np.array([model.sensor_count] if len(idlers) else [], int), -1)
    )


class Simplex:
    def __init__(self, model: Model, objective: Objective, program: LinearProgram, unit: float) -> None:
        """Times are divided by `unit`, so that CBC's tolerances mean the same for every network."""
        self.model, self.objective, self.program, self.unit = model, objective, program, unit
        self.items = np.zeros(0, int)  # those with a row
        self.covers = 0
        program.add_columns(np.array([0.0, 0.0 if objective.is_lifetime else -1.0]))
        column = lifetime_column(model)
        rows = Matrix.of(model.sensor_count + 1, (column.pattern.values, 0, column.values))
        program.add_rows(np.append(np.minimum(model.batteries / unit, 1e12), 0), rows)

    def solve(self, covers: Ragged, stop: Stop) -> tuple[Array, Prices]:
        """Solve over `covers`, which go on from those of the last call."""
        model, objective = self.model, self.objective
        self._add_covers(covers.take(np.arange(self.covers, covers.length)))
        if not objective.is_lifetime and not len(self.items):
            self._add_items(covers, np.array([objective.maximised.argmax() * 64 * model.word_count]))
        while True:
            solution, duals = self.program.relax(stop)
            durations = np.where(solution > 1e-12, solution * self.unit, 0.0)[_FIRST_COVER:]
            wanting = self._wanting(covers, durations, solution[1] * self.unit)
            if not len(wanting):
                break
            self._add_items(covers, wanting)
        duals[duals < 1e-12] = 0
        reward = np.zeros(model.item_count)
        reward[self.items] = duals[model.sensor_count + 1 :]
        return durations, Prices(model, duals[: model.sensor_count], reward)

    def retire(self, kept: Array) -> None:
        self.program.remove_columns((np.flatnonzero(~kept) + _FIRST_COVER).tolist())
        self.covers = int(kept.sum())

    def _add_covers(self, covers: Ragged) -> None:
        entries = cover_columns(self.model, covers, self.items)
        self.program.add_columns(np.full(covers.length, -self.objective.cover_value), entries)
        self.covers += covers.length

    def _wanting(self, covers: Ragged, durations: Array, raised_to: float) -> Array:
        """The items without a row that are watched too little, the worst first."""
        model, objective = self.model, self.objective
        if objective.is_lifetime and not objective.has_floors:
            return np.zeros(0, int)
        used = np.flatnonzero(durations)
        shortfall = np.zeros(model.item_count)
        required = np.where(objective.maximised, raised_to, objective.floors)[:, None] * (1 - 1e-10)
        model.by_layer(shortfall)[:] = required - model.watch_times(covers.take(used), durations[used])
        shortfall[self.items] = 0
        return np.argsort(-shortfall, kind="stable")[: min((shortfall > 0).sum(), _FIRST_ROWS + len(self.items))]

    def _add_items(self, covers: Ragged, items: Array) -> None:
        layers = items // (64 * self.model.word_count)
        rows, watching = self.model.watched(covers)[:, items].T.nonzero()
        raised = self.objective.maximised[layers]
        entries = Matrix.of(len(items), (rows, watching + _FIRST_COVER, -1), (np.flatnonzero(raised), 1, 1))
        self.program.add_rows(-self.objective.floors[layers] / self.unit, entries)
        self.items = np.append(self.items, items)
