"""Bounds on the lifetime from a compact LP relaxation, which has total times as its variables and no covers.

The variables are the lifetime L, the time t[m] for which mode m is on, and the time w[i] for which item i is watched.
A mode is one way for a sensor to be on. A layer is one coverage requirement, which asks for need[l] watched targets,
and an item is a target as counted in one layer. Item i needs redundancy[i] watchers at once, and may have a minimum
watch time, floor[i]. A mode drains extra_drain[m] more than its sensor does when off. Every schedule gives a solution
of

    maximise L, subject to
    (covering)  redundancy[i] * w[i] <= sum of t[m] over the modes that watch i              for each item i
    (duration)  w[i] <= L                                                                    for each item i
    (need)      need[l] * L <= sum of w[i] over the items of l                               for each layer l
    (floor)     w[i] >= floor[i]                                                             for each item with a floor
    (battery)   idle_drain[s] * L + sum of extra_drain[m] * t[m] over s's modes <= battery[s]    for each sensor s.

With radio links, the route to a watched target must use an *entry*: a link whose child (the sender) has the target in
sensing range and whose parent (the receiver) does not (see entries.py). The time f[e] for which link e is in the
routing tree then satisfies

    (entry)     w[j] <= sum of f[e] over the entries e to j                                  for each target j
    (parent)    sum of f[e] over the links whose child is s <= sum of t[m] over s's modes    for each sensor s.

The LP's value is not used as the bound. Instead, the dual prices of the covering, entry and floor rows become weights
on the items, and any weights >= 0 give a valid bound (see model/bounds.py). So the LP need not be solved exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from instances.ragged import Array
from solver.bounding.contract import BoundRequest
from solver.bounding.entries import Entries, entries_of, entry_pair_count
from solver.bounding.sparse_lp import SparseLp, Terms
from solver.cbc import SolverFailure
from solver.model import bounds
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Bound, Prices
from solver.parameters import Parameters, parameter
from solver.stop import Stop
from solver.tolerances import LP_LARGEST_LIMIT

# Work is estimated in steps of a nanosecond or two. An iteration of the first-order LP solver takes about this many for
# each nonzero of the LP's matrix.
_STEPS_PER_NONZERO = 2
# Building the LP's matrix takes about as long as this many iterations of the first-order solver.
_SETUP_ITERATIONS = 100
# Of the pairs of a radio link and a target that its sender watches, about this share give the LP a nonzero.
_ENTRY_SHARE = 0.8


@dataclass(frozen=True)
class LpRelaxationParameters(Parameters):
    """The parameters of `LpRelaxation`. They affect how tight and quick its bounds are, but never their validity."""

    min_targets_with_links: int = parameter(
        50,
        "The LP is solved for a model whose relays drain energy if it has at least this many targets. With fewer, "
        "exact pricing gives a tighter bound in the same time.",
    )
    min_targets_with_layers: int = parameter(
        200,
        "The LP is solved for a model with family quotas or required targets if it has at least this many targets. "
        "With fewer, column generation ends before the LP would be solved.",
    )
    max_entry_pairs: int = parameter(
        4 * 10**6,
        "The LP ignores routing if there are more than this many pairs of a radio link and a target in its sender's "
        "range. An LP with so many pairs would get too few iterations within the work limit `max_run_work`.",
    )
    max_simplex_nonzeros: int = parameter(
        20_000,
        "An LP with at most this many nonzeros is solved by the simplex method, which is quick at that size and whose "
        "exact prices may prove an optimum. A larger LP is solved by a first-order method, in a series of runs that "
        "each give a bound.",
    )
    first_run_iterations: int = parameter(100, "The number of iterations in the first-order method's first run.", 1)
    run_growth: float = parameter(
        1.5,
        "Each run of the first-order method has this many times the iterations of the run before. With runs of equal "
        "length, the dual prices cycle instead of converging.",
        least=1,
    )
    max_run_work: int = parameter(
        2 * 10**9,
        "The first-order method ends before a run whose iterations times nonzeros would exceed this. A run of this "
        "size takes a second or two.",
    )
    converged_gap: float = parameter(
        5e-4,
        "The first-order method ends once its estimate of the LP's value is within this share of the best bound.",
        most=1,
    )


_DEFAULTS = LpRelaxationParameters()


@dataclass(frozen=True)
class LpRelaxation:
    """A `Bounder` that solves a compact LP without covers.

    In the LP, each sensor splits its battery among its ways of being on: power levels, directions and relaying.
    """

    name: ClassVar[str] = "lp-relaxation"
    parameters: LpRelaxationParameters = _DEFAULTS

    def supports(self, model: Model, objective: Objective) -> bool:
        """Whether the objective is the lifetime, and the LP is likely to be worth its time.

        The LP must beat the bound that just adds up the batteries in range of the worst-covered targets. It can do so
        if a sensor must choose among power levels or directions, if routes drain relays, or if several coverage
        requirements draw on the same batteries.
        """
        if not objective.is_lifetime:
            return False
        if model.has_mode_choices:
            return True
        relays_drain = model.links is not None and model.rules.relay_drain > 0
        if relays_drain and model.target_count >= self.parameters.min_targets_with_links:
            return True
        has_further_needs = bool(model.needs[1:].any())
        return has_further_needs and model.target_count >= self.parameters.min_targets_with_layers

    def expected_steps(self, model: Model, number: int) -> float:
        """Estimate the work, in steps of a nanosecond or two, for the bound with this `number`, counted from 0.

        Each bound takes one run of the first-order LP solver. Bound 0 also includes building the LP.
        """
        parameters = self.parameters
        nonzeros = len(model.watchers.values) + len(model.sensor_of)
        if self._uses_entries(model):
            nonzeros += int(_ENTRY_SHARE * entry_pair_count(model))
        iterations = parameters.first_run_iterations * parameters.run_growth**number
        return _STEPS_PER_NONZERO * nonzeros * (iterations + (_SETUP_ITERATIONS if number == 0 else 0))

    def _uses_entries(self, model: Model) -> bool:
        """Whether the LP models routing, by its entry and parent rows.

        The bound that uses them divides by what a sensor drains when on minus what it drains when off, so that
        difference must never be 0.
        """
        return 0 < entry_pair_count(model) <= self.parameters.max_entry_pairs and bool(model.extra_drain.all())

    def bounds(self, request: BoundRequest, stop: Stop) -> Iterator[Bound]:
        """Yield one bound for a small LP, or a bound after each run of the first-order method for a large LP.

        A small LP yields nothing if CBC cannot solve it, as when no schedule meets the minimum watch times.
        """
        model = request.model
        lp = _CompactLp(request, entries_of(model) if self._uses_entries(model) else None)
        if lp.program.nonzero_count > self.parameters.max_simplex_nonzeros:
            yield from self._first_order_bounds(lp, stop)
            return
        try:
            _, duals = lp.program.solve_by_simplex(stop)
        except SolverFailure:
            return
        yield lp.bound_from(duals)

    def _first_order_bounds(self, lp: "_CompactLp", stop: Stop) -> Iterator[Bound]:
        """Run the first-order LP solver repeatedly, each time for more iterations, and yield a bound after each run.

        This ends when the solver has converged, or when the next run would exceed the work limit `max_run_work`.
        """
        method = lp.program.first_order_method()
        iterations = self.parameters.first_run_iterations
        best_value = np.inf
        while iterations * lp.program.nonzero_count <= self.parameters.max_run_work:
            method.improve(stop, iterations)
            stop.poll()
            bound = lp.bound_from(method.y)
            yield bound
            best_value = min(best_value, bound.value)
            if abs(lp.lifetime_in(method.x) - best_value) < self.parameters.converged_gap * best_value:
                return
            iterations = max(int(iterations * self.parameters.run_growth), iterations + 1)


class _CompactLp:
    """The LP that the module's docstring states, and the bound that its dual prices prove."""

    def __init__(self, request: BoundRequest, entries: Entries | None) -> None:
        """Build the LP. If `entries` (the radio links to model) is None, it ignores routing and time spent relaying."""
        model = request.model
        self.model = model
        self.objective = request.objective
        self.entries = entries
        self.time_unit = request.lifetime_bound  # the LP's times are multiples of this, so its lifetime is about 1

        # The LP omits targets that nothing watches, and layers that ask for neither targets nor a minimum watch time.
        layer_matters = (model.needs > 0) | (self.objective.floors > 0)
        self.items = np.flatnonzero(layer_matters.repeat(model.items_per_layer) & (model.watchers.sizes > 0))
        self.item_layers = self.items // model.items_per_layer
        self.has_floor = self.objective.floors[self.item_layers] > 0  # one flag for each of `items`

        self.program = SparseLp()
        self.lifetime_column = self.program.add_columns(1, worth=1.0)
        self.watch_columns = self.program.add_columns(len(self.items))
        self.mode_columns = self.program.add_columns(model.source_count if entries is None else len(model.sensor_of))
        self.mode_sensors = model.sensor_of[: len(self.mode_columns)]

        self.covering_rows = self._add_covering_rows()
        self._add_duration_rows()
        self._add_need_rows()
        self.floor_rows = self._add_floor_rows()
        self._add_battery_rows()
        if entries is not None:
            link_columns = self.program.add_columns(len(entries.child))
            self.entry_rows = self._add_entry_rows(entries, link_columns)
            self._add_parent_rows(entries, link_columns)

    def _add_covering_rows(self) -> Array:
        """For each item that k sensors must watch at once: k * watch time <= the total time of its watching modes."""
        watchers = self.model.watchers.take(self.items)
        return self.program.add_rows(
            Terms(watchers.owners, self.mode_columns[watchers.values], -1),
            Terms(np.arange(len(self.items)), self.watch_columns, self.model.redundancy[self.items]),
            limits=np.zeros(len(self.items)),
        )

    def _add_duration_rows(self) -> None:
        """For each item: watch time <= lifetime."""
        rows = np.arange(len(self.items))
        self.program.add_rows(
            Terms(rows, self.watch_columns, 1), Terms(rows, self.lifetime_column, -1), limits=np.zeros(len(rows))
        )

    def _add_need_rows(self) -> None:
        """For each layer: need * lifetime <= the total watch time of its items."""
        needs = self.model.needs
        # Each row is divided by the square root of its need. The scale matters only to the first-order method's steps.
        scales = 1 / np.maximum(needs, 1) ** 0.5
        self.program.add_rows(
            Terms(self.item_layers, self.watch_columns, -scales[self.item_layers]),
            Terms(np.arange(len(needs)), self.lifetime_column, needs * scales),
            limits=np.zeros(len(needs)),
        )

    def _add_floor_rows(self) -> Array:
        """For each item that has a floor: watch time >= floor."""
        floors = self.objective.floors[self.item_layers[self.has_floor]]
        return self.program.add_rows(
            Terms(np.arange(len(floors)), self.watch_columns[self.has_floor], -1), limits=-floors / self.time_unit
        )

    def _add_battery_rows(self) -> None:
        """For each sensor: energy used while on and while off <= battery. Rows are divided by the full-power drain."""
        model = self.model
        extra_drains = model.extra_drain[: len(self.mode_columns)]
        self.program.add_rows(
            Terms(self.mode_sensors, self.mode_columns, extra_drains / model.rates[self.mode_sensors]),
            Terms(np.flatnonzero(model.idle_drain), self.lifetime_column, model.rules.idle_drain),
            limits=np.minimum(model.batteries / model.rates / self.time_unit, LP_LARGEST_LIMIT),
        )

    def _add_entry_rows(self, entries: Entries, link_columns: Array) -> Array:
        """For each target: watch time <= the total time for which its entries are in the routing tree."""
        # These rows use the watch times of layer 0, in which all sensors count. There, item number t is target t.
        in_layer_0 = self.item_layers == 0
        return self.program.add_rows(
            Terms(entries.targets.values, link_columns[entries.targets.owners], -1),
            Terms(self.items[in_layer_0], self.watch_columns[in_layer_0], 1),
            limits=np.zeros(self.model.target_count),
        )

    def _add_parent_rows(self, entries: Entries, link_columns: Array) -> None:
        """For each sensor: the total time for which it sends over its links <= the time for which it is on."""
        self.program.add_rows(
            Terms(entries.child, link_columns, 1),
            Terms(self.mode_sensors, self.mode_columns, -1),
            limits=np.zeros(self.model.sensor_count),
        )

    def lifetime_in(self, solution: Array) -> float:
        """Return the lifetime of a primal solution, in the problem's own unit of time."""
        return solution[self.lifetime_column].item() * self.time_unit

    def bound_from(self, duals: Array) -> Bound:
        """Return a valid bound from any dual prices >= 0 of the LP's rows, whether or not they are optimal."""
        model = self.model
        weights = np.bincount(self.items, duals[self.covering_rows] * model.redundancy[self.items], model.item_count)
        if self.entries is None:
            bound = bounds.from_weights(model, weights)
        else:
            bound = _bound_with_entries(model, weights, self.entries, duals[self.entry_rows])
        if len(self.floor_rows):
            rewards = np.bincount(self.items[self.has_floor], duals[self.floor_rows], model.item_count)
            prices = Prices(model, bound.prices.battery, rewards)
            bound = bounds.tightest(bound, _bound_with_rewards(self.objective, prices, weights))
        return bound


