"""The master's linear program, and its exact solution by CBC's simplex method from a warm start.

A *layer* is a group of sensors, such as all of them or one family, and an *item* is a target as watched by one layer.
An item's *floor* is the least time for which it must be watched. A sensor's *idle drain* is what it uses while off.

The variables are times, and none is negative:

    column 0        T      the lifetime, for which every sensor pays its idle drain
    column 1        w      the least watch time of an item in a maximised layer; unused if the objective is the lifetime
    column 2 + c    t[c]   the duration of cover c

The program maximises either sum_c t[c] or w, subject to these rows:

    battery row of sensor s     idle_drain[s] * T + sum_c extra_drain[s, c] * t[c]  <=  battery[s]
    lifetime row                sum_c t[c] - T                                      <=  0
    watch-time row of item i    maximised[i] * w - sum_c watches[i, c] * t[c]       <=  -floor[i]

`extra_drain[s, c]` is what sensor s drains in cover c beyond its idle drain, for each unit of time. `watches[i, c]` is
1 if cover c watches item i, and `maximised[i]` is 1 if the item's layer is maximised; otherwise they are 0. The dual of
a battery row is the battery's price (pi), and the dual of a watch-time row is the item's reward (rho).

T keeps the columns sparse: without it, every cover would have an entry for the idle drain of every sensor. If there is
no idle drain, column 0 and the lifetime row are empty. Watch-time rows are added only once they are violated.
"""

import numpy as np

from instances.ragged import Array, Ragged
from solver.cbc import LinearProgram, Matrix
from solver.master.parameters import DEFAULT, MasterParameters
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.stop import Stop
from solver.tolerances import FLOOR_ROUNDING, LP_LARGEST_LIMIT, NEGLIGIBLE

_LIFETIME_COLUMN = 0
_LEAST_WATCH_TIME_COLUMN = 1
_FIRST_COVER_COLUMN = 2


def cover_columns(model: Model, covers: Ragged, items: Array) -> Matrix:
    """Return the master's column for each of `covers`.

    The rows are the batteries, then the lifetime row (total duration <= lifetime), and then a row for the minimum watch
    time of each target in `items`.
    """
    battery_rows = model.sensor_of[covers.values].astype(np.uint32)
    drains = model.extra_drain[covers.values]
    if not model.rules.idle_drain and not len(items):
        return Matrix(Ragged(covers.starts, battery_rows), drains)

    lifetime_row = model.sensor_count
    covers_in_lifetime_row = np.arange(covers.length if model.rules.idle_drain else 0)
    watching_covers, item_positions = model.watched(covers)[:, items].nonzero()
    return Matrix.of(
        covers.length,
        (covers.owners, battery_rows, drains),
        (covers_in_lifetime_row, lifetime_row, 1),
        (watching_covers, lifetime_row + 1 + item_positions, -1),
    )


def lifetime_column(model: Model) -> Matrix:
    """Return the master's column for the lifetime, which is empty unless sensors drain while off (idle drain).

    The column has each sensor's idle drain in its battery row, and -1 in the row "total duration <= lifetime".
    """
    idle_sensors = np.flatnonzero(model.idle_drain)
    lifetime_row = np.array([model.sensor_count] if len(idle_sensors) else [], int)
    return Matrix.of(1, (0, idle_sensors, model.idle_drain[idle_sensors]), (0, lifetime_row, -1))


