"""Dual smoothing (Wentges, 1997): the team breeds batches of covers at an average of the master's prices."""

import math
from itertools import count

import numpy as np

from instances.ragged import Ragged
from solver.model.prices import Bound
from solver.pricing.contract import PricingRequest, PricingResult
from solver.pricing.heuristic.multiplicative import Batch, MultiplicativeWeights
from solver.pricing.team import Team

_FRESHNESS = 0.3  # the weight of the latest prices, which swing too much to be followed alone
_NEAR_FLOOR = 1.05  # a watch time below this multiple of its floor may soon fall short
_LEAST_BATCH = 20  # covers; fewer do not repay a solve of the master
_FIRST_BATCH, _MOST_FIRST = 4, 300  # covers for each of the greedy schedule's, which understate the binding batteries
_BATCH, _SMALL_BATCH = 1.5, 100  # covers for each binding battery, and one more for each of the first hundred
_FEW, _MANY = 0.2, 0.6  # shares of attractive covers at which the search goes deeper, and shallower
_DEEPER, _SHALLOWER = 2.0, 0.7  # a wasted round costs more than a deep one, so it deepens faster
_SOURCES_FOR_A_DEPTH = 40  # small networks are better left to exact pricing than searched deeply
_PROMISING, _RISING = 0.3, 1.001  # it goes on while this share is attractive, or the master gains this factor
_NUMBERS = count()


class DualSmoothing:
    kind = "ga"

    def __init__(self, team: Team) -> None:
        self.team = team
        self.bound: Bound | None = None
        self.depth = 1.0
        self.level = -np.inf  # before the last batch
        self.promising = True

    def price(self, request: PricingRequest) -> PricingResult:
        standing, model = request.standing, request.prices.model
        if not standing.estimated and not self.promising and standing.level <= self.level * _RISING:
            return PricingResult()  # the end is so near that covers should be sought at the master's own prices
        if (bound := request.bound or Bound(np.inf, request.prices, 1.0)) is not self.bound:
            self.bound = bound  # the average starts from the prices of the best bound
            self.prices = bound.prices.scaled(1 / bound.least_cost if request.objective.is_lifetime else 1.0)
        self.prices = self.prices.mixed(1 - _FRESHNESS, request.prices, _FRESHNESS)
        wanted = self._wanted(request)
        smoothed = request._replace(prices=self.prices, task=self._batch(request, wanted))
        answer = self.team.breed(MultiplicativeWeights, smoothed, wanted)
        self._review(request, answer.covers, max(1, model.source_count / _SOURCES_FOR_A_DEPTH))
        return answer

    def _wanted(self, request: PricingRequest) -> int:
        """How many new covers make another solve of the master worth its time."""
        first = min(_FIRST_BATCH * request.solution.covers.length, _MOST_FIRST) if self.level < 0 else 0
        size = max(_LEAST_BATCH, request.standing.binding, first)
        return int((_BATCH * size + min(size, _SMALL_BATCH)) / math.sqrt(self.depth)) + 1

    def _batch(self, request: PricingRequest, wanted: int) -> Batch:
        model, objective = request.prices.model, request.objective
        floors = np.where(objective.maximised, request.standing.bound, objective.floors)
        wanting = np.zeros(model.item_count, bool)
        if floors.any():
            model.by_layer(wanting)[:] = model.watch_times(*request.solution) < _NEAR_FLOOR * floors[:, None]
        return Batch(next(_NUMBERS), wanting, floors, max(self.team.ready, 1), self.depth, wanted)

    def _review(self, request: PricingRequest, covers: Ragged, deepest: float) -> None:
        share = int(np.count_nonzero(request.prices.cost_of(covers) < request.cutoff)) / max(1, covers.length)
        self.level, self.promising = request.standing.level, share > _PROMISING and not request.standing.estimated
        factor = _DEEPER if share < _FEW else _SHALLOWER if share > _MANY else 1
        self.depth = min(max(self.depth * factor, 1), deepest)
