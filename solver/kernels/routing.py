"""Connecting a cover's sources (the sensors that watch targets) to the base station through cheap relays.

This is a Steiner tree problem with costs on the nodes. `connect` uses the shortest-path heuristic (Takahashi and
Matsuyama, 1980): the tree starts as the base station, and the nearest source outside it is joined by a cheapest path
until all sources are in the tree. A node is *joined* if it is in the tree, and a source is *loose* until it is joined.

Under a hop limit the sources are joined in a fixed order instead, the farthest from the base station first, since those
have the fewest routes to choose from.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.bits import NO_BITS, ONE, bit, lowest, uniform
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.structures import ALL_MODES, NO_HOP_LIMIT, SOURCES, Coverage, Graph, PartialCover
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
    near_loose: Array  # [word]: the bitset of the nodes that have a link with a loose source
    favoured: Array  # [word]: the bitset of the sensors that the next `connect` tries as relays before any other
    seen: Array  # [word]: the bitset of the nodes that the current path search has reached, or may not use
    parent: Array  # [node]: the node from which the path search reached it
    hops: Array  # [node]: under a hop limit, a node in the tree has a route of at most this many links
    path_hops: Array  # [node]: under a hop limit, the number of links by which the path search reached it
    heap_nodes: Array  # [heap entry]: the nodes in the path search's priority queue, which is a binary min-heap
    heap_keys: Array  # [heap entry]: the cost of the path to the entry's node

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
            near_loose=np.zeros(words, np.uint64),
            favoured=np.zeros(words, np.uint64),
            seen=np.zeros(words, np.uint64),
            parent=np.zeros(nodes, np.int64),
            hops=np.zeros(nodes, np.int64),
            path_hops=np.zeros(nodes, np.int64),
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

    if router.graph.max_hops == NO_HOP_LIMIT:
        is_connected = _join_nearest_first(coverage, mode_costs, partial, router, spendable, random)
    else:
        is_connected = _join_farthest_first(mode_costs[first_relay_mode:], partial, router, spendable, random)
        _switch_on_relays(first_relay_mode, partial, router)

    for word in range(len(router.favoured)):
        router.favoured[word] = NO_BITS
    return is_connected


@inlined
def _join_nearest_first(
    coverage: Coverage, mode_costs: Array, partial: PartialCover, router: Router, spendable: float, random: Array
) -> bool:
    """Join every loose source to the tree, and add the relays to `partial`. Returns whether that succeeded."""
    first_relay_mode = len(coverage.bits)
    relay_costs = mode_costs[first_relay_mode:]
    for _ in range(partial.size[SOURCES]):
        # `last` is the node to which the next source is attached. It is a node of the tree if one will do, and else the
        # end of a new path of relays, which is sought first among the favoured sensors and then among all.
        last = _joined_next_to_loose(router)
        if last < 0:
            _mark_near_loose(router)
            last = _cheapest_last_relay(relay_costs, router, router.favoured, spendable, random)
        if last < 0:
            last = _cheapest_last_relay(relay_costs, router, router.graph.can_relay, spendable, random)
        if last < 0:
            return False
        node = _loose_neighbour(router, last)
        router.parent[node] = last
        router.loose[node >> 6] &= ~bit(node)
        # Walk along the path from the source back to the tree, and switch on as a relay each sensor that is off.
        while not router.joined[node >> 6] & bit(node):
            router.joined[node >> 6] |= bit(node)
            if not partial.on[node]:
                partial.modes[partial.size[ALL_MODES]] = first_relay_mode + node
                partial.size[ALL_MODES] += 1
                spendable -= relay_costs[node]
            node = router.parent[node]
    return True


@inlined
def _loose_neighbour(router: Router, node: int) -> int:
    """A source that is not yet in the tree and has a link with `node`, or -1 if there is none."""
    for word in range(len(router.loose)):
        loose_neighbours = router.graph.neighbours[node, word] & router.loose[word]
        if loose_neighbours:
            return 64 * word + lowest(loose_neighbours)
    return -1


@inlined
def _joined_next_to_loose(router: Router) -> int:
    """A node of the tree to which a source can be joined without any relay, or -1 if there is none."""
    for word in range(len(router.joined)):
        joined = router.joined[word]
        while joined:
            node = 64 * word + lowest(joined)
            if _loose_neighbour(router, node) >= 0:
                return node
            joined &= joined - ONE
    return -1


@inlined
def _mark_near_loose(router: Router) -> None:
    """Set `router.near_loose` to the neighbours of the sources that are not yet in the tree."""
    words = len(router.loose)
    for word in range(words):
        router.near_loose[word] = NO_BITS
    for loose_word in range(words):
        loose = router.loose[loose_word]
        while loose:
            source = 64 * loose_word + lowest(loose)
            loose &= loose - ONE
            for word in range(words):
                router.near_loose[word] |= router.graph.neighbours[source, word]


@part
def _cheapest_last_relay(relay_costs: Array, router: Router, relays: Array, spendable: float, random: Array) -> int:
    """Find the cheapest path of relays from the tree to a node of `router.near_loose`. Returns its last relay, or -1.

    This is Dijkstra's algorithm from all nodes of the tree. The path uses only the sensors in the bitset `relays`,
    costs at most `spendable`, and is left in `router.parent`. Costs lie on nodes and not on links, so the first path
    that reaches a node is its cheapest, and no node is queued twice. Nor is a node queued if its path already costs
    more than the best complete one.

    No node of the tree may have a link with a loose source. The caller joins such a source without any search.
    """
    words = len(router.joined)
    heap_size = 0
    for word in range(words):
        joined = router.joined[word]
        router.seen[word] = joined | ~relays[word]
        while joined:
            heap_size = _push(router, heap_size, 64 * word + lowest(joined), 0.0)
            joined &= joined - ONE
    best_relay = -1
    best_cost = np.inf
    while heap_size and router.heap_keys[0] < best_cost:
        node = router.heap_nodes[0]
        path_cost = router.heap_keys[0]
        heap_size = _pop(router, heap_size)
        for word in range(words):
            new_neighbours = router.graph.neighbours[node, word] & ~router.seen[word]
            router.seen[word] |= new_neighbours
            while new_neighbours:
                relay = 64 * word + lowest(new_neighbours)
                new_neighbours &= new_neighbours - ONE
                extended_cost = path_cost + relay_costs[np.uint64(relay)]
                if extended_cost > min(spendable, best_cost):
                    continue
                router.parent[relay] = node
                extended_cost += _HOP_COST * (1 + uniform(random))
                if not router.near_loose[word] & bit(relay):
                    heap_size = _push(router, heap_size, relay, extended_cost)
                elif extended_cost < best_cost:
                    best_relay = relay
                    best_cost = extended_cost
    return best_relay


@inlined
def _join_farthest_first(
    relay_costs: Array, partial: PartialCover, router: Router, spendable: float, random: Array
) -> bool:
    """Join every loose source to the tree by a route within the hop limit. Returns whether that succeeded."""
    graph = router.graph
    for source in graph.farthest_first:
        if not router.loose[source >> 6] & bit(source):
            continue
        node = _junction(relay_costs, router, source, router.favoured, spendable, random)
        if node < 0:
            node = _junction(relay_costs, router, source, graph.can_relay, spendable, random)
        if node < 0:
            return False
        # Walk from the tree out to the source. The path may cross the tree, where that gives a node a shorter route.
        while node != source:
            hops = router.hops[node] + 1
            node = router.parent[node]
            if router.joined[node >> 6] & bit(node):
                hops = min(hops, router.hops[node])
            elif not partial.on[node]:
                spendable -= relay_costs[node]
            router.hops[node] = hops
            router.joined[node >> 6] |= bit(node)
            router.loose[node >> 6] &= ~bit(node)
    return True


@part
def _junction(relay_costs: Array, router: Router, source: int, relays: Array, spendable: float, random: Array) -> int:
    """Find a cheap path from `source` to a node of the tree, such that the whole route keeps the hop limit.

    This is Dijkstra's algorithm from the source. Sensors that are on cost nothing, and the others must be in the bitset
    `relays`. The path costs at most `spendable`, and is left in `router.parent`. Returns its last node, or -1.

    The search enters a node only if a shortest route from there would still keep the limit. So with all relays allowed,
    and enough to spend, it always finds a path, though a node's first path may not be the best to go on from.
    """
    graph = router.graph
    words = len(router.joined)
    for word in range(words):
        router.seen[word] = ~(relays[word] | router.joined[word] | router.loose[word])
    router.seen[source >> 6] |= bit(source)
    router.path_hops[source] = 0
    heap_size = _push(router, 0, source, 0.0)
    while heap_size:
        node = router.heap_nodes[0]
        path_cost = router.heap_keys[0]
        heap_size = _pop(router, heap_size)
        hops = router.path_hops[node] + 1
        for word in range(words):
            neighbours = graph.neighbours[node, word]
            in_tree = neighbours & router.joined[word]
            while in_tree:
                junction = 64 * word + lowest(in_tree)
                in_tree &= in_tree - ONE
                if hops + router.hops[junction] <= graph.max_hops:
                    router.parent[junction] = node
                    return junction
            neighbours &= ~router.seen[word]
            while neighbours:
                neighbour = 64 * word + lowest(neighbours)
                neighbours &= neighbours - ONE
                is_on = (router.joined[word] | router.loose[word]) & bit(neighbour)
                extended_cost = path_cost if is_on else path_cost + relay_costs[neighbour]
                if hops + graph.least_hops[neighbour] <= graph.max_hops and extended_cost <= spendable:
                    router.seen[word] |= bit(neighbour)
                    router.parent[neighbour] = node
                    router.path_hops[neighbour] = hops
                    tie_breaker = _HOP_COST * (1 + uniform(random))
                    heap_size = _push(router, heap_size, neighbour, extended_cost + tie_breaker)
    return -1


@inlined
def _switch_on_relays(first_relay_mode: int, partial: PartialCover, router: Router) -> None:
    """Add to `partial`, as a relay, every sensor of the tree that is not one of its sources."""
    for word in range(len(router.joined)):
        joined = router.joined[word]
        while joined:
            node = 64 * word + lowest(joined)
            joined &= joined - ONE
            if node < len(partial.on) and not partial.on[node]:
                partial.modes[partial.size[ALL_MODES]] = first_relay_mode + node
                partial.size[ALL_MODES] += 1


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
def breadth_first(links: Ragged, waiting: Array, parents: Array, hops: Array, queue: Array, queued: int) -> None:
    """Breadth-first search from the roots `queue[:queued]`, through the nodes n for which waiting[n] is True.

    For each node n that the search reaches, it sets parents[n] to the next node on a route of fewest links to a root,
    hops[n] to the number of those links, and waiting[n] to False. The roots' `hops` must be 0. `queue` has one entry
    for each node.
    """
    expanded = 0
    while expanded < queued:
        node = queue[expanded]
        expanded += 1
        for neighbour in links.values[links.starts[node] : links.starts[node + 1]]:
            if waiting[neighbour]:
                waiting[neighbour] = False
                parents[neighbour] = node
                hops[neighbour] = hops[node] + 1
                queue[queued] = neighbour
                queued += 1
