"""Exact pricing of connected covers by dynamic programming over sets of items, after Dreyfus and Wagner (1971).

A connected cover is a Steiner tree that is rooted at the base. A *node* is a sensor or the base. An *item* is a target
in one coverage requirement (*layer*), such as a family's quota, and a set of items is a bit mask.

For each set S and node v, solver/kernels/steiner.py computes the cheapest tree at v that watches S:

    junction(S, u) = min(source(S, u), min over the splits of S into A and B of tree(A, u) + tree(B, u))
    tree(S, v)     = min over the nodes u of path(v, u) + junction(S, u).

Here path(v, u) is the cost of the relays that lead from v to u, and source(S, u) is what u costs more as a source that
watches S than as a relay. The least cost of a cover is the idle cost plus the minimum of tree(S, base) - reward(S) over
the sets S that meet every layer's need. The work grows as 3^items, so the method suits up to about 15 items.

Nothing stops two branches of a tree from using one sensor in different modes, such as two directions. Where sensors
have several source modes, the method is therefore a relaxation: its bound holds, but a tree may not be a cover. It
also ignores a hop limit, with the same effect.
"""

from dataclasses import dataclass

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.steiner import SteinerTables, fill_tables
from solver.model.covers import keep_the_rules
from solver.model.model import Model
from solver.model.prices import Prices
from solver.parameters import Parameters, parameter
from solver.pricing.contract import PricingResult
from solver.stop import Stop
from solver.tolerances import COST_SUM_ERROR, TINY
from solver.workspace import STEPS_BETWEEN_POLLS

# The most cells in a table with one cell for each subset of the targets and each node of the network. Two such tables
# take half a gigabyte.
_MOST_CELLS = 2**25

# The most nodes in a network for this method, which stores the cheapest path between every two nodes.
_MOST_NODES = 2000

# How many updates of a table's cell, each an addition and a comparison, the vectorised kernel makes in one step
# (the unit of work, which takes a nanosecond or two).
_UPDATES_PER_STEP = 3


@dataclass(frozen=True)
class SteinerParameters(Parameters):
    """How many covers the dynamic program returns."""

    most_covers: int = parameter(
        50,
        "The dynamic program finds the cheapest tree for each set of targets. At most this many of the cheapest trees "
        "are returned as covers.",
        least=1,
    )


_DEFAULTS = SteinerParameters()


def steiner_work(prices: Prices) -> float:
    """Estimate the work of `SteinerTrees` under these prices, in steps of a nanosecond or two.

    The result is infinite if that dynamic program does not apply: the model has no radio links, some target must be
    watched by several sensors at once, or the tables would be too large.
    """
    model = prices.model
    item_count = len(_relevant_items(prices))
    node_count = model.sensor_count + 1
    if model.links is None or model.max_redundancy > 1:
        return np.inf
    if node_count > _MOST_NODES or node_count << min(item_count, 64) > _MOST_CELLS:
        return np.inf
    # These are the updates for one node: splitting sets, extending trees by paths, and finding the cheapest paths.
    updates = 3**item_count / 2 + 2**item_count * node_count / _UPDATES_PER_STEP + node_count**2
    return node_count * updates / _UPDATES_PER_STEP


