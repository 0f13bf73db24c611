"""New routes for the sources of a cover that have lost theirs. Every route that still holds is left as it is.

A *node* is a sensor or a base station, and the bases are numbered after the sensors. In the model's radio graph, the
first base's node stands for all of them.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from instances.ragged import Array
from solver.kernels.structures import NO_ROUTE
from solver.model.model import Model
from solver.model.routes import hop_counts

NOBODY = -1  # the parent of a sensor that has none
# What a hop costs, where waking a further sensor costs about 1. It makes the shorter of two otherwise equal routes win.
_HOP_COST = 0.01


class Radio:
    """The radio links of a model, with its base stations told apart."""

    def __init__(self, model: Model) -> None:
        assert model.links is not None
        network = model.network
        self.links = model.links
        self.base = model.sensor_count
        self.max_hops = model.rules.max_hops or math.inf
        # [node]: what an activity calls that parent. A base without an id is called None.
        self.names: list[str | None] = [*network.sensors, *(network.bases.ids if network.bases else [None])]
        self._base_neighbours = network.base_neighbours(model.rules.comm_range)
        self._base_of = np.full(self.base, NOBODY)  # [sensor]: a base to which it has a link
        self._base_of[self._base_neighbours.values] = self.base + self._base_neighbours.owners

    def linked_parents(self, sensors: Array, names: Sequence[str | None]) -> Array:
        """For each of `sensors`, the node with the given name, or NOBODY if there is no such node or no link to it."""
        node_of = {name: node for node, name in enumerate(self.names)}
        parents = np.array([node_of.get(name, NOBODY) for name in names], int)
        between_sensors = self.links.where(self.links.values < self.base)
        heads = np.append(between_sensors.values, self.base + self._base_neighbours.owners)
        tails = np.append(between_sensors.owners, self._base_neighbours.values)
        is_linked = np.isin(parents * len(self.names) + sensors, heads * len(self.names) + tails)
        return np.where(is_linked & (parents != sensors), parents, NOBODY)

    def least_hops(self, can_forward: Array) -> Array:
        """[sensor]: its fewest hops to a base through the sensors of this mask. Infinite if that breaks the limit."""
        hops = hop_counts(self.links, can_forward)[: self.base]
        return np.where((hops < NO_ROUTE) & (hops <= self.max_hops), hops, np.inf)

    def intact_depths(self, on: Array, parents: Array) -> dict[int, int]:
        """Map each of the sensors `on` whose parents still lead to a base within the hop limit to its hops."""
        children = defaultdict(list)
        for sensor, parent in zip(on.tolist(), parents[on].clip(max=self.base).tolist(), strict=True):
            children[parent].append(sensor)
        depths = {self.base: 0}
        queue = [self.base]
        for node in queue:
            if depths[node] < self.max_hops:
                depths.update(dict.fromkeys(children[node], depths[node] + 1))
                queue += children[node]
        return depths

    def route(
        self, sources: Array, on: Array, parents: Array, least_hops: Array, waking: Array, rerouting: Array
    ) -> Array:
        """Give each of `sources` a route by changing `parents`, and return the sensors that lie on those routes.

        Args:
            sources: The sensors that need a route. Their `least_hops` must be finite.
            on: The sensors that are on so far.
            parents: [sensor]: its next hop so far.
            least_hops: The result of `least_hops` for the sensors that may be on a route.
            waking: [sensor]: the cost of having it on a route. It is 0 for those that are on.
            rerouting: [sensor]: the cost of giving it another parent.
        """
        depths = self.intact_depths(on, parents)
        for source in sources[np.argsort(least_hops[sources], kind="stable")].tolist():
            if source in depths:
                continue
            path = self._cheapest_path(source, depths, parents, least_hops, waking, rerouting)
            for parent, sensor in pairwise(path):
                if min(parents[sensor], self.base) != parent:
                    parents[sensor] = self._base_of[sensor] if parent == self.base else parent
                depths[sensor] = depths[parent] + 1
        on_routes: set[int] = set()
        for node in sources.tolist():
            while node < self.base and node not in on_routes:
                on_routes.add(node)
                node = int(parents[node])
        return np.array(sorted(on_routes), int)

    def _cheapest_path(
        self, source: int, depths: dict[int, int], parents: Array, least_hops: Array, waking: Array, rerouting: Array
    ) -> list[int]:
        """The nodes of a cheapest path from the routing tree to `source`. `depths` has the hops of the tree's nodes.

        This is Dijkstra's algorithm from the source. Under a hop limit, a node is expanded again if it is reached in
        fewer hops. A path may then also pass through a node of the tree that is too deep to end at, and so lift it.
        """
        is_limited = self.max_hops < math.inf
        fewest_hops: dict[int, int] = {}  # of the paths by which a node has been expanded
        queue: list[tuple[float, int, tuple[int, ...]]] = [(0.0, 0, (source,))]  # a path begins at its far end
        while True:
            cost, hops, path = heapq.heappop(queue)
            node = path[0]
            if node in depths and depths[node] + hops <= self.max_hops:
                return list(path)
            if node in fewest_hops and (not is_limited or fewest_hops[node] <= hops):
                continue
            fewest_hops[node] = hops
            old_parent = min(parents[node], self.base)
            for neighbour in self.links.row(node).tolist():
                to_go = 0 if neighbour == self.base else least_hops[neighbour]
                if (
                    to_go == math.inf
                    or hops + 1 + to_go > self.max_hops
                    or fewest_hops.get(neighbour, math.inf) <= hops
                ):
                    continue
                step = _HOP_COST + (0.0 if neighbour == old_parent else rerouting[node])
                step += _HOP_COST * depths[neighbour] if neighbour in depths else waking[neighbour]
                heapq.heappush(queue, (cost + step, hops + 1, (neighbour, *path)))
