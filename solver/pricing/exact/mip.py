"""Exact pricing as an integer program."""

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

_SCALE = 1e6  # CBC's tolerances on the objective are absolute, and as large as 1e-5
_MARGIN = 1e-4 / _SCALE  # ten times that error
_PASSES = 60  # over the coverage matrix, that take as long as one node of CBC
START_NODES = 40  # that take as long as CBC's set-up


def node_work(model: Model) -> int:
    """The steps of our own branch and bound that take as long as one node of CBC."""
    return _PASSES * len(model.watchers.values)


class Formulation:
    """A binary for each mode, and one for each item that is optional or rewarded."""

    def __init__(self, prices: Prices, part: Subproblem) -> None:
        self.model = model = prices.model
        self.prices, self.program = prices, Program.integer()
        self.modes = self.program.add_columns(prices.costs.mode * _SCALE, upper=1, integer=True)
        needs, layer_of = model.needs, np.arange(model.item_count) // (64 * model.word_count)
        rewarded, optional = prices.reward > 0, ~model.needs_all
        items = np.flatnonzero((model.watchers.sizes > 0) & ((needs > 0)[layer_of] | rewarded))
        chosen = np.flatnonzero((optional[layer_of] | rewarded)[items])
        self.watched = np.full(model.item_count, -1)  # the column of each item that has one
        columns = self.program.add_columns(-prices.reward[items[chosen]] * _SCALE, upper=1, integer=True)
        self.watched[items[chosen]] = columns

        watchers, depth = model.watchers.take(items), 1.0 * model.redundancy[items]
        self.add(
            -depth * (self.watched[items] < 0), (watchers.owners, watchers.values, -1), (chosen, columns, depth[chosen])
        )
        certain = np.bincount(layer_of[items[self.watched[items] < 0]], minlength=len(needs))
        self.add(certain - needs, (layer_of[items[chosen]], columns, -1))
        shared = np.flatnonzero(np.bincount(model.sensor_of)[model.sensor_of] > 1)
        sensors, rows = np.unique(model.sensor_of[shared], return_inverse=True)
        self.add(np.ones(len(sensors)), (rows, shared, 1))
        stranded = (
            np.zeros(0, int) if model.can_relay is None else model.source_count + np.flatnonzero(~model.can_relay)
        )
        fixed = np.array([*part.forced, *part.banned, *stranded], int)
        signs = np.where(np.arange(len(fixed)) < len(part.forced), -1, 1)
        self.add(np.minimum(signs, 0), (np.arange(len(fixed)), fixed, signs))

    def add(self, limits: Array, *blocks: tuple) -> None:
        """Add rows that are at most `limits`, from blocks of (row, column, coefficient)."""
        if len(limits):
            self.program.add_rows(limits, Matrix.of(len(limits), *blocks))


class Extension:
    """More rows for a formulation."""

    def extend(self, formulation: Formulation) -> None:
        """Add the rows that are known from the start."""

    def admit(self, formulation: Formulation, cover: Array) -> Array | None:
        """The cover to report for a solution, or None after noting rows that will cut it off."""
        return cover


class Mip:
    def __init__(self, extensions: Sequence[Extension] = ()) -> None:
        self.extensions = extensions

    def solve(
        self,
        prices: Prices,
        cutoff: float,
        stop: Stop,
        part: Subproblem = WHOLE,
        nodes: float = np.inf,
        first: bool = False,
    ) -> PricingResult:
        """With `first`, stop at the first cover below the cutoff."""
        work = 0
        while True:
            stop.poll()
            formulation = Formulation(prices, part)
            for extension in self.extensions:
                extension.extend(formulation)
            search = partial(
                formulation.program.optimise, (cutoff - prices.idle_cost) * _SCALE, stop.remaining, nodes, first
            )
            result = stop.wait_for(search)
            work += (result.nodes + START_NODES) * node_work(prices.model)
            covers = [self._admit(formulation, solution) for solution in result.solutions]
            admitted = Ragged.of([cover for cover in covers if cover is not None])
            if admitted.length or not covers:
                complete = result.complete and (not covers or covers[0] is not None)
                return PricingResult(admitted, result.bound / _SCALE + prices.idle_cost - _MARGIN, complete, work)

    def _admit(self, formulation: Formulation, solution: Array) -> Array | None:
        cover: Array | None = np.flatnonzero(solution[formulation.modes] > 0.5)
        for extension in self.extensions:
            cover = None if cover is None else extension.admit(formulation, cover)
        return cover
