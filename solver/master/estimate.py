"""A first-order estimate of the master, for as long as the search is far from its end.

With a thousand batteries binding, a simplex solve takes seconds and its prices jump about. This takes a
fraction of a second, and moves the prices only as far as it must, which stabilises them.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.cbc import Matrix
from solver.first_order import FirstOrder
from solver.master.simplex import cover_columns, lifetime_column
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.stop import Stop

_SPARE, _LEAST_SPARE = 0.5, 200  # unused covers that take part in a round, for each sensor and in all: few ever enter


class Estimate(NamedTuple):
    durations: Array
    prices: Prices
    error: float = 1.0  # the relative gap between the two


def estimate(
    covers: Ragged, start: Estimate, objective: Objective, accuracy: float, rounds: int, stop: Stop
) -> Estimate:
    """Improve on `start` until its error is below `accuracy`, or `rounds` are over. `objective` is a lifetime."""
    model, items = start.prices.model, np.flatnonzero(start.prices.reward)
    floors = np.zeros(model.item_count)
    model.by_layer(floors)[:] = objective.floors[:, None]
    problem = _Problem(covers, start, items, floors)
    for _ in range(rounds):
        durations, prices = problem.iterate(stop)
        fitted = model.fit(covers, durations)
        error = abs(1 - fitted.sum() * prices.cost_of(covers).min() / max(objective.dual_value(prices), 1e-100))
        if objective.has_floors:  # only the watch times that fall short get a row
            times = model.tally(covers, fitted)[0]
            shortfall = (floors - times) / np.where(floors > 0, floors, 1)
            error = max(error, shortfall.max())
            if len(wanting := np.setdiff1d(np.flatnonzero(shortfall > 1e-10), problem.items)):
                problem = _Problem(covers, Estimate(durations, prices), np.append(problem.items, wanting), floors)
        if error < accuracy or stop.is_due:
            break
    return Estimate(durations, prices, error)


class _Problem:
    """The rows and columns of simplex.py."""

    def __init__(self, covers: Ragged, start: Estimate, items: Array, floors: Array) -> None:
        durations, prices, _ = start
        self.model = model = prices.model
        self.items = items
        first, rest = lifetime_column(model), cover_columns(model, covers, items)
        self.program = FirstOrder(
            Matrix(Ragged.join([first.pattern, rest.pattern]), np.append(first.values, rest.values)),
            worth=np.append(0.0, np.ones(covers.length)),
            limits=np.concatenate([model.batteries, [0], -floors[items]]),
            x=np.append(durations.sum() * (model.rules.idle_drain > 0), durations),
            y=np.concatenate([prices.battery, [prices.idle_cost], prices.reward[items]]),
        )

    def iterate(self, stop: Stop) -> tuple[Array, Prices]:
        program, model = self.program, self.model
        program.improve(stop, spare=max(_LEAST_SPARE, round(_SPARE * model.sensor_count)))
        reward = np.zeros(model.item_count)
        reward[self.items] = program.y[model.sensor_count + 1 :]
        return program.x[1:], Prices(model, program.y[: model.sensor_count], reward)
