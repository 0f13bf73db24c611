"""Exact pricing as an integer program, solved by CBC.

A *mode* is one way for a sensor to be on. A *layer* is a coverage requirement, such as a family's quota, and its *need*
is how many targets it asks for. An *item* is a target in a layer, and its *redundancy* is how many sensors must watch
it at once. Every cover pays `idle_cost` for the energy that sensors use even when off.

With the binaries x_m = 1 if mode m is on, and y_i = 1 if item i counts as watched, the pricing problem is

    minimise    idle_cost + sum_m cost_m x_m - sum_i reward_i y_i
    subject to  sum of x_m over the modes that watch i >= redundancy_i y_i    for each item i
                sum of y_i over the layer's items >= need                     for each layer
                sum of x_m over the sensor's modes <= 1                       for each sensor.

An item is left out if no mode watches it, or if it has no reward and its layer needs nothing. An item without a reward
in a layer that needs all its items is *mandatory*: it has the constant 1 in place of y_i. Further rows, such as those
of connectivity in connected.py, come from an `Extension`.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from instances.ragged import Array, Ragged
from solver.cbc import Matrix, Program
from solver.model.model import Model
from solver.model.prices import Prices
from solver.pricing.contract import PricingResult
from solver.pricing.exact.subproblem import WHOLE, Subproblem
from solver.stop import Stop
from solver.tolerances import MIP_OBJECTIVE_ERROR, MIP_OBJECTIVE_SCALE

# One node of CBC's search takes about this many steps, of a nanosecond or two, for each entry of the program's matrix.
_NODE_STEPS_PER_ENTRY = 60

# Setting CBC up for one integer program takes about as long as this many nodes of its search.
_SETUP_NODES = 40


def setup_steps(model: Model) -> int:
    """Return about how many steps of work even the shortest run of CBC takes on this model's pricing problem."""
    return _SETUP_NODES * _NODE_STEPS_PER_ENTRY * len(model.watchers.values)


class Formulation:
    """The integer program that finds the cheapest cover in `part` under `prices`, without regard to connectivity.

    Its objective leaves out the constant cost of the energy that sensors use even when off, and is multiplied by
    MIP_OBJECTIVE_SCALE. A mode is one way for a sensor to be on. An item is a target in one coverage requirement, such
    as a family's quota, and its reward is the dual price of its watch time.

    Attributes:
        model: The model whose covers are priced.
        prices: The prices under which covers are costed.
        program: The program in CBC, to which an extension may add columns.
        modes: For each mode, the column of the binary that says whether it is on. That is the mode's own number.
        watched: For each item, the column of the binary that says whether it is watched. It is -1 for an item that
            every cover must watch and that has no reward, and for an item that is left out of the program.
    """

    def __init__(self, prices: Prices, part: Subproblem) -> None:
        self.model = prices.model
        self.prices = prices
        self.program = Program.integer()
        self.entry_count = 0  # of the program's matrix
        self.modes = self.program.add_columns(prices.costs.mode * MIP_OBJECTIVE_SCALE, upper=1, integer=True)
        self.watched = np.full(self.model.item_count, -1)
        self._add_coverage()
        self._allow_one_mode_per_sensor()
        self._fix_modes(part)

    def add_rows(self, limits: Array, *blocks: tuple) -> None:
        """Add one row for each entry of `limits`, which says that the row's sum is at most that limit.

        Each block is a triple (rows, columns, coefficients) of arrays or scalars that are broadcast together. Its rows
        are indices into `limits`.
        """
        if len(limits):
            entries = Matrix.of(len(limits), *blocks)
            self.program.add_rows(limits, entries)
            self.entry_count += len(entries.values)

    def _add_coverage(self) -> None:
        """Add the binaries that say which targets are watched, and the rows that ask for enough watched targets.

        A layer is one coverage requirement, such as a family's quota, and an item is a target in a layer. An item is
        left out if nothing can watch it, or if it has no dual reward and its layer asks for no targets.
        """
        model = self.model
        reward = self.prices.reward
        layer_of = np.arange(model.item_count) // model.items_per_layer
        is_rewarded = reward > 0
        items = np.flatnonzero((model.watchers.sizes > 0) & ((model.needs > 0)[layer_of] | is_rewarded))
        is_mandatory = (model.needs_all[layer_of] & ~is_rewarded)[items]
        binary_rows = np.flatnonzero(~is_mandatory)  # the positions in `items` of those that get a binary
        binary_items = items[binary_rows]
        binaries = self.program.add_columns(-reward[binary_items] * MIP_OBJECTIVE_SCALE, upper=1, integer=True)
        self.watched[binary_items] = binaries

        # For each item: (the number of sensors that must watch it at once) * (its binary, or 1 if every cover must
        # watch it) <= the number of its watchers that are on.
        watchers = model.watchers.take(items)
        redundancy = model.redundancy[items].astype(float)
        self.add_rows(
            np.where(is_mandatory, -redundancy, 0.0),
            (watchers.owners, watchers.values, -1),
            (binary_rows, binaries, redundancy[binary_rows]),
        )

        # For each coverage requirement (layer), such as a family's quota: the number of its targets that every cover
        # must watch + the sum of its other targets' binaries >= the number of watched targets that it asks for.
        mandatory_counts = np.bincount(layer_of[items[is_mandatory]], minlength=len(model.needs))
        self.add_rows(mandatory_counts - model.needs, (layer_of[binary_items], binaries, -1))

    def _allow_one_mode_per_sensor(self) -> None:
        """Add a row for each sensor that has several ways to be on (modes), so that at most one of them is chosen."""
        sensor_of = self.model.sensor_of
        modes = np.flatnonzero(np.bincount(sensor_of)[sensor_of] > 1)
        sensors, rows = np.unique(sensor_of[modes], return_inverse=True)
        self.add_rows(np.ones(len(sensors)), (rows, modes, 1))

    def _fix_modes(self, part: Subproblem) -> None:
        """Fix to 1 the binaries that `part` forces on. Fix to 0 those that it bans, and those of unusable relays."""
        model = self.model
        off = list(part.banned)
        if model.can_relay is not None:
            off.extend(model.source_count + np.flatnonzero(~model.can_relay))
        modes = np.array([*part.forced, *off], int)
        rows = np.arange(len(modes))
        is_forced = rows < len(part.forced)
        # The row of a mode that is forced on is -x <= -1, and the row of a mode that is forced off is x <= 0.
        self.add_rows(np.where(is_forced, -1, 0), (rows, modes, np.where(is_forced, -1, 1)))


