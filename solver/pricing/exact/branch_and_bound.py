"""Setting up, and resuming, the compiled branch and bound."""

import math

import numpy as np

from instances.ragged import EMPTY, Ragged
from solver.kernels import branch
from solver.kernels.relaxation import Residual
from solver.kernels.structures import CoverBuffer
from solver.pricing.contract import Answer
from solver.pricing.exact.reduction import MARGIN, Reduction
from solver.pricing.workspace import SLICE
from solver.stop import Stop

_MOST_FOUND = 100  # covers; each is cheaper than the last, so the earlier ones matter little


class BranchAndBound:
    """Its covers may be redundant, and ignore connectivity."""

    def __init__(self, reduction: Reduction) -> None:
        self.reduction, self.prices = reduction, reduction.prices
        model, costs = self.prices.model, self.prices.costs
        fixed, modes, watched = reduction.fixed, np.sort(reduction.modes), reduction.watched
        levels = min(len(modes), len(model.layers) * model.targets * model.deepest) + 2
        self.tree = branch.Tree(
            depth=np.zeros(1, np.int64),
            cutoff=np.array([reduction.cutoff]),
            margin=0.0 if reduction.listing else MARGIN,
            unit=max(abs(reduction.cutoff), costs.mode.max(initial=0), costs.reward.sum(), 1e-9),
            fixed=len(fixed),
            chosen=np.append(fixed, np.zeros(levels, int)).astype(np.uint32),
            candidates=modes,
            excluded=np.full(model.sources, branch.ALLOWED, np.int32),
            price=np.full(levels, reduction.price),
            watched=np.zeros((levels, len(watched)), np.uint64),
            short=np.zeros((levels, model.items), np.uint8),
            multipliers=np.zeros((levels, model.items)),
            open_items=watched.copy(),
            within=watched.copy(),
            local=np.zeros(model.items, np.uint32),
            modes=np.zeros(len(modes), np.uint32),
            degree=np.zeros(model.items, np.int64),
            visits=np.zeros(1, np.int64),
        )
        self.tree.watched[0], self.tree.short[0] = watched, reduction.short
        self.node = Residual.sized(len(modes), len(model.watchers.values), len(model.layers), model.items)

    def list_all(self, work: float, most: int, stop: Stop) -> Ragged | None:
        """Every cover below the cutoff in which each source is of use, unless that takes too much work or room."""
        model, tree = self.prices.model, self.tree
        found = CoverBuffer.holding(EMPTY, most, len(tree.chosen))
        while work > 0 and tree.depth[0] >= 0:
            stop.check()
            work -= branch.search(model.coverage, self.prices.costs, tree, self.node, found, SLICE) or work
        return None if tree.depth[0] >= 0 else found.since(0)

    def resume(self, work: float, stop: Stop) -> Answer:
        model, tree = self.prices.model, self.tree
        covers, done = EMPTY, 0
        while done < work and tree.depth[0] >= 0:
            stop.check()
            found = CoverBuffer.holding(covers, _MOST_FOUND, len(tree.chosen))
            done += branch.search(
                model.coverage, self.prices.costs, tree, self.node, found, math.ceil(min(work - done, SLICE))
            )
            covers = found.since(max(0, found.length[0] - _MOST_FOUND))  # the latest are the cheapest
        if tree.depth[0] >= 0:
            return Answer(covers, complete=False, work=done)
        return Answer(covers, self.reduction.least(tree.cutoff[0]), True, done)
