"""Exact pricing by a Lagrangian branch and bound that can be paused and resumed.

The search is depth-first, and branches on whether one mode is on. At each node it relaxes the rows that ask for targets
to be watched, raises the Lagrangian bound by subgradient optimisation, and fixes variables by their reduced costs. This
module sets the search up, and runs it in slices between which the clock is polled. In solver/kernels/, branch.py gives
the method, relaxation.py the bound and branch_rule.py the branching rule.
"""

import math
from dataclasses import dataclass

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels import branch
from solver.kernels.branch_tree import NOT_EXCLUDED, BranchTree
from solver.kernels.relaxation import ResidualProblem
from solver.kernels.structures import NO_HOP_LIMIT, CoverBuffer
from solver.parameters import Parameters, parameter
from solver.pricing.contract import PricingResult
from solver.pricing.exact.reduction import Reduction
from solver.stop import Stop
from solver.tolerances import ROUNDING
from solver.workspace import STEPS_BETWEEN_POLLS


@dataclass(frozen=True)
class BranchAndBoundParameters(Parameters):
    """How hard the branch and bound works on each bound, and how many covers it returns."""

    root_iterations: int = parameter(
        200, "The most subgradient iterations at the root, where the multipliers start from 0.", least=1
    )
    node_iterations: int = parameter(
        16, "The most subgradient iterations at any other node. It starts from its parent's multipliers.", least=1
    )
    most_covers: int = parameter(
        100, "How many covers one call returns at most. Each is cheaper than the last, so the latest are kept.", least=1
    )


_DEFAULTS = BranchAndBoundParameters()


class BranchAndBound:
    """One search for the covers that cost less than `reduction.cutoff`. They need not be minimal.

    By default the search ignores radio links: its bound holds for connected covers too, but its covers may not be
    connected. With `growing`, in a model with links, it builds connected covers outwards from the base.

    Without `listing`, call `resume` to find the cheapest cover. With `listing`, call `list_all` to find all covers.
    `reduction` is the preprocessed pricing problem. With `growing` or `listing`, it must be of the whole problem and
    have `keeps_all=True`, so that no sensor is fixed on or left out.
    """

    def __init__(
        self,
        reduction: Reduction,
        growing: bool = False,
        listing: bool = False,
        parameters: BranchAndBoundParameters = _DEFAULTS,
    ) -> None:
        assert reduction.keeps_all or not (growing or listing), "this search needs every sensor"
        model = reduction.prices.model
        self.reduction = reduction
        self.prices = reduction.prices
        self.parameters = parameters
        self._growing = growing and model.graph is not None
        self._tree = _root_tree(reduction, self._growing, listing, parameters)
        self._node = ResidualProblem.allocate(
            len(reduction.modes), len(model.watchers.values), len(model.layers), model.item_count
        )

    def resume(self, budget: float, stop: Stop) -> PricingResult:
        """Continue the search for about `budget` steps, and return the cheapest covers that this call has found.

        Once the search has ended, the result is `complete` and has a proved `least_cost`. That is just below the cost
        of the cheapest cover, or just below the cutoff if no cover costs less than the cutoff.
        """
        most_covers = self.parameters.most_covers
        covers = EMPTY
        work = 0
        while work < budget and not self._is_complete:
            stop.poll()
            found = CoverBuffer.holding(covers, most_covers, len(self._tree.chosen))
            work += self._search(found, math.ceil(min(budget - work, STEPS_BETWEEN_POLLS)))
            covers = found.since(max(0, found.length[0] - most_covers))  # the latest covers are the cheapest
        if self._growing:
            covers = _relays_last(covers)
        if not self._is_complete:
            return PricingResult(covers, complete=False, work=work)
        least_cost = self.reduction.proved_least_cost(self._tree.cutoff[0])
        return PricingResult(covers, least_cost, complete=True, work=work)

    def list_all(self, budget: float, most_covers: int, stop: Stop) -> Ragged | None:
        """Return every cover below the cutoff that has no needless sensor. Others, and repeats, may be among them.

        A sensor is needless if, without it, the cover would keep every rule and earn the same dual rewards for watched
        targets. The result is None if the search takes more than about `budget` steps, or if its covers fill a buffer
        that is sized for `most_covers`.
        """
        found = CoverBuffer.holding(EMPTY, most_covers, len(self._tree.chosen))
        work = 0
        while work < budget and not self._is_complete:
            stop.poll()
            steps = self._search(found, STEPS_BETWEEN_POLLS)
            if steps == 0:  # the kernel does no work once the buffer is full
                return None
            work += steps
        return _relays_last(found.since(0)) if self._is_complete else None

    @property
    def _is_complete(self) -> bool:
        return self._tree.depth[0] < 0

    def _search(self, found: CoverBuffer, budget: int) -> int:
        return branch.search(self.prices.model.coverage, self.prices.costs, self._tree, self._node, found, budget)


