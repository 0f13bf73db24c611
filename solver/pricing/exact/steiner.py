"""Exact pricing with connectivity, by dynamic programming over sets of items. It is for few of those.

Branches of a tree may use one sensor in two directions, so with directions it is a relaxation.
"""

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.steiner import Trees, grow
from solver.model.prices import Prices
from solver.pricing.contract import PricingRequest, PricingResult
from solver.workspace import STEPS_BETWEEN_POLLS

_MOST_CELLS = 2**25  # in a table of sets and nodes, of which two take half a gigabyte
_MOST_NODES = 2000  # since it keeps the paths between all of them
_LANES = 3  # sums and comparisons in a step
_MOST_COVERS = 50  # for different sets of items
_ROUNDING = 1e-11  # more than the error in any sum of prices
_HOP = 1e-300  # added to the cost of a link, since SciPy takes 0 for none


def _items(prices: Prices) -> Array:
    """Those that matter."""
    model = prices.model
    needed = model.over_items(model.needs[:, None]) > 0
    return np.flatnonzero((needed | (prices.reward > 0)) & (model.watchers.sizes > 0))


def steiner_work(prices: Prices) -> float:
    """The steps that it would take, or infinity if it does not apply."""
    count, nodes = len(_items(prices)), prices.model.sensor_count + 1
    applies = prices.model.links is not None and prices.model.max_redundancy == 1
    if not applies or nodes > _MOST_NODES or nodes << min(count, 64) > _MOST_CELLS:
        return np.inf
    return nodes * (3**count / 2 + 2**count * nodes / _LANES + nodes**2) / _LANES


class SteinerTrees:
    def __init__(self, request: PricingRequest) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        self.request, self.model = request, (model := request.prices.model)
        assert model.links is not None and model.can_relay is not None
        cost, self.items = request.prices.costs.mode, _items(request.prices)
        relay = np.append(np.where(model.can_relay, cost[model.source_count :], np.inf), 0.0)
        links = model.links.where(np.isfinite(relay)[model.links.values])
        graph = csr_array((relay[links.values] + _HOP, links.values, links.starts), (links.length,) * 2)
        distance, self.before = dijkstra(graph, return_predecessors=True)
        watchers = model.watchers.take(self.items)
        self.sets = np.bincount(watchers.values, 2.0**watchers.owners, model.source_count).astype(int)  # [mode]
        self.upgrade = cost[: model.source_count] - relay[model.sensor_of[: model.source_count]]
        alone = np.full((1 << len(self.items), links.length), np.inf)
        np.minimum.at(alone, (self.sets, model.sensor_of[: model.source_count]), self.upgrade)
        for item in range(len(self.items)):  # a source also watches every part of its set
            halves = alone.reshape(-1, 2, (1 << item) * links.length)
            np.minimum(halves[:, 0], halves[:, 1], out=halves[:, 0])
        self.trees = Trees(alone, np.full_like(alone, np.inf), np.ascontiguousarray(distance.T))

    def solve(self) -> PricingResult:
        request, model, prices, count = self.request, self.model, self.request.prices, len(self.trees.cost)
        largest = len(self.items) if prices.costs.has_rewards else int(model.needs.sum())
        work = steiner_work(prices)
        at_once = max(1, int(count * STEPS_BETWEEN_POLLS / work))
        for first in range(1, count, at_once):
            grow(self.trees, first, min(first + at_once, count), largest)
            request.stop.poll()
        members = np.arange(count)[:, None] >> np.arange(len(self.items)) & 1
        layers = self.items[:, None] // (64 * model.word_count) == np.arange(len(model.layers))
        totals = self.trees.cost[:, -1] - members @ prices.reward[self.items] + prices.idle_cost
        totals[(members @ layers < model.needs).any(axis=1)] = np.inf
        best = [items for items in np.argsort(totals)[:_MOST_COVERS].tolist() if totals[items] < request.cutoff]
        covers = Ragged.of([cover for items in best if (cover := self._cover(items)) is not None])
        least = min(totals.min(), request.cutoff + 1) - _ROUNDING
        return PricingResult(covers, float(least), complete=covers.length > 0 or not best, work=int(work))

    def _cover(self, items: int) -> list[int] | None:
        """The tree of that set, unless it needs a sensor in two modes."""
        model, (joined, cost, step) = self.model, self.trees
        sources, nodes, waiting = set(), set(), [(items, model.sensor_count)]
        while waiting:
            items, root = waiting.pop()
            node = end = int((step[:, root] + joined[items]).argmin())
            while node != root:
                nodes.add(node)
                node = int(self.before[root, node])
            own = range(*model.mode_starts[end : end + 2]) if end < model.sensor_count else ()
            able = [
                mode for mode in own if self.sets[mode] & items == items and self.upgrade[mode] <= joined[items, end]
            ]
            if able:
                sources.add(able[0])
                continue
            branches = np.arange(1, items)
            branches = branches[branches & items == branches]
            branch = int(branches[(cost[branches, end] + cost[items ^ branches, end]).argmin()])
            waiting += [(branch, end), (items ^ branch, end)]
        on = set(model.sensor_of[sorted(sources)].tolist())
        relays = [model.source_count + node for node in sorted(nodes - on - {model.sensor_count})]
        return [*sorted(sources), *relays] if len(on) == len(sources) else None
