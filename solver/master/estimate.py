"""A first-order estimate of the master, for as long as the search is far from its end.

With a thousand batteries binding, a simplex solve takes seconds and its prices jump about. This takes a
fraction of a second, and moves the prices only as far as it must, which stabilises them.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.goal import Prices
from solver.kernels.first_order import Side, iterate
from solver.master.simplex import cover_columns, lifetime_column
from solver.model import Model
from solver.stop import Stop

_ROUND = 100  # iterations between restarts


class Estimate(NamedTuple):
    durations: Array
    prices: Prices
    error: float  # the relative gap between the two


def estimate(covers: Ragged, durations: Array, prices: Prices, accuracy: float, rounds: int, stop: Stop) -> Estimate:
    """Improve `durations` and `prices` until they are within `accuracy` of each other, or `rounds` are over."""
    model: Model = prices.model
    first, rest = lifetime_column(model), cover_columns(model, covers)
    pattern, values = Ragged.join([first.pattern, rest.pattern]), np.append(first.values, rest.values)
    lifetime = max(durations.sum(), 1e-300)
    limits = np.append(model.batteries, 0)
    worth = np.append(0.0, np.ones(covers.length))
    idling = float(model.rules.idle_drain > 0)
    x, y = np.append(idling * lifetime, durations), np.append(prices.battery, prices.standing)
    sizes = np.abs(values)
    row_steps = 1 / np.maximum(np.bincount(pattern.values, sizes, len(limits)), 1e-9)
    column_steps = 1 / np.maximum(np.bincount(pattern.owners, sizes, len(worth)), 1e-9)
    use = np.zeros(len(limits))
    error = 1.0
    weight = max(np.sqrt((y * y / row_steps).sum()), 1e-9) / np.sqrt((x * x / column_steps).sum())
    for _ in range(rounds):
        primal = Side(worth, column_steps / weight, x, x.copy(), x.copy())
        dual = Side(limits, row_steps * weight, y, y.copy(), y.copy())
        iterate(*pattern, values, primal, dual, use, _ROUND)
        moved_x = np.sqrt(((primal.result - x) ** 2 / column_steps).sum())
        moved_y = np.sqrt(((dual.result - y) ** 2 / row_steps).sum())
        if moved_x > 1e-12 * lifetime and moved_y > 1e-12:
            weight = weight**0.7 * (moved_y / moved_x) ** 0.3
        x, y = primal.result, dual.result
        prices = Prices.of_batteries(model, y[:-1])
        error = 1 - model.fit(covers, x[1:]).sum() * prices.of(covers).min() / max(
            prices.battery @ model.batteries, 1e-300
        )
        if error < accuracy or stop.interrupted or stop.remaining <= 0:
            break
    return Estimate(x[1:], prices, error)
