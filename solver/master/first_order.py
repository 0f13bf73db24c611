"""A first-order estimate of the master, for as long as the search is far from its end.

With a thousand batteries binding, a simplex solve takes seconds and its prices jump about. This takes a
fraction of a second, and moves the prices only as far as it must, which stabilises them.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.first_order import Side, iterate
from solver.master.simplex import cover_columns, lifetime_column
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.stop import Stop

_ROUND = 100  # iterations between restarts, and between checks of the error, which cost a few of them
_ADAPTING = 0.3  # how far a restart moves the primal weight; all the way makes it swing


class Estimate(NamedTuple):
    durations: Array
    prices: Prices
    error: float = 1.0  # the relative gap between the two


def estimate(
    covers: Ragged, start: Estimate, objective: Objective, accuracy: float, rounds: int, stop: Stop
) -> Estimate:
    """Improve on `start` until its error is below `accuracy`, or `rounds` are over. `objective` is a lifetime."""
    model, items = start.prices.model, np.flatnonzero(start.prices.reward)
    floors = np.zeros(model.items)
    model.by_layer(floors)[:] = objective.floors[:, None]
    problem = _Problem(covers, start, items, floors)
    for _ in range(rounds):
        durations, prices = problem.iterate()
        fitted = model.fit(covers, durations)
        error = abs(1 - fitted.sum() * prices.of(covers).min() / max(objective.budget(prices), 1e-100))
        if objective.has_floors:  # only the watch times that fall short get a row
            used = np.flatnonzero(fitted)
            times = np.einsum("c,ci->i", fitted[used], model.watched(covers.take(used)))
            shortfall = (floors - times) / np.where(floors > 0, floors, 1)
            error = max(error, shortfall.max())
            if len(wanting := np.setdiff1d(np.flatnonzero(shortfall > 1e-10), problem.items)):
                problem = _Problem(covers, Estimate(durations, prices), np.append(problem.items, wanting), floors)
        if error < accuracy or stop.interrupted or stop.remaining <= 0:
            break
    return Estimate(durations, prices, error)


class _Problem:
    """The rows and columns of solver/master/simplex.py, with diagonal steps (Pock and Chambolle, 2011)."""

    def __init__(self, covers: Ragged, start: Estimate, items: Array, floors: Array) -> None:
        durations, prices, _ = start
        self.model = model = prices.model
        self.items = items
        first, rest = lifetime_column(model), cover_columns(model, covers, items)
        self.pattern, self.values = Ragged.join([first.pattern, rest.pattern]), np.append(first.values, rest.values)
        self.limits = np.concatenate([model.batteries, [0], -floors[items]])
        self.worth = np.append(0.0, np.ones(covers.length))
        self.x = np.append(durations.sum() * (model.rules.idle_drain > 0), durations)
        self.y = np.concatenate([prices.battery, [prices.standing], prices.reward[items]])
        sizes = np.abs(self.values)
        self.row_steps = 1 / np.maximum(np.bincount(self.pattern.values, sizes, len(self.y)), 1e-9)
        self.column_steps = 1 / np.maximum(np.bincount(self.pattern.owners, sizes, len(self.x)), 1e-9)
        self.weight = self._balance(self.x, self.y) or 1.0

    def _balance(self, x: Array, y: Array) -> float:
        """The size of `y` over that of `x`, or 0 if either is nothing."""
        primal, dual = np.sqrt((x * x / self.column_steps).sum()), np.sqrt((y * y / self.row_steps).sum())
        return dual / primal if primal > 1e-12 * self.x.sum() and dual > 1e-12 else 0.0

    def iterate(self) -> tuple[Array, Prices]:
        x, y, model = self.x, self.y, self.model
        primal = Side(self.worth, self.column_steps / self.weight, x, x.copy(), x.copy())
        dual = Side(self.limits, self.row_steps * self.weight, y, y.copy(), y.copy())
        iterate(*self.pattern, self.values, primal, dual, np.zeros(len(y)), _ROUND)
        self.weight = (
            self.weight ** (1 - _ADAPTING)
            * (self._balance(primal.result - x, dual.result - y) or self.weight) ** _ADAPTING
        )
        self.x, self.y = primal.result, dual.result
        reward = np.zeros(model.items)
        reward[self.items] = self.y[model.sensors + 1 :]
        return self.x[1:], Prices(model, self.y[: model.sensors], reward)