class Extension:
    """Further constraints on the pricing program. A subclass overrides `extend`, `admit` or both."""

    def extend(self, formulation: Formulation) -> None:
        """Add columns and rows to a new formulation. This is called before each run of CBC."""

    def admit(self, formulation: Formulation, cover: Array) -> Array | None:
        """Return the cover to report for one of CBC's solutions, whose chosen sensor columns are in `cover`.

        Return None to reject the solution. The extension must then cut it off in its next `extend`, because the program
        is built and solved again for as long as all its solutions are rejected.
        """
        return cover


class Mip:
    """Solves pricing problems with CBC. Its `extensions` add their constraints to every program, in the given order."""

    def __init__(self, extensions: Sequence[Extension] = ()) -> None:
        self.extensions = extensions

    def solve(
        self,
        prices: Prices,
        cutoff: float,
        stop: Stop,
        part: Subproblem = WHOLE,
        steps: float = np.inf,
        first: bool = False,
    ) -> PricingResult:
        """Search the subproblem `part` for the cheapest cover that costs less than `cutoff` under `prices`.

        All runs of CBC together take about `steps` steps at most. With `first`, each stops at its first solution. The
        result holds the solutions that pass the checks of all `extensions`, such as connectivity. Its `least_cost` is a
        proved lower bound on the cost of the covers in `part`, or minus infinity if CBC stopped early. It is `complete`
        if it holds the cheapest cover, or if none is below the cutoff.
        """
        scaled_cutoff = (cutoff - prices.idle_cost) * MIP_OBJECTIVE_SCALE
        work = 0
        while True:
            stop.poll()
            formulation = Formulation(prices, part)
            for extension in self.extensions:
                extension.extend(formulation)
            node_steps = _NODE_STEPS_PER_ENTRY * max(formulation.entry_count, 1)
            nodes = max((steps - work) / node_steps, _SETUP_NODES)
            result = stop.wait_for(partial(formulation.program.optimise, scaled_cutoff, stop.remaining, nodes, first))
            work += (result.nodes + _SETUP_NODES) * node_steps
            covers = [self._admit(formulation, solution) for solution in result.solutions]
            admitted = Ragged.of([cover for cover in covers if cover is not None])
            if covers and not admitted.length and work < steps:
                continue  # every solution was rejected, and the extensions cut them off in the next formulation
            best_is_rejected = bool(covers) and covers[0] is None  # CBC's best solution comes first
            bound = result.bound / MIP_OBJECTIVE_SCALE + prices.idle_cost
            least_cost = bound - MIP_OBJECTIVE_ERROR / MIP_OBJECTIVE_SCALE
            return PricingResult(admitted, least_cost, complete=result.complete and not best_is_rejected, work=work)

    def _admit(self, formulation: Formulation, solution: Array) -> Array | None:
        """Pass a solution's cover through each extension in turn. Return the cover, or None if one rejects it."""
        cover = np.flatnonzero(solution[formulation.modes] > 0.5)
        for extension in self.extensions:
            admitted = extension.admit(formulation, cover)
            if admitted is None:
                return None
            cover = admitted
        return cover