def _root_tree(reduction: Reduction, growing: bool, listing: bool, parameters: BranchAndBoundParameters) -> BranchTree:
    """Allocate the state of a search, and place it at the root."""
    model = reduction.prices.model
    costs = reduction.prices.costs
    is_free = np.zeros(len(model.sensor_of), bool)
    links: Array  # [node, word]: the neighbours of each sensor, and in the last row those of the base, as bits
    if growing:
        assert model.graph is not None
        links = model.graph.neighbours & model.graph.can_relay
        greatest_depth = model.sensor_count
        if not listing:
            is_free[: model.source_count] = reduction.is_free
    else:
        links = np.zeros((model.sensor_count + 1, 0), np.uint64)
        greatest_depth = min(len(reduction.modes), len(model.layers) * model.target_count * model.max_redundancy)
    depth_count = greatest_depth + 2
    tree = BranchTree(
        lists_all=listing,
        cost_scale=max(abs(reduction.cutoff), costs.mode.max(initial=0), costs.reward.sum(), ROUNDING),
        root_iterations=parameters.root_iterations,
        node_iterations=parameters.node_iterations,
        fixed_count=len(reduction.fixed),
        root_modes=np.sort(reduction.modes),
        mode_starts=model.mode_starts,
        links=links[:-1],
        max_hops=model.max_hops or NO_HOP_LIMIT,
        is_free=is_free,
        depth=np.zeros(1, np.int64),
        cutoff=np.array([reduction.cutoff]),
        bound_count=np.zeros(1, np.int64),
        chosen=np.append(reduction.fixed, np.zeros(depth_count, int)).astype(np.uint32),
        excluded_at=np.full(len(model.sensor_of), NOT_EXCLUDED, np.int32),
        cost=np.full(depth_count, reduction.fixed_cost),
        watched=np.zeros((depth_count, len(reduction.watched)), np.uint64),
        demand=np.zeros((depth_count, model.item_count), np.uint8),
        multipliers=np.zeros((depth_count, model.item_count)),
        frontier=np.tile(links[-1], (depth_count, 1)),
        within=np.zeros((model.max_hops or 0, links.shape[1]), np.uint64),
        wanted_items=np.zeros(len(reduction.watched), np.uint64),
        open_items=np.zeros(len(reduction.watched), np.uint64),
        open_index=np.zeros(model.item_count, np.uint32),
        candidate_modes=np.zeros(len(reduction.modes), np.uint32),
        watcher_count=np.zeros(model.item_count, np.int64),
    )
    tree.watched[0] = reduction.watched
    tree.demand[0] = reduction.demand
    return tree


def _relays_last(covers: Ragged) -> Ragged:
    """Sort each cover's entries. That puts relays last, as they are numbered after all entries that watch targets."""
    return Ragged(covers.starts, covers.values[np.lexsort((covers.values, covers.owners))])