class Simplex:
    """The master's LP for one objective. It stays in CBC between solves, so each solve starts from the last basis.

    `program` must be empty. Inside it, all times are divided by `time_unit`, so that CBC's absolute tolerances mean
    the same for every network. The methods take and return times in the network's own units.
    """

    def __init__(
        self,
        model: Model,
        objective: Objective,
        program: LinearProgram,
        time_unit: float,
        parameters: MasterParameters = DEFAULT,
    ) -> None:
        self._model = model
        self._objective = objective
        self._program = program
        self._time_unit = time_unit
        self._parameters = parameters
        self._row_items = np.zeros(0, int)  # the targets (items) whose minimum watch time has a row, in row order
        self._cover_count = 0  # how many covers have a column

        # CBC minimises, so the variable to be maximised has a cost of -1.
        costs = np.zeros(_FIRST_COVER_COLUMN)
        if not objective.is_lifetime:
            costs[_LEAST_WATCH_TIME_COLUMN] = -1.0
        program.add_columns(costs)

        # Add the battery rows and the lifetime row. So far, only the lifetime's column has entries in them.
        lifetime = lifetime_column(model)
        rows = Matrix.of(model.sensor_count + 1, (lifetime.pattern.values, _LIFETIME_COLUMN, lifetime.values))
        batteries = np.minimum(model.batteries / time_unit, LP_LARGEST_LIMIT)
        program.add_rows(np.append(batteries, 0), rows)

    def solve(self, covers: Ragged, stop: Stop) -> tuple[Array, Prices]:
        """Return the optimal duration of each of `covers`, and the dual prices.

        `covers` must begin with the covers of the last call, in the same order and without those that `retire` removed.
        The method raises SolverFailure if CBC fails or no schedule meets the targets' minimum watch times, and Stopped
        when the time is up.
        """
        model = self._model
        self._add_covers(covers.take(np.arange(self._cover_count, covers.length)))
        if not self._objective.is_lifetime and not len(self._row_items):
            # The LP maximises the least watch time, which is unbounded until a row ties it to some target's watch time.
            first_maximised_item = self._objective.maximised.argmax() * self._model.items_per_layer
            self._add_watch_time_rows(covers, np.array([first_maximised_item]))

        while True:
            solution, duals = self._program.solve_lp(stop)
            times = solution * self._time_unit
            durations = np.where(solution > NEGLIGIBLE, times, 0.0)[_FIRST_COVER_COLUMN:]
            violated = self._violated_items(covers, durations, times[_LEAST_WATCH_TIME_COLUMN])
            if not len(violated):
                break
            self._add_watch_time_rows(covers, violated)

        duals[duals < NEGLIGIBLE] = 0
        reward = np.zeros(model.item_count)
        reward[self._row_items] = duals[model.sensor_count + 1 :]
        return durations, Prices(model, duals[: model.sensor_count], reward)

    def retire(self, kept: Array) -> None:
        """Remove the columns of the covers for which the mask `kept` is false."""
        self._program.remove_columns((np.flatnonzero(~kept) + _FIRST_COVER_COLUMN).tolist())
        self._cover_count = int(kept.sum())

    def _add_covers(self, covers: Ragged) -> None:
        costs = np.full(covers.length, -self._objective.cover_value)
        self._program.add_columns(costs, cover_columns(self._model, covers, self._row_items))
        self._cover_count += covers.length

    def _violated_items(self, covers: Ragged, durations: Array, least_watch_time: float) -> Array:
        """Return the targets (items) whose minimum watch time is most violated, among those without a row in the LP."""
        model = self._model
        objective = self._objective
        if objective.is_lifetime and not objective.has_floors:
            return np.zeros(0, int)

        used = np.flatnonzero(durations)
        watch_times = model.watch_times(covers.take(used), durations[used])
        required = np.where(objective.maximised, least_watch_time, objective.floors) * (1 - FLOOR_ROUNDING)
        shortfall = model.over_items(required[:, None] - watch_times)
        shortfall[self._row_items] = 0

        most_rows = self._parameters.first_watch_time_rows + len(self._row_items)
        count = min((shortfall > 0).sum(), most_rows)
        return np.argsort(-shortfall, kind="stable")[:count]

    def _add_watch_time_rows(self, covers: Ragged, items: Array) -> None:
        layers = items // self._model.items_per_layer
        rows, watching_covers = self._model.watched(covers)[:, items].T.nonzero()
        maximised_rows = np.flatnonzero(self._objective.maximised[layers])
        entries = Matrix.of(
            len(items), (rows, watching_covers + _FIRST_COVER_COLUMN, -1), (maximised_rows, _LEAST_WATCH_TIME_COLUMN, 1)
        )
        self._program.add_rows(-self._objective.floors[layers] / self._time_unit, entries)
        self._row_items = np.append(self._row_items, items)
