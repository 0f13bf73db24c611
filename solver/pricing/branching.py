"""Setting up, and resuming, the compiled branch and bound."""

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.goal import Prices
from solver.kernels import branch
from solver.kernels.relaxation import Residual
from solver.kernels.structures import Shelf
from solver.model import packed
from solver.pricing.subproblem import Outcome, Subproblem
from solver.stop import Stop

_SLICE = 5 * 10**7  # steps between looks at the clock
_MOST_COMPARED = 2 * 10**8  # word operations for dominance
_MOST_FOUND = 100
_ROUNDING = 1e-11
_DENOMINATORS = np.arange(1, 601)


class BranchAndBound:
    """Its covers may be redundant, and ignore connectivity."""

    def __init__(self, prices: Prices, part: Subproblem) -> None:
        model, tariff, coverage = prices.model, prices.tariff, prices.model.coverage
        self.prices = prices
        allowed = part.allowed(model)
        sensors = model.sensor[: model.sources]
        alone = allowed & (np.bincount(sensors[allowed], minlength=model.sensors)[sensors] == 1)
        free = alone & (tariff.cost[: model.sources] == 0)
        fixed = np.append(np.array(part.forced, int), np.flatnonzero(free))
        start = Ragged.of([fixed])
        watched = packed(model.watched(start)[0])

        modes = np.flatnonzero(allowed & ~free)
        if len(modes) ** 2 * model.words <= _MOST_COMPARED:
            modes = modes[np.lexsort((-model.watches.sizes[modes], tariff.cost[modes]))]
            kept = np.ones(len(modes), bool)
            branch.drop_dominated(coverage, ~watched, alone, modes, kept)
            modes = np.sort(modes[kept])

        self.grain = _grain(np.append(tariff.cost[: model.sources], tariff.reward[tariff.reward > 0]))
        levels = min(len(modes), len(model.layers) * model.targets) + 2
        price = np.zeros(levels)
        price[0] = prices.of(start)[0] - prices.standing
        self.cutoff = part.cutoff - prices.standing
        # If every price is a multiple of the grain, a bound just above one multiple proves the next.
        cutoff = (np.ceil(self.cutoff / self.grain - 1e-9) - 0.99) * self.grain if self.grain else self.cutoff
        self.tree = branch.Tree(
            depth=np.zeros(1, np.int64),
            cutoff=np.array([cutoff]),
            margin=0.99 * self.grain if self.grain else 1e-10,
            unit=max(abs(self.cutoff), tariff.cost.max(initial=0), tariff.reward.sum(), 1e-9),
            fixed=len(fixed),
            chosen=np.append(fixed, np.zeros(levels, int)).astype(np.uint32),
            candidates=modes.astype(np.uint32),
            excluded=np.full(model.sources, branch.ALLOWED, np.int32),
            price=price,
            watched=np.zeros((levels, len(watched)), np.uint64),
            multipliers=np.zeros((levels, model.items)),
            open_items=watched.copy(),
            within=watched.copy(),
            local=np.zeros(model.items, np.uint32),
            modes=np.zeros(len(modes), np.uint32),
            degree=np.zeros(model.items, np.int64),
            visits=np.zeros(1, np.int64),
        )
        self.tree.watched[0] = watched
        self.node = Residual.sized(len(modes), len(model.watchers.values), len(model.layers), model.items)

    def resume(self, work: int, stop: Stop) -> Outcome:
        model, tree = self.prices.model, self.tree
        covers, done = EMPTY, 0
        while done < work and tree.depth[0] >= 0:
            stop.check()
            found = Shelf.holding(covers, _MOST_FOUND, len(tree.chosen))
            done += branch.search(model.coverage, self.prices.tariff, tree, self.node, found, min(work - done, _SLICE))
            covers = found.since(max(0, found.length[0] - _MOST_FOUND))  # the latest are the cheapest
        if tree.depth[0] >= 0:
            return Outcome(covers, work=done)
        least = tree.cutoff[0]
        if self.grain:
            least = np.ceil(least / self.grain) * self.grain - _ROUNDING * len(tree.chosen) / 100
        return Outcome(covers, float(least + self.prices.standing - _ROUNDING), True, done)


def _grain(amounts: Array) -> float:
    """A unit fraction of which all the amounts are multiples, or 0."""
    amounts = np.unique(amounts)
    if len(amounts) > 50:
        return 0.0
    multiples = amounts * _DENOMINATORS[:, None]
    fitting = np.flatnonzero((np.abs(multiples - np.rint(multiples)) <= 1e-13 * _DENOMINATORS[:, None]).all(axis=1))
    return 1 / _DENOMINATORS[fitting[0]] if len(fitting) else 0.0