def _bound_with_entries(model: Model, weights: Array, entries: Entries, entry_weights: Array) -> Bound:
    """Return a bound on the lifetime from dual weights on watching targets and on routing their data.

    The batteries are priced so that a mode's extra drain costs at least weight / redundancy for each item that it
    watches, plus the `entry_weights` of the targets for which its link is an entry. The route from a watched target
    must use an entry, so a cover pays both kinds of weight for each target that it watches.
    """
    # A sensor's next hop is not known, so the sensor pays for whichever of its links has the most entry weight.
    entry_charges = np.zeros(model.sensor_count)
    np.maximum.at(entry_charges, entries.child, entries.targets.sums(entry_weights))
    mode_charges = model.items_of.sums(weights / model.redundancy) + entry_charges[model.sensor_of]
    battery_prices = np.zeros(model.sensor_count)
    np.maximum.at(battery_prices, model.sensor_of, mode_charges / model.extra_drain)
    prices = Prices.of_batteries(model, battery_prices)
    total_weights = weights.copy()
    total_weights[: model.target_count] += entry_weights
    return bounds.bound_from_prices(prices, bounds.least_watched_weight(model, total_weights) + prices.idle_cost)


def _bound_with_rewards(objective: Objective, prices: Prices, weights: Array) -> Bound:
    """Return a bound on the lifetime that uses the minimum watch times, whose dual prices are `prices.reward`.

    The battery prices must make every cover pay at least the `weights` of the targets (items) that it watches. A cover
    then costs at least the sum of weight - reward over those targets. At best, it watches every target for which this
    difference is negative, and meets each coverage requirement with the targets of smallest difference.
    """
    net_weights = weights - prices.reward
    least_cost = bounds.least_watched_weight(prices.model, net_weights.clip(0)) + float(net_weights.clip(max=0).sum())
    value = max(objective.dual_value(prices), 0.0) / least_cost if least_cost > 0 else np.inf
    return Bound(value, prices, least_cost)
