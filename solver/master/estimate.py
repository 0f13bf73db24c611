"""An estimate of the master: an approximate solution of the LP in simplex.py, by the method of solver/first_order.py.

When a thousand batteries are binding, a simplex solve takes seconds, and its dual prices oscillate from round to round.
An estimate takes a fraction of a second. It starts from the last prices and moves them only as far as it must, which
stabilises them. Its work is counted in *epochs*, which are the iterations between two restarts of the method.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.cbc import Matrix
from solver.first_order import FirstOrder
from solver.master.parameters import DEFAULT, MasterParameters
from solver.master.simplex import cover_columns, lifetime_column
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.stop import Stop
from solver.tolerances import FLOOR_ROUNDING, TINY


class Estimate(NamedTuple):
    """An approximate primal and dual solution of the master. Its durations may overdraw a battery slightly.

    `error` is the relative duality gap over the given covers. If some target's watch time falls short of its required
    minimum by a larger share than that gap, then `error` is that share.
    """

    durations: Array  # [cover]
    prices: Prices
    error: float = 1.0


def estimate(
    covers: Ragged,
    start: Estimate,
    objective: Objective,
    wanted_error: float,
    epochs: int,
    stop: Stop,
    parameters: MasterParameters = DEFAULT,
) -> Estimate:
    """Solve the master over `covers` approximately, by a first-order method that begins at `start`.

    `objective` must be a lifetime, with or without minimum watch times (floors). The method runs for at least one
    epoch, which is the iterations between two restarts. It returns once the error is below `wanted_error`, after
    `epochs` epochs, or when the time is up, so the caller must check the error.
    """
    model = start.prices.model
    floors = model.over_items(objective.floors[:, None])
    spare_covers = max(parameters.least_spare_covers, round(parameters.spare_covers_per_sensor * model.sensor_count))
    program = _FirstOrderMaster(covers, start, np.flatnonzero(start.prices.reward), floors)
    for _ in range(epochs):
        durations, prices = program.run_epoch(stop, spare_covers)
        feasible_durations = model.fit(covers, durations)
        error = _duality_gap(covers, feasible_durations, prices, objective)
        if objective.has_floors:
            watch_times = model.over_items(model.watch_times(covers, feasible_durations))
            shortfall = (floors - watch_times) / np.where(floors > 0, floors, 1)
            error = max(error, shortfall.max())
            # Row generation: a target's minimum watch time (floor) gets a row in the LP only once it is violated.
            new_items = np.setdiff1d(np.flatnonzero(shortfall > FLOOR_ROUNDING), program.row_items)
            if len(new_items):
                row_items = np.append(program.row_items, new_items)
                program = _FirstOrderMaster(covers, Estimate(durations, prices), row_items, floors)
        if error < wanted_error or stop.is_due:
            break
    return Estimate(durations, prices, error)


def _duality_gap(covers: Ragged, durations: Array, prices: Prices, objective: Objective) -> float:
    """Return |1 - lifetime / bound|, where bound = (dual value of `prices`) / (cost of the cheapest of `covers`)."""
    cheapest = prices.cost_of(covers).min()
    return abs(1 - durations.sum() * cheapest / max(objective.dual_value(prices), TINY))


class _FirstOrderMaster:
    """The master's LP in the form that `FirstOrder` takes.

    Column 0 is the lifetime, and the covers follow. The rows are the batteries, then "total duration <= lifetime", and
    then "watch time >= floors[i]" for each target (item) i in `row_items`. `floors` has an entry for every item.
    """

    def __init__(self, covers: Ragged, start: Estimate, row_items: Array, floors: Array) -> None:
        prices = start.prices
        model = prices.model
        self.model = model
        self.row_items = row_items

        first = lifetime_column(model)
        rest = cover_columns(model, covers, row_items)
        columns = Matrix(Ragged.join([first.pattern, rest.pattern]), np.append(first.values, rest.values))
        # The lifetime column charges sensors for what they drain while off. Without such drain it is empty, and its
        # variable stays at 0.
        lifetime = start.durations.sum() if model.rules.idle_drain else 0.0
        self.method = FirstOrder(
            columns,
            objective=np.append(0.0, np.ones(covers.length)),
            limits=np.concatenate([model.batteries, [0], -floors[row_items]]),
            x=np.append(lifetime, start.durations),
            y=np.concatenate([prices.battery, [prices.idle_cost], prices.reward[row_items]]),
        )

    def run_epoch(self, stop: Stop, spare_covers: int) -> tuple[Array, Prices]:
        """Iterate up to the next restart, and return the durations and prices.

        Of the covers whose duration is 0, only the `spare_covers` of least reduced cost take part.
        """
        model = self.model
        self.method.improve(stop, spare_columns=spare_covers)
        durations = self.method.x[1:]
        duals = self.method.y
        reward = np.zeros(model.item_count)
        reward[self.row_items] = duals[model.sensor_count + 1 :]
        return durations, Prices(model, duals[: model.sensor_count], reward)