class SteinerTrees:
    """The dynamic program for one set of prices. Build it only if `steiner_work(prices)` is finite."""

    def __init__(self, prices: Prices, parameters: SteinerParameters = _DEFAULTS) -> None:
        model = prices.model
        assert model.can_relay is not None
        self.prices = prices
        self.model = model
        self.parameters = parameters
        # An item is a pair of a target and a coverage requirement, such as a family's quota, that counts it. A set of
        # items is a bit mask, whose bit i stands for `self._items[i]`.
        self._items = _relevant_items(prices)

        # A sensor that cannot relay has an infinite cost as a relay. The base, which is the last node, costs 0.
        relay_cost = np.append(np.where(model.can_relay, prices.costs.mode[model.source_count :], np.inf), 0.0)
        path_cost, self._predecessors = _cheapest_paths(model, relay_cost)

        # For each way for a sensor to watch targets (a source mode): the set of items that it watches, and how much
        # more it costs than using the same sensor as a relay.
        watchers = model.watchers.take(self._items)
        self._set_of_mode = np.bincount(watchers.values, 2.0**watchers.owners, model.source_count).astype(int)
        self._extra_cost = prices.costs.mode[: model.source_count] - relay_cost[model.sensor_of[: model.source_count]]

        source_cost = self._source_costs()
        self._tables = SteinerTables(
            junction_cost=source_cost,
            tree_cost=np.full_like(source_cost, np.inf),
            path_cost=np.ascontiguousarray(path_cost.T),
        )

    def solve(self, cutoff: float, stop: Stop) -> PricingResult:
        """Return connected covers that cost less than `cutoff`, the cheapest first, and a proved `least_cost`.

        A tree that uses one sensor in two ways, such as two directions, is not a cover and is dropped. So is one that
        breaks a hop limit. Only the `most_covers` cheapest trees below the cutoff are tried. If there are some and all
        are dropped, the result is not `complete`.
        """
        work = steiner_work(self.prices)
        self._fill_tables(work, stop)
        set_costs = self._set_costs()
        cheapest_sets = np.argsort(set_costs)[: self.parameters.most_covers].tolist()
        attractive_sets = [items for items in cheapest_sets if set_costs[items] < cutoff]
        traced = [self._trace_cover(items) for items in attractive_sets]
        covers = Ragged.of([cover for cover in traced if cover is not None])
        if self.model.max_hops is not None:
            covers = covers.take(np.flatnonzero(keep_the_rules(self.model, covers)))
        # The limit of cutoff + 1 keeps the bound finite when no connected cover exists.
        least_cost = float(min(set_costs.min(), cutoff + 1) - COST_SUM_ERROR)
        return PricingResult(covers, least_cost, complete=covers.length > 0 or not attractive_sets, work=int(work))

    def _source_costs(self) -> Array:
        """Return [set of targets, node]: the least cost for that node alone to watch the set, minus its relay cost."""
        model = self.model
        node_count = model.sensor_count + 1
        costs = np.full((1 << len(self._items), node_count), np.inf)
        np.minimum.at(costs, (self._set_of_mode, model.sensor_of[: model.source_count]), self._extra_cost)
        # A sensor that watches a set also watches every subset. So, for each target (`item`), a set without it costs at
        # most as much as the same set with it.
        for item in range(len(self._items)):
            halves = costs.reshape(-1, 2, (1 << item) * node_count)
            without_item = halves[:, 0]
            with_item = halves[:, 1]
            np.minimum(without_item, with_item, out=without_item)
        return costs

    def _fill_tables(self, work: float, stop: Stop) -> None:
        """Run the recursion, which takes about `work` steps, in slices between which the clock is polled."""
        set_count = len(self._tables.tree_cost)
        # Unless targets have dual rewards, no set need be larger than the sum of the numbers of targets that the
        # coverage requirements ask for.
        most_items = len(self._items) if self.prices.costs.has_rewards else int(self.model.needs.sum())
        sets_per_slice = max(1, int(set_count * STEPS_BETWEEN_POLLS / work))
        for first_set in range(1, set_count, sets_per_slice):
            fill_tables(self._tables, first_set, min(first_set + sets_per_slice, set_count), most_items)
            stop.poll()

    def _set_costs(self) -> Array:
        """Return, for each set of targets, the cost of the cheapest tree that watches it and reaches the base station.

        The targets' dual rewards are subtracted, and the cost of the energy that sensors use even when off is added.
        The cost is infinite if the set has too few targets for some coverage requirement (a layer), such as a family's
        quota. An item is a target in one layer.
        """
        model = self.model
        set_count = len(self._tables.tree_cost)
        contains = (np.arange(set_count)[:, None] >> np.arange(len(self._items))) & 1  # [set, item]
        in_layer = self._items[:, None] // model.items_per_layer == np.arange(len(model.layers))  # [item, layer]
        costs = self._tables.tree_cost[:, -1] - contains @ self.prices.reward[self._items] + self.prices.idle_cost
        costs[(contains @ in_layer < model.needs).any(axis=1)] = np.inf
        return costs

    def _trace_cover(self, items: int) -> list[int] | None:
        """Return the cover that is the cheapest tree from the base station to the targets in the bit mask `items`.

        The result is None if the tree uses one sensor in two ways, such as two directions, and so is not a cover.
        """
        model = self.model
        base = model.sensor_count
        sources: set[int] = set()
        nodes: set[int] = set()
        subtrees = [(items, base)]  # the set of items and the root of each subtree that is still to be traced
        while subtrees:
            subset, root = subtrees.pop()
            junction = int((self._tables.path_cost[:, root] + self._tables.junction_cost[subset]).argmin())
            node = junction
            while node != root:
                nodes.add(node)
                node = int(self._predecessors[root, node])
            source = self._source_at(junction, subset)
            if source is None:
                branch = self._best_branch(junction, subset)
                subtrees += [(branch, junction), (subset ^ branch, junction)]
            else:
                sources.add(source)
        source_sensors = set(model.sensor_of[sorted(sources)].tolist())
        if len(source_sensors) < len(sources):
            return None
        relays = [model.source_count + sensor for sensor in sorted(nodes - source_sensors - {base})]
        return [*sorted(sources), *relays]

    def _source_at(self, node: int, items: int) -> int | None:
        """Return a mode (a power and direction) in which `node` alone watches all targets in the bit mask `items`.

        The result is None if it has no such mode, or if dividing the targets between two subtrees at `node` is cheaper.
        """
        if node == self.model.sensor_count:  # the base station watches nothing
            return None
        for mode in range(self.model.mode_starts[node], self.model.mode_starts[node + 1]):
            watches_all = self._set_of_mode[mode] & items == items
            if watches_all and self._extra_cost[mode] <= self._tables.junction_cost[items, node]:
                return mode
        return None

    def _best_branch(self, node: int, items: int) -> int:
        """Return one of the two subsets in the cheapest split of the set `items` between two trees rooted at `node`."""
        tree_cost = self._tables.tree_cost
        masks = np.arange(1, items)
        subsets = masks[masks & items == masks]
        return int(subsets[(tree_cost[subsets, node] + tree_cost[items ^ subsets, node]).argmin()])


def _relevant_items(prices: Prices) -> Array:
    """Return the items that can be watched, and that have a dual reward or count towards a quota above 0.

    An item is a target in one coverage requirement, such as a family's. `model.needs` holds the quotas.
    """
    model = prices.model
    is_needed = model.over_items(model.needs[:, None]) > 0
    return np.flatnonzero((is_needed | (prices.reward > 0)) & (model.watchers.sizes > 0))


def _cheapest_paths(model: Model, relay_cost: Array) -> tuple[Array, Array]:
    """Return two tables over [start, end]: the cost of the cheapest path, and the node before the end on that path.

    A path costs the sum of `relay_cost` over all its nodes but the start.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    assert model.links is not None
    links = model.links.where(np.isfinite(relay_cost)[model.links.values])
    weights = relay_cost[links.values] + TINY  # SciPy may take a weight of 0 for a missing link
    graph = csr_array((weights, links.values, links.starts), (links.length, links.length))
    return dijkstra(graph, return_predecessors=True)
