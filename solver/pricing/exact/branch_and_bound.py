"""Setting up, and resuming, the compiled branch and bound."""

import math

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels import branch
from solver.kernels.relaxation import Residual
from solver.kernels.structures import CoverBuffer
from solver.pricing.contract import PricingResult
from solver.pricing.exact.reduction import MARGIN, Reduction
from solver.stop import Stop
from solver.workspace import STEPS_BETWEEN_POLLS

_MOST_FOUND = 100  # covers; each is cheaper than the last, so the earlier ones matter little


class BranchAndBound:
    """Its covers may be redundant, and are connected only if it is `growing`. That and `listing` allow no fixing."""

    def __init__(self, reduction: Reduction, growing: bool = False, listing: bool = False) -> None:
        self.reduction, self.prices = reduction, reduction.prices
        model, costs = self.prices.model, self.prices.costs
        fixed, modes, watched = reduction.fixed, np.sort(reduction.modes), reduction.watched
        levels = min(len(modes), len(model.layers) * model.target_count * model.max_redundancy) + 2
        links: Array = np.zeros((model.sensor_count + 1, 0), np.uint64)
        free = np.zeros(len(model.sensor_of), bool)
        if growing and (graph := model.graph):
            links, levels = graph.neighbours & graph.can_relay, model.sensor_count + 2
            free[: model.source_count] = reduction.free & (not listing)
        self.tree = branch.Tree(
            depth=np.zeros(1, np.int64),
            cutoff=np.array([reduction.cutoff]),
            margin=0.0 if listing else MARGIN,
            unit=max(abs(reduction.cutoff), costs.mode.max(initial=0), costs.reward.sum(), 1e-9),
            fixed=len(fixed),
            chosen=np.append(fixed, np.zeros(levels, int)).astype(np.uint32),
            candidates=modes,
            mode_starts=model.mode_starts,
            excluded=np.full(len(model.sensor_of), branch.ALLOWED, np.int32),
            price=np.full(levels, reduction.price),
            watched=np.zeros((levels, len(watched)), np.uint64),
            short=np.zeros((levels, model.item_count), np.uint8),
            multipliers=np.zeros((levels, model.item_count)),
            open_items=watched.copy(),
            within=watched.copy(),
            local=np.zeros(model.item_count, np.uint32),
            modes=np.zeros(len(modes), np.uint32),
            degree=np.zeros(model.item_count, np.int64),
            visits=np.zeros(1, np.int64),
            links=links[:-1],
            near=np.tile(links[-1], (levels, 1)),
            free=free,
        )
        self.tree.watched[0], self.tree.short[0] = watched, reduction.short
        self.node = Residual.sized(len(modes), len(model.watchers.values), len(model.layers), model.item_count)

    def list_all(self, work: float, most: int, stop: Stop) -> Ragged | None:
        """Every cover below the cutoff in which each source is of use, unless that takes too much work or room."""
        model, tree = self.prices.model, self.tree
        found = CoverBuffer.holding(EMPTY, most, len(tree.chosen))
        while work > 0 and tree.depth[0] >= 0:
            stop.poll()
            work -= (
                branch.search(model.coverage, self.prices.costs, tree, self.node, found, STEPS_BETWEEN_POLLS) or work
            )
        return None if tree.depth[0] >= 0 else _relays_last(found.since(0))

    def resume(self, work: float, stop: Stop) -> PricingResult:
        model, tree = self.prices.model, self.tree
        covers, done = EMPTY, 0
        while done < work and tree.depth[0] >= 0:
            stop.poll()
            found = CoverBuffer.holding(covers, _MOST_FOUND, len(tree.chosen))
            done += branch.search(
                model.coverage,
                self.prices.costs,
                tree,
                self.node,
                found,
                math.ceil(min(work - done, STEPS_BETWEEN_POLLS)),
            )
            covers = found.since(max(0, found.length[0] - _MOST_FOUND))  # the latest are the cheapest
        covers = _relays_last(covers) if tree.near.size else covers
        if tree.depth[0] >= 0:
            return PricingResult(covers, complete=False, work=done)
        return PricingResult(covers, self.reduction.least(tree.cutoff[0]), True, done)


def _relays_last(covers: Ragged) -> Ragged:
    return Ragged(covers.starts, covers.values[np.lexsort((covers.values, covers.owners))])
