"""Connecting a partial cover's sources to the base station through cheap relays."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NONE, ONE, bit, lowest, uniform
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.structures import Coverage, Graph, PartialCover

_REUSED = 0.85  # the share of a parent's sensors that are tried first; the rest leave room for better routes


class Router(NamedTuple):
    graph: Graph
    joined: Array  # the nodes that reach the base, as bits
    loose: Array  # the sources that do not yet
    favoured: Array  # the relays to try before any other
    seen: Array
    parent: Array
    heap_nodes: Array
    heap_keys: Array

    @staticmethod
    def over(graph: Graph | None) -> "Router | None":
        if graph is None:
            return None
        nodes, words = graph.neighbours.shape
        joined, loose, favoured, seen = np.zeros((4, words), np.uint64)
        parent, heap_nodes = np.zeros((2, nodes), np.int64)
        return Router(graph, joined, loose, favoured, seen, parent, heap_nodes, np.zeros(nodes))


@inlined
def favour(coverage: Coverage, router: Router, modes: Array, size: int, random: Array) -> None:
    """Let the next `connect` reuse most of a parent's sensors, which saves it most of its searching."""
    for mode in modes[:size]:
        if uniform(random) < _REUSED:
            router.favoured[coverage.sensor[mode] >> 6] |= bit(coverage.sensor[mode])


@part
def connect(
    coverage: Coverage, cost: Array, partial: PartialCover, router: Router, budget: float, random: Array
) -> bool:
    """Join the nearest loose source by its cheapest path, until none is loose or the relays exceed `budget`."""
    base = len(partial.on)
    for word in range(len(router.joined)):
        router.joined[word] = router.loose[word] = NONE
    router.joined[base >> 6] = bit(base)
    partial.size[1] = partial.size[0]
    for mode in partial.modes[: partial.size[0]]:
        router.loose[coverage.sensor[mode] >> 6] |= bit(coverage.sensor[mode])
    node = 0
    for _ in range(partial.size[0]):
        node = _nearest_source(coverage, cost, router, router.favoured, budget, random)
        if node < 0:
            node = _nearest_source(coverage, cost, router, router.graph.can_relay, budget, random)
        if node < 0:
            break
        router.loose[node >> 6] &= ~bit(node)
        while not router.joined[node >> 6] & bit(node):
            router.joined[node >> 6] |= bit(node)
            if not partial.on[node]:
                partial.modes[partial.size[1]] = len(coverage.bits) + node
                partial.size[1] += 1
                budget -= cost[len(coverage.bits) + node]
            node = router.parent[node]
    for word in range(len(router.joined)):
        router.favoured[word] = NONE
    return node >= 0


@part
def _nearest_source(
    coverage: Coverage, cost: Array, router: Router, relays: Array, budget: float, random: Array
) -> int:
    """Dijkstra from the joined nodes. With costs on nodes, the first path to reach one is its cheapest."""
    queued = 0
    for word in range(len(router.joined)):
        bits = router.joined[word]
        router.seen[word] = bits | ~relays[word]
        while bits:
            queued = _push(router, queued, 64 * word + lowest(bits), 0.0)
            bits &= bits - ONE
    while queued:
        node, distance = router.heap_nodes[0], router.heap_keys[0]
        queued = _pop(router, queued)
        for word in range(len(router.seen)):
            bits = router.graph.neighbours[node, word] & router.loose[word]
            if bits:
                router.parent[64 * word + lowest(bits)] = node
                return 64 * word + lowest(bits)
        for word in range(len(router.seen)):
            bits = router.graph.neighbours[node, word] & ~router.seen[word]
            router.seen[word] |= bits
            while bits:
                other = 64 * word + lowest(bits)
                bits &= bits - ONE
                onward = distance + cost[len(coverage.bits) + other]
                if onward <= budget:  # a little noise breaks ties, and prefers few hops
                    router.parent[other] = node
                    queued = _push(router, queued, other, onward + 1e-15 * (1 + uniform(random)))
    return -1


@inlined
def _push(router: Router, queued: int, node: int, key: float) -> int:
    at = queued
    while at and router.heap_keys[(at - 1) >> 1] > key:
        above = (at - 1) >> 1
        router.heap_nodes[at], router.heap_keys[at] = router.heap_nodes[above], router.heap_keys[above]
        at = above
    router.heap_nodes[at], router.heap_keys[at] = node, key
    return queued + 1


@inlined
def _pop(router: Router, queued: int) -> int:
    queued -= 1
    node, key = router.heap_nodes[queued], router.heap_keys[queued]
    at = 0
    while 2 * at + 1 < queued:
        child = 2 * at + 1
        child += child + 1 < queued and router.heap_keys[child + 1] < router.heap_keys[child]
        if router.heap_keys[child] >= key:
            break
        router.heap_nodes[at], router.heap_keys[at] = router.heap_nodes[child], router.heap_keys[child]
        at = child
    router.heap_nodes[at], router.heap_keys[at] = node, key
    return queued


@kernel
def breadth_first(starts: Array, neighbours: Array, waiting: Array, parents: Array, queue: Array) -> None:
    """Give a parent to each `waiting` node that can be reached from `queue[0]`."""
    done, queued = 0, 1
    while done < queued:
        node = queue[done]
        done += 1
        for other in neighbours[starts[node] : starts[node + 1]]:
            if waiting[other]:
                waiting[other], parents[other], queue[queued] = False, node, other
                queued += 1
