"""Connecting a cover's sources (the sensors that watch targets) to the base station through cheap relays.

This is a Steiner tree problem with costs on the nodes. `connect` uses the shortest-path heuristic (Takahashi and
Matsuyama, 1980): the tree starts as the base station, and the nearest source outside it is joined by a cheapest path
until all sources are in the tree. A node is *joined* if it is in the tree, and a source is *loose* until it is joined.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NO_BITS, ONE, bit, lowest, uniform
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.structures import ALL_MODES, SOURCES, Coverage, Graph, PartialCover
from solver.tolerances import COST_TIE

# When the GA connects a child cover to the base station, it first seeks relays within a random sample of the parent
# cover's sensors. Each of them is in the sample with this probability. The sensors that are left out force a few new
# paths, which may be cheaper than the parent's.
_FAVOUR_PROBABILITY = 0.85

# Each relay adds a random amount, between 1 and 2 times this, to the cost of a path. Among paths of equal cost, the
# search then tends to take one with few relays, and breaks the remaining ties at random.
_HOP_COST = COST_TIE / 10


class Router(NamedTuple):
    """The radio links, and the scratch space that `connect` needs. The nodes are the sensors, then the base station."""

    graph: Graph  # the radio links
    joined: Array  # [word]: the bitset of the nodes in the tree, which all have a route to the base station
    loose: Array  # [word]: the bitset of the sources (sensors that watch targets) that are not yet in the tree
    favoured: Array  # [word]: the bitset of the sensors that the next `connect` tries as relays before any other
    seen: Array  # [word]: the bitset of the nodes that the current path search has reached, or may not use
    parent: Array  # [node]: the node from which the path search reached it, which is its next hop towards the tree
    heap_nodes: Array  # [heap entry]: the nodes in the path search's priority queue, which is a binary min-heap
    heap_keys: Array  # [heap entry]: the cost of the path from the tree to the entry's node

    @staticmethod
    def over(graph: Graph | None) -> "Router | None":
        """A router for the graph, or None if there is no graph because covers need no routes."""
        if graph is None:
            return None
        nodes, words = graph.neighbours.shape
        return Router(
            graph=graph,
            joined=np.zeros(words, np.uint64),
            loose=np.zeros(words, np.uint64),
            favoured=np.zeros(words, np.uint64),
            seen=np.zeros(words, np.uint64),
            parent=np.zeros(nodes, np.int64),
            heap_nodes=np.zeros(nodes, np.int64),
            heap_keys=np.zeros(nodes),
        )


@inlined
def favour(coverage: Coverage, router: Router, modes: Array, size: int, random: Array) -> None:
    """Make the next `connect` first try as relays a random sample, about 85%, of the sensors of `modes[:size]`.

    That cover is a parent in the GA. Its child can reuse most of its parent's routes, and a search among so few sensors
    is quick.
    """
    for mode in modes[:size]:
        if uniform(random) < _FAVOUR_PROBABILITY:
            sensor = coverage.sensor[mode]
            router.favoured[sensor >> 6] |= bit(sensor)


@part
def connect(
    coverage: Coverage, mode_costs: Array, partial: PartialCover, router: Router, spendable: float, random: Array
) -> bool:
    """Replace the relays of `partial` by relays that connect each source (watching sensor) to the base station.

    Returns False if some source has no route, or if the relays would cost more than `spendable` together. Each path is
    sought first among the sensors in `router.favoured`, and then among all relays. The call empties `router.favoured`.
    """
    base = len(partial.on)
    first_relay_mode = len(coverage.bits)
    for word in range(len(router.joined)):
        router.joined[word] = NO_BITS
        router.loose[word] = NO_BITS
    router.joined[base >> 6] = bit(base)
    partial.size[ALL_MODES] = partial.size[SOURCES]
    for mode in partial.modes[: partial.size[SOURCES]]:
        sensor = coverage.sensor[mode]
        router.loose[sensor >> 6] |= bit(sensor)

    is_connected = True
    for _ in range(partial.size[SOURCES]):
        node = _nearest_loose_source(coverage, mode_costs, router, router.favoured, spendable, random)
        if node < 0:
            node = _nearest_loose_source(coverage, mode_costs, router, router.graph.can_relay, spendable, random)
        if node < 0:
            is_connected = False
            break
        router.loose[node >> 6] &= ~bit(node)
        # Walk along the path from the source back to the tree, and switch on as a relay each sensor that is off.
        while not router.joined[node >> 6] & bit(node):
            router.joined[node >> 6] |= bit(node)
            if not partial.on[node]:
                partial.modes[partial.size[ALL_MODES]] = first_relay_mode + node
                partial.size[ALL_MODES] += 1
                spendable -= mode_costs[first_relay_mode + node]
            node = router.parent[node]

    for word in range(len(router.favoured)):
        router.favoured[word] = NO_BITS
    return is_connected


@part
def _nearest_loose_source(
    coverage: Coverage, mode_costs: Array, router: Router, relays: Array, spendable: float, random: Array
) -> int:
    """Find the source (a sensor that watches targets) that is cheapest to join to the routing tree built so far.

    This is Dijkstra's algorithm from all nodes of the tree. The path uses only the sensors in the bitset `relays`,
    costs at most `spendable`, and is left in `router.parent`. Returns the source's sensor, or -1 if there is no such
    path. Costs lie on nodes and not on links, so the first path that reaches a node is its cheapest, and no node is
    queued twice.
    """
    first_relay_mode = len(coverage.bits)
    words = len(router.joined)
    heap_size = 0
    for word in range(words):
        joined = router.joined[word]
        router.seen[word] = joined | ~relays[word]
        while joined:
            heap_size = _push(router, heap_size, 64 * word + lowest(joined), 0.0)
            joined &= joined - ONE
    while heap_size:
        node = router.heap_nodes[0]
        path_cost = router.heap_keys[0]
        heap_size = _pop(router, heap_size)
        for word in range(words):
            loose_neighbours = router.graph.neighbours[node, word] & router.loose[word]
            if loose_neighbours:
                source = 64 * word + lowest(loose_neighbours)
                router.parent[source] = node
                return source
        for word in range(words):
            new_neighbours = router.graph.neighbours[node, word] & ~router.seen[word]
            router.seen[word] |= new_neighbours
            while new_neighbours:
                relay = 64 * word + lowest(new_neighbours)
                new_neighbours &= new_neighbours - ONE
                extended_cost = path_cost + mode_costs[first_relay_mode + relay]
                if extended_cost <= spendable:
                    router.parent[relay] = node
                    tie_breaker = _HOP_COST * (1 + uniform(random))
                    heap_size = _push(router, heap_size, relay, extended_cost + tie_breaker)
    return -1


@inlined
def _push(router: Router, heap_size: int, node: int, key: float) -> int:
    """Insert a node into the router's binary min-heap, and return the heap's new size."""
    entry = heap_size
    while entry and router.heap_keys[(entry - 1) >> 1] > key:
        above = (entry - 1) >> 1
        router.heap_nodes[entry] = router.heap_nodes[above]
        router.heap_keys[entry] = router.heap_keys[above]
        entry = above
    router.heap_nodes[entry] = node
    router.heap_keys[entry] = key
    return heap_size + 1


@inlined
def _pop(router: Router, heap_size: int) -> int:
    """Remove entry 0, which has the least key, from the router's binary min-heap, and return the heap's new size."""
    heap_size -= 1
    last_node = router.heap_nodes[heap_size]
    last_key = router.heap_keys[heap_size]
    entry = 0
    while 2 * entry + 1 < heap_size:
        left = 2 * entry + 1
        right_is_less = left + 1 < heap_size and router.heap_keys[left + 1] < router.heap_keys[left]
        child = left + right_is_less
        if router.heap_keys[child] >= last_key:
            break
        router.heap_nodes[entry] = router.heap_nodes[child]
        router.heap_keys[entry] = router.heap_keys[child]
        entry = child
    router.heap_nodes[entry] = last_node
    router.heap_keys[entry] = last_key
    return heap_size


@kernel
def breadth_first(starts: Array, neighbours: Array, waiting: Array, parents: Array, queue: Array) -> None:
    """Breadth-first search from the root `queue[0]`, through the nodes n for which waiting[n] is True.

    The neighbours of node n are neighbours[starts[n] : starts[n + 1]]. For each node n that the search reaches, it sets
    parents[n] to the next node on a route of fewest hops to the root, and waiting[n] to False. `queue` is scratch space
    with one entry for each node.
    """
    expanded = 0
    queued = 1
    while expanded < queued:
        node = queue[expanded]
        expanded += 1
        for neighbour in neighbours[starts[node] : starts[node + 1]]:
            if waiting[neighbour]:
                waiting[neighbour] = False
                parents[neighbour] = node
                queue[queued] = neighbour
                queued += 1
