"""New routes for the sources of a cover that have lost theirs. Every route that still holds is left as it is.

A *node* is a sensor or a base station, and the bases are numbered after the sensors. A sensor's *parent* is the next
node on its route, and its *depth* is the number of hops on that route. An array of parents tells the bases apart. The
model's radio graph does not: there the first base's node, `Radio.base`, stands for all of them.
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
# The cost of a hop. Switching one more sensor on costs about 1, so this only breaks ties in favour of shorter routes.
_HOP_COST = 0.01


class Radio:
    """The radio links of a model, with its base stations told apart."""

    def __init__(self, model: Model) -> None:
        assert model.links is not None
        network = model.network
        self.links = model.links
        self.base = model.sensor_count
        self.max_hops = model.rules.max_hops or math.inf
        # [node]: its name in `Activity.parent`. That is None for a base without an id.
        self.names: list[str | None] = [*network.sensors, *(network.bases.ids if network.bases else [None])]
        self._base_neighbours = network.base_neighbours(model.rules.comm_range)
        self._base_of = np.full(self.base, NOBODY)  # [sensor]: a base to which it has a link
        self._base_of[self._base_neighbours.values] = self.base + self._base_neighbours.owners

    def linked_parents(self, sensors: Array, names: Sequence[str | None]) -> Array:
        """For each of `sensors`, the node with the given name, or NOBODY if there is no such node or no link to it."""
        node_of = {name: node for node, name in enumerate(self.names)}
        parents = np.array([node_of.get(name, NOBODY) for name in names], int)
        between_sensors = self.links.where(self.links.values < self.base)
        link_parents = np.append(between_sensors.values, self.base + self._base_neighbours.owners)
        link_children = np.append(between_sensors.owners, self._base_neighbours.values)
        node_count = len(self.names)  # a pair of nodes (a, b) is compared as the number a * node_count + b
        is_linked = np.isin(parents * node_count + sensors, link_parents * node_count + link_children)
        return np.where(is_linked & (parents != sensors), parents, NOBODY)

    def least_hops(self, can_forward: Array) -> Array:
        """[sensor]: its fewest hops to a base, on a route whose sensors, itself included, are in the mask.

        It is infinite if there is no such route within the hop limit.
        """
        hops = hop_counts(self.links, can_forward)[: self.base]
        return np.where((hops < NO_ROUTE) & (hops <= self.max_hops), hops, np.inf)

    def intact_depths(self, on: Array, parents: Array) -> dict[int, int]:
        """The depth of each node in the routing tree that still holds, with the base at depth 0.

        The tree has those sensors of `on` whose parents lead to a base, through sensors of `on` and within the limit.
        """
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
        # The sources nearest to a base go first, so that farther ones can join their routes.
        for source in sources[np.argsort(least_hops[sources], kind="stable")].tolist():
            if source in depths:
                continue
            path = self._cheapest_path(source, depths, parents, least_hops, waking, rerouting)
            for parent, sensor in pairwise(path):
                if min(parents[sensor], self.base) != parent:  # so a sensor that sends to a base keeps that base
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
        """The nodes of a cheapest path from the routing tree to `source`. `depths` has the tree's nodes.

        This is Dijkstra's algorithm from the source. Under a hop limit, a node is expanded again if it is reached in
        fewer hops. A path may then also pass through a node of the tree that is too deep to end at, which gives that
        node a shorter route. Its descendants keep their entries in `depths`, which are then too high, and so safe.

        A path exists, because the source's `least_hops` is finite.
        """
        is_limited = self.max_hops < math.inf
        fewest_hops: dict[int, int] = {}  # of the paths by which a node has been expanded
        queue: list[tuple[float, int, tuple[int, ...]]] = [(0.0, 0, (source,))]  # cost, hops, path to the source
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
                can_reach_base = to_go < math.inf and hops + 1 + to_go <= self.max_hops
                is_dominated = fewest_hops.get(neighbour, math.inf) <= hops
                if is_dominated or not can_reach_base:
                    continue
                step = _HOP_COST + (0.0 if neighbour == old_parent else rerouting[node])
                step += _HOP_COST * depths[neighbour] if neighbour in depths else waking[neighbour]
                heapq.heappush(queue, (cost + step, hops + 1, (neighbour, *path)))
