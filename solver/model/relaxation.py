"""The LP in which each sensor splits its battery among its modes, and covers need not be whole."""

from collections.abc import Iterator

import numpy as np

from instances.ragged import Array
from solver.cbc import Matrix, Program, SolverFailure
from solver.first_order import FirstOrder
from solver.model import bounds
from solver.model.model import Model
from solver.model.prices import Bound
from solver.stop import Stop

_SMALL = 20_000  # entries, up to which the simplex method is quick; its exact prices may prove an optimum
_FIRST_ROUND, _GROWTH = 100, 1.5  # iterations between restarts; with rounds of one length the prices go in circles
_SETTLED = 5e-4  # how near the bound must be to the LP's value
_MOST_WORK = 10**9  # entries read in the last round, which takes about a second


def relaxed_bounds(model: Model, cap: float, stop: Stop) -> Iterator[Bound]:
    """Ever better bounds. Any weights on the items give one, so the LP need not be solved exactly."""
    layer_of = np.arange(model.items) // (64 * model.words)
    items = np.flatnonzero((model.needs[layer_of] > 0) & (model.watchers.sizes > 0))
    watchers, count, layers = model.watchers.take(items), len(items), np.arange(len(model.layers))
    # Columns: the lifetime, each item's watch time, each mode's time. Rows: in the order of the blocks below.
    each, modes, scale = np.arange(count), np.arange(model.sources), 1 / np.maximum(model.needs, 1) ** 0.5
    watched, times, battery_rows = 1 + each, 1 + count + modes, 2 * count + len(layers)
    blocks = [
        *[(watchers.owners, times[watchers.values], -1), (each, watched, 1)],
        *[(count + each, watched, 1), (count + each, 0, -1)],
        *[
            (2 * count + layer_of[items], watched, -scale[layer_of[items]]),
            (2 * count + layers, 0, model.needs * scale),
        ],
        (battery_rows + model.sensor[modes], times, model.drains[modes] / model.rates[model.sensor[modes]]),
    ]
    limits = np.append(np.zeros(battery_rows), np.minimum(model.batteries / model.rates / cap, 1e9))
    worth = np.append(1.0, np.zeros(count + model.sources))
    solve = _exactly if len(watchers.values) <= _SMALL else _roughly
    for duals, lifetime in solve(blocks, worth, limits, stop):
        yield (bound := bounds.from_weights(model, np.bincount(items, duals[:count], model.items)))
        if abs(lifetime * cap / bound.value - 1) < _SETTLED:
            return


def _exactly(blocks: list, worth: Array, limits: Array, stop: Stop) -> Iterator[tuple[Array, float]]:
    program = Program.linear()
    program.add_columns(-worth)
    program.add_rows(limits, Matrix.of(len(limits), *blocks))
    try:
        solution, duals = program.relax(stop)
    except SolverFailure:
        return
    yield duals, solution[0]


def _roughly(blocks: list, worth: Array, limits: Array, stop: Stop) -> Iterator[tuple[Array, float]]:
    columns = Matrix.of(len(worth), *((column, row, value) for row, column, value in blocks))
    program = FirstOrder(columns, worth, limits, np.zeros(len(worth)), np.zeros(len(limits)))
    iterations = _FIRST_ROUND
    while iterations * len(columns.values) <= _MOST_WORK:
        program.improve(stop, iterations)
        stop.check()
        yield program.y, program.x[0]
        iterations = int(iterations * _GROWTH)
