"""Setting up, and resuming, the compiled enumeration of cheap covers."""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels import enumeration
from solver.kernels.enumeration import BLOCK, LANES, UNPACKED
from solver.kernels.structures import CoverBuffer
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.pricing.contract import PricingRequest, PricingResult
from solver.pricing.exact.reduction import MARGIN, Reduction
from solver.stop import Stop
from solver.workspace import STEPS_BETWEEN_POLLS, Workspace

_MOST_MODES = 5000  # a node sorts its leaders by insertion
_MOST_LEADERS = 5 * 10**6  # that one path could list
_CACHE_LINE = 64
_STEPS_FOR_A_PROBE, _FEWEST_PROBES, _MOST_PROBES = 2e5, 50, 10_000  # probing takes a few hundredths of what is at stake


class Scope(NamedTuple):
    """How much of the tree an enumeration searches, and how much it keeps."""

    most: int  # covers
    narrowing: float = 1.0  # above 1 it is a heuristic, and the quicker the higher
    stripe: int = 0  # it searches only this one of `stripes` shares
    stripes: int = 1


def can_enumerate(prices: Prices, objective: Objective) -> bool:
    model = prices.model
    plain = len(model.layers) == 1 and model.max_redundancy == 1 and not model.has_mode_choices and model.links is None
    small = model.source_count <= _MOST_MODES and model.source_count * model.layers[0].need <= _MOST_LEADERS
    return plain and small and objective.is_lifetime and not prices.costs.has_rewards


class Enumeration:
    """Its covers may be redundant."""

    def __init__(self, reduction: Reduction) -> None:
        model, modes, fixed = reduction.prices.model, reduction.modes, reduction.fixed
        assert not reduction.prices.costs.has_rewards, "its bounds would be wrong"
        self.reduction = reduction
        lack = model.layers[0].need - int(np.bitwise_count(reduction.watched).sum())
        width, words = _rounded_up(len(modes) + 1, BLOCK), _rounded_up(model.word_count, LANES)
        levels = max(0, min(len(modes), lack)) + 1
        table = _aligned(words + LANES, width)
        table[: model.word_count, : len(modes)] = (model.coverage.bits[modes] & ~reduction.watched).T
        cost = np.full(width, np.inf)
        cost[: len(modes)] = reduction.prices.costs.mode[modes]
        self.candidates = enumeration.Candidates(table[:words], cost, modes, 1.0, 0, 1)
        flags = np.empty(width, np.uint8)
        self.path = enumeration.Path(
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
        self.path.unwatched[0] = np.bitwise_or.reduce(table[:words], axis=1)
        self.found = Ragged.of([fixed]) if lack <= 0 and reduction.price < reduction.cutoff else EMPTY

    def estimate(self, at_stake: float, random: Array, narrowing: float = 1.0) -> float:
        """Roughly the steps of a search, more often too few than too many. Call it before `resume`."""
        if self.path.depth[0] < 0:
            return 0.0
        paths = int(min(max(at_stake / _STEPS_FOR_A_PROBE, _FEWEST_PROBES), _MOST_PROBES))
        return enumeration.probe(self.candidates._replace(narrowing=narrowing), self.path, paths, random)

    def resume(self, scope: Scope, work: float, stop: Stop) -> PricingResult:
        """Go on with the search. The answer holds the cheapest of all the covers found so far."""
        listed = self.candidates._replace(narrowing=scope.narrowing, stripe=scope.stripe, stripes=scope.stripes)
        reduction, path, done = self.reduction, self.path, 0
        while done < work and path.depth[0] >= 0:
            stop.poll()
            buffer = CoverBuffer.holding(self.found, 2 * scope.most - self.found.length, len(path.chosen))
            done += enumeration.search(listed, path, buffer, math.ceil(min(work - done, STEPS_BETWEEN_POLLS)))
            self.found = buffer.since(0)
            if self.found.length > scope.most:
                costs = self.found.sums(reduction.prices.costs.mode)
                kept = np.argpartition(costs, scope.most)[: scope.most]
                self.found = self.found.take(kept)
                path.cutoff[0] = min(path.cutoff[0], costs[kept].max() - MARGIN)
        complete = bool(path.depth[0] < 0)
        if not complete or scope.narrowing > 1:
            return PricingResult(self.found, complete=complete, work=done)
        cheapest = self.found.sums(reduction.prices.costs.mode).min(initial=np.inf)
        return PricingResult(self.found, reduction.least(min(cheapest - MARGIN, path.cutoff[0])), True, done)


class Stripe:
    """Enumerates the share of the tree that the request's part names."""

    kind = "exact"

    def __init__(self, workspace: Workspace) -> None:
        pass

    def price(self, request: PricingRequest) -> PricingResult:
        return Enumeration(Reduction(request.prices, request.cutoff)).resume(request.part, request.budget, request.stop)


def _rounded_up(count: int, step: int) -> int:
    return math.ceil(count / step) * step


def _aligned(rows: int, width: int) -> Array:
    """Zeroed words that start on a cache line, so that no vector load spans two."""
    words = np.zeros(rows * width + _CACHE_LINE // 8, np.uint64)
    skipped = -words.__array_interface__["data"][0] % _CACHE_LINE // 8
    return words[skipped : skipped + rows * width].reshape(rows, width)
