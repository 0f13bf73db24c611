"""Setting up, and resuming, the compiled enumeration of cheap covers."""

import math

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.goal import Goal, Prices
from solver.kernels import enumeration
from solver.kernels.enumeration import BLOCK, LANES, UNPACKED
from solver.kernels.structures import Shelf
from solver.pricing.exact.reduction import Reduction
from solver.pricing.exact.subproblem import Outcome, Sweep
from solver.stop import Stop

_SLICE = 3 * 10**7  # steps between looks at the clock
_MOST_MODES = 5000  # a node sorts its leaders by insertion
_MOST_LEADERS = 5 * 10**6  # that one path could list
_CACHE_LINE = 64


def can_enumerate(prices: Prices, goal: Goal) -> bool:
    model = prices.model
    plain = len(model.layers) == 1 and model.direction is None and model.links is None
    small = model.sources <= _MOST_MODES and model.sources * model.layers[0].need <= _MOST_LEADERS
    return plain and small and goal.is_lifetime and not prices.tariff.has_rewards


class Enumeration:
    """Its covers may be redundant."""

    def __init__(self, reduction: Reduction) -> None:
        model, modes, fixed = reduction.prices.model, reduction.modes, reduction.fixed
        assert not reduction.prices.tariff.has_rewards, "its bounds would be wrong"
        self.reduction = reduction
        lack = model.layers[0].need - int(np.bitwise_count(reduction.watched).sum())
        width, words = _rounded_up(len(modes) + 1, BLOCK), _rounded_up(model.words, LANES)
        levels = max(0, min(len(modes), lack)) + 1
        table = _aligned(words + LANES, width)
        table[: model.words, : len(modes)] = (model.coverage.bits[modes] & ~reduction.watched).T
        cost = np.full(width, np.inf)
        cost[: len(modes)] = reduction.prices.tariff.cost[modes]
        self.offers = enumeration.Offers(table[:words], cost, modes, 1.0, 0, 1)
        flags = np.empty(width, np.uint8)
        self.trail = enumeration.Trail(
            depth=np.array([0 if lack > 0 else -1]),
            cutoff=np.array([reduction.cutoff]),
            fixed=len(fixed),
            chosen=np.concatenate([fixed, np.empty(levels, np.uint32)]),
            unwatched=np.empty((levels, words), np.uint64),
            lack=np.full(levels, lack),
            price=np.full(levels, reduction.price),
            first=np.zeros(levels + 1, np.int64),
            upcoming=np.full(levels, -1),
            leader=np.empty(levels * width, np.uint32),
            gain=np.empty(levels * width, np.int32),
            rate=np.empty(levels * width),
            asking=cost.astype(np.float32),
            counts=np.empty(width, np.int32),
            flags=flags,
            flag_words=flags.view(np.uint64),
            packed=table[words:],
            packed_at=np.array([UNPACKED]),
        )
        self.trail.unwatched[0] = np.bitwise_or.reduce(table[:words], axis=1)
        self.found = Ragged.of([fixed]) if lack <= 0 and reduction.price < reduction.cutoff else EMPTY

    def estimate(self, narrowing: float, paths: int, random: Array) -> float:
        """Roughly the steps of a sweep, more often too few than too many. Call it before `resume`."""
        if self.trail.depth[0] < 0:
            return 0.0
        return enumeration.probe(self.offers._replace(narrowing=narrowing), self.trail, paths, random)

    def resume(self, sweep: Sweep, work: float, stop: Stop) -> Outcome:
        """Go on with `sweep`. The outcome holds the cheapest of all the covers found so far."""
        offers = self.offers._replace(narrowing=sweep.narrowing, stripe=sweep.stripe, stripes=sweep.stripes)
        reduction, trail, done = self.reduction, self.trail, 0
        while done < work and trail.depth[0] >= 0:
            stop.check()
            shelf = Shelf.holding(self.found, 2 * sweep.most - self.found.length, len(trail.chosen))
            done += enumeration.search(offers, trail, shelf, math.ceil(min(work - done, _SLICE)))
            self.found = shelf.since(0)
            if self.found.length > sweep.most:
                costs = self.found.sums(reduction.prices.tariff.cost)
                kept = np.argpartition(costs, sweep.most)[: sweep.most]
                self.found = self.found.take(kept)
                trail.cutoff[0] = min(trail.cutoff[0], costs[kept].max() - reduction.margin)
        complete = bool(trail.depth[0] < 0)
        if not complete or sweep.narrowing > 1:
            return Outcome(self.found, complete=complete, work=done)
        cheapest = self.found.sums(reduction.prices.tariff.cost).min(initial=np.inf)
        return Outcome(self.found, reduction.least(min(cheapest - reduction.margin, trail.cutoff[0])), True, done)


def _rounded_up(count: int, step: int) -> int:
    return math.ceil(count / step) * step


def _aligned(rows: int, width: int) -> Array:
    """Zeroed words that start on a cache line, so that no vector load spans two."""
    words = np.zeros(rows * width + _CACHE_LINE // 8, np.uint64)
    skipped = -words.__array_interface__["data"][0] % _CACHE_LINE // 8
    return words[skipped : skipped + rows * width].reshape(rows, width)
