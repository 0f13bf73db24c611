"""The LP in which each sensor splits its battery among its modes, and covers need not be whole."""

from collections.abc import Iterator

import numpy as np

from instances.ragged import Array
from solver.bounding.entries import Entries, entries_of, entry_pairs
from solver.cbc import Matrix, Program, SolverFailure
from solver.first_order import FirstOrder
from solver.model import bounds
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Bound, Prices
from solver.stop import Stop

_LINKED_TARGETS = 50  # with fewer, exact pricing proves more in the time that links take in here
_LAYERED_TARGETS = 200  # with fewer, column generation ends before this LP over several layers would
_SMALL = 20_000  # entries, up to which the simplex method is quick; its exact prices may prove an optimum
_FIRST_ROUND, _GROWTH = 100, 1.5  # iterations between restarts; with rounds of one length the prices go in circles
_SETTLED = 5e-4  # how near the bound must be to the LP's value
_MOST_WORK = 2 * 10**9  # entries read in the last round, which takes a second or two
_MOST_ENTRY_PAIRS = 4 * 10**6  # beyond which that leaves too few rounds


def pays(model: Model) -> bool:
    """Whether the LP sees something that the cheap bound does not, soon enough."""
    linked = model.rules.relay_drain and model.links is not None and model.target_count >= _LINKED_TARGETS
    return bool(model.has_mode_choices or linked or (model.needs[1:].any() and model.target_count >= _LAYERED_TARGETS))


def relaxed_bounds(model: Model, objective: Objective, cap: float, stop: Stop) -> Iterator[Bound]:
    """Ever better bounds on the lifetime. Any weights on the items give one, so the LP need not be solved exactly."""
    linked = 0 < entry_pairs(model) <= _MOST_ENTRY_PAIRS and model.extra_drain.all()
    entries, lp = entries_of(model) if linked else None, _Layout()
    layer_of, sensors = np.arange(model.item_count) // (64 * model.word_count), np.arange(model.sensor_count)
    items = np.flatnonzero(((model.needs > 0) | (objective.floors > 0))[layer_of] & (model.watchers.sizes > 0))
    lifetime, watched = lp.columns(1), lp.columns(len(items))
    times = lp.columns(len(model.sensor_of) if entries else model.source_count)
    watchers, each, scale = model.watchers.take(items), np.arange(len(items)), 1 / np.maximum(model.needs, 1) ** 0.5
    covering = lp.rows(
        0 * each, (watchers.owners, times[watchers.values], -1), (each, watched, model.redundancy[items])
    )
    lp.rows(0 * each, (each, watched, 1), (each, lifetime, -1))
    layers = layer_of[items]
    lp.rows(0 * scale, (layers, watched, -scale[layers]), (np.arange(len(scale)), lifetime, model.needs * scale))
    timed = np.flatnonzero(objective.floors[layers])
    timing = lp.rows(-objective.floors[layers[timed]] / cap, (np.arange(len(timed)), watched[timed], -1))
    owner, idlers = model.sensor_of[: len(times)], np.flatnonzero(model.idle_drain)
    drains = (
        (owner, times, model.extra_drain[: len(times)] / model.rates[owner]),
        (idlers, lifetime, model.rules.idle_drain),
    )
    lp.rows(np.minimum(model.batteries / model.rates / cap, 1e9), *drains)
    if entries:
        links, first, targets = lp.columns(len(entries.sensor)), layers == 0, entries.targets
        entered = (targets.values, links[targets.owners], -1), (items[first], watched[first], 1)
        entering = lp.rows(np.zeros(model.target_count), *entered)
        lp.rows(0 * sensors, (entries.sensor, links, 1), (owner, times, -1))
    best = np.inf
    for duals, value in lp.solutions(stop):
        weights = np.bincount(items, duals[covering] * model.redundancy[items], model.item_count)
        bound = (
            _with_entries(model, weights, entries, duals[entering]) if entries else bounds.from_weights(model, weights)
        )
        if len(timed):  # the sources pay for the weights all the same, and the rewards come off those
            rewards = np.bincount(items[timed], duals[timing], model.item_count)
            bound = min(bound, _with_rewards(objective, bound.prices, weights, rewards), key=lambda bound: bound.value)
        yield bound
        if abs(value * cap / (best := min(best, bound.value)) - 1) < _SETTLED:
            return


def _with_entries(model: Model, weights: Array, entries: Entries, at_entry: Array) -> Bound:
    """As `bounds.from_weights`, but a sensor that is on also pays for the targets whose entry it may be."""
    toll, battery = np.zeros(model.sensor_count), np.zeros(model.sensor_count)
    np.maximum.at(toll, entries.sensor, entries.targets.sums(at_entry))
    np.maximum.at(
        battery,
        model.sensor_of,
        (model.items_of.sums(weights / model.redundancy) + toll[model.sensor_of]) / model.extra_drain,
    )
    prices, both = Prices.of_batteries(model, battery), weights.copy()
    both[: model.target_count] += at_entry
    return bounds.lifetime_bound(prices, bounds.lightest(model, both) + prices.idle_cost)


def _with_rewards(objective: Objective, charged: Prices, weights: Array, rewards: Array) -> Bound:
    """`charged` makes each source pay at least the weights of its items."""
    prices, net = Prices(charged.model, charged.battery, rewards), weights - rewards
    least = bounds.lightest(charged.model, net.clip(0)) + float(net.clip(max=0).sum())
    return Bound(max(objective.dual_value(prices), 0.0) / least if least > 0 else np.inf, prices, least)


class _Layout:
    """Maximise the first column."""

    def __init__(self) -> None:
        self.blocks: list[tuple] = []
        self.limits, self.width = np.zeros(0), 0

    def columns(self, count: int) -> Array:
        self.width += count
        return np.arange(self.width - count, self.width)

    def rows(self, limits: Array, *blocks: tuple) -> Array:
        """From blocks of (row, column, coefficient)."""
        first, self.limits = len(self.limits), np.append(self.limits, limits)
        self.blocks += [(row + first, column, value) for row, column, value in blocks]
        return np.arange(first, len(self.limits))

    def solutions(self, stop: Stop) -> Iterator[tuple[Array, float]]:
        """The rows' prices, and the value."""
        worth = np.append(1.0, np.zeros(self.width - 1))
        if sum(len(row) for row, *_ in self.blocks) <= _SMALL:
            program = Program.linear()
            program.add_columns(-worth)
            program.add_rows(self.limits, Matrix.of(len(self.limits), *self.blocks))
            try:
                solution, duals = program.relax(stop)
            except SolverFailure:
                return
            yield duals, solution[0]
            return
        columns = Matrix.of(self.width, *((column, row, value) for row, column, value in self.blocks))
        method, iterations = FirstOrder(columns, worth, self.limits, 0 * worth, 0 * self.limits), _FIRST_ROUND
        while iterations * len(columns.values) <= _MOST_WORK:
            method.improve(stop, iterations)
            stop.poll()
            yield method.y, method.x[0]
            iterations = int(iterations * _GROWTH)
