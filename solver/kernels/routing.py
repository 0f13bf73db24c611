"""Connecting a draft's sources to the base station through cheap relays."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NONE, ONE, bit, lowest, uniform
from solver.kernels.compiler import inlined, part
from solver.kernels.structures import Coverage, Draft, Graph


class Router(NamedTuple):
    graph: Graph
    joined: Array  # the nodes that reach the base, as bits
    seen: Array
    parent: Array
    heap_nodes: Array
    heap_keys: Array

    @staticmethod
    def over(graph: Graph | None) -> "Router | None":
        if graph is None:
            return None
        nodes, words = graph.neighbours.shape
        sets = np.zeros(words, np.uint64), np.zeros(words, np.uint64)
        return Router(graph, *sets, np.zeros(nodes, np.int64), np.zeros(nodes, np.int64), np.zeros(nodes))


@part
def connect(coverage: Coverage, cost: Array, draft: Draft, router: Router, noise: float, random: Array) -> bool:
    """Join the nearest loose source by its cheapest path, until none is loose."""
    base = len(draft.on)
    for word in range(len(router.joined)):
        router.joined[word] = NONE
    router.joined[base >> 6] = bit(base)
    draft.size[1] = draft.size[0]
    loose = draft.size[0]
    while loose:
        node = _nearest_source(coverage, cost, draft, router, noise, random)
        if node < 0:
            return False
        loose -= 1
        while not router.joined[node >> 6] & bit(node):
            router.joined[node >> 6] |= bit(node)
            if not draft.on[node]:
                draft.modes[draft.size[1]] = len(coverage.bits) + node
                draft.size[1] += 1
            node = router.parent[node]
    return True


@part
def _nearest_source(
    coverage: Coverage, cost: Array, draft: Draft, router: Router, noise: float, random: Array
) -> int:
    """Dijkstra from the joined nodes. With costs on nodes, the first path to reach one is its cheapest."""
    queued = 0
    for word in range(len(router.joined)):
        bits = router.seen[word] = router.joined[word]
        while bits:
            queued = _push(router, queued, 64 * word + lowest(bits), 0.0)
            bits &= bits - ONE
    while queued:
        node, distance = router.heap_nodes[0], router.heap_keys[0]
        queued = _pop(router, queued)
        for word in range(len(router.seen)):
            bits = router.graph.neighbours[node, word] & ~router.seen[word]
            router.seen[word] |= bits
            while bits:
                other = 64 * word + lowest(bits)
                bits &= bits - ONE
                router.parent[other] = node
                if draft.on[other]:
                    return other
                if router.graph.can_relay[word] & bit(other):
                    step = cost[len(coverage.bits) + other] * (1 + noise * uniform(random))
                    queued = _push(router, queued, other, distance + step + 1e-13)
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
