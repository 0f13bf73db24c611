"""The GA of Carrabs, Cerulli, D'Ambrosio and Raiconi on roles (2015), section 3.1."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import bit, copy, random_below
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.partial_cover import add, clear, count_beyond, is_redundant, place_of, recount, take_out
from solver.kernels.published.population import (
    SEEDED,
    Population,
    add_common,
    is_finished,
    offer,
    prune_at_random,
    tournament,
)
from solver.kernels.structures import Costs, Coverage, PartialCover


class Paths(NamedTuple):
    neighbours: Array  # [node, word]
    distance: Array  # [node, node]
    step: Array  # [node, node]: the next node on the way
    source: Array  # [sensor]: its source mode, or -1
    alike: bool  # whether relays drain as sources do
    tree: Array  # the rest is scratch: pairs of a node and the node that it hangs from
    best: Array
    inside: Array  # [node]
    nearest: Array  # [terminal]: the tree's node that is closest to it
    degree: Array  # [node]


@kernel
def floyd_warshall(distance: Array, step: Array, via: int) -> None:
    """Allow the paths through one more node."""
    onward = distance[via]
    for start in range(len(distance)):
        row, steps, lead, first = distance[start], step[start], distance[start, via], step[start, via]
        if start != via and lead < np.inf:
            for end in range(len(row)):
                shorter = lead + onward[end] < row[end]
                steps[end] = first if shorter else steps[end]
                row[end] = lead + onward[end] if shorter else row[end]


@kernel
def breed(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    population: Population,
    count: int,
    random: Array,
    paths: Paths,
) -> bool:
    """Make up to `count` chromosomes. Returns whether the run is over."""
    modes, sizes = population.modes, population.sizes
    for _ in range(count):
        clear(coverage, partial)
        if population.state[SEEDED]:
            mother, father = tournament(population, -1, 1.0, random), tournament(population, -1, 1.0, random)
            add_common(coverage, partial, modes[mother, : sizes[mother]], modes[father, : sizes[father]])
            if partial.size[0]:
                take_out(coverage, partial, random_below(random, partial.size[0]))
                recount(coverage, partial)
        _cover_at_random(coverage, partial, random)
        prune_at_random(coverage, costs, partial, -1, False, random)
        size = 0 if _is_connected(coverage, partial, paths) else _steiner_tree(coverage, costs, partial, paths)
        if paths.alike:
            _prune_leaves(coverage, partial, paths, size, random)
        for at in range(size):
            node = paths.best[2 * at]
            if node < len(partial.on) and not partial.on[node] and (not paths.alike or paths.degree[node] > 0):
                partial.modes[partial.size[1]] = len(coverage.bits) + node
                partial.size[1] += 1
        offer(population, costs, partial, 0.0, random)
        if is_finished(population):
            return True
    return False


@inlined
def _cover_at_random(coverage: Coverage, partial: PartialCover, random: Array) -> None:
    """Add sensors drawn uniformly from those that watch something new."""
    while partial.lack[0] > 0:
        mode = random_below(random, len(coverage.bits))
        if count_beyond(coverage, mode, 0, partial.watched):
            add(coverage, partial, mode)


@inlined
def _terminal(coverage: Coverage, partial: PartialCover, index: int) -> int:
    return np.int64(coverage.sensor[partial.modes[index]]) if index < partial.size[0] else len(partial.on)  # type: ignore[return-value]


@part
def _is_connected(coverage: Coverage, partial: PartialCover, paths: Paths) -> bool:
    """Whether the sources reach the base without relays."""
    queue, terminals = paths.tree, partial.size[0] + 1
    for index in range(terminals):
        queue[index] = _terminal(coverage, partial, index)
    visited, reached = 0, 1
    while visited < reached:
        for at in range(reached, terminals):
            node = queue[at]
            if paths.neighbours[queue[visited], node >> 6] & bit(node):
                queue[at], queue[reached] = queue[reached], node
                reached += 1
        visited += 1
    return reached == terminals


@part
def _steiner_tree(coverage: Coverage, costs: Costs, partial: PartialCover, paths: Paths) -> int:
    """CHINS-Q: grow a tree from each terminal in turn, and leave the cheapest in `paths.best`."""
    best_size, least = 0, np.inf
    for root in range(partial.size[0] + 1):
        size = _grow(coverage, partial, paths, root)
        cost = 0.0
        for at in range(size):
            node = paths.tree[2 * at]
            paths.inside[node] = False
            if node < len(partial.on) and not partial.on[node]:
                cost += costs.mode[len(coverage.bits) + node] + 1e-12
        if cost < least:
            best_size, least = size, cost
            copy(paths.tree, paths.best, 2 * size)
    return best_size


@inlined
def _grow(coverage: Coverage, partial: PartialCover, paths: Paths, root: int) -> int:
    terminals = partial.size[0] + 1
    size, node, parent = 0, _terminal(coverage, partial, root), -1
    goal = node
    for index in range(terminals):
        paths.nearest[index] = node
    while True:
        if not paths.inside[node]:
            paths.tree[2 * size], paths.tree[2 * size + 1], paths.inside[node] = node, parent, True
            size += 1
            for index in range(terminals):
                row = paths.distance[_terminal(coverage, partial, index)]
                paths.nearest[index] = node if row[node] < row[paths.nearest[index]] else paths.nearest[index]
        if node == goal:
            goal, least = -1, np.inf
            for index in range(terminals):
                terminal = _terminal(coverage, partial, index)
                if not paths.inside[terminal] and paths.distance[terminal, paths.nearest[index]] < least:
                    goal, node, least = (terminal, paths.nearest[index], paths.distance[terminal, paths.nearest[index]])
            if goal < 0:
                return size
        parent, node = node, paths.step[node, goal]


@part
def _prune_leaves(coverage: Coverage, partial: PartialCover, paths: Paths, size: int, random: Array) -> None:
    """Make the relays sources, then switch off random leaves of the tree that are redundant."""
    tree, degree = paths.best, paths.degree
    for at in range(size):
        node = tree[2 * at]
        degree[node] = at > 0
        if at:
            degree[tree[2 * at + 1]] += 1
        if node < len(partial.on) and not partial.on[node] and paths.source[node] >= 0:
            add(coverage, partial, paths.source[node])
    while True:
        leaf, seen = -1, 0
        for at in range(size):
            node = tree[2 * at]
            if node == len(partial.on) or degree[node] != 1:
                continue
            if not partial.on[node] or is_redundant(coverage, partial, paths.source[node]):
                seen += 1
                leaf = node if random_below(random, seen) == 0 else leaf
        if leaf < 0:
            return
        for at in range(1, size):
            node, parent = tree[2 * at], tree[2 * at + 1]
            if (node == leaf or parent == leaf) and degree[node] > 0 and degree[parent] > 0:
                degree[node] -= 1
                degree[parent] -= 1
        if partial.on[leaf]:
            take_out(coverage, partial, place_of(coverage, partial, leaf))
            recount(coverage, partial)
