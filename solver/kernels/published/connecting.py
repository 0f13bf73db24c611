"""How the genetic algorithm of ECG-MR connects the sources of a new cover, the *child*, to the base station.

The source is the report on roles by Carrabs, Cerulli, D'Ambrosio and Raiconi (2015), section 3.1.4. A heuristic for the
Steiner tree problem joins the sources by shortest paths, and the sensors on those paths become relays.

A *node* is a sensor or the base station, which has the last number. The *terminals* are the nodes that the tree must
connect: the child's sources and the base station.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import bit, copy, random_below
from solver.kernels.compiler import inlined, part
from solver.kernels.partial_cover import add, is_redundant, place_of
from solver.kernels.published.operators import switch_off
from solver.kernels.structures import ALL_MODES, SOURCES, Costs, Coverage, PartialCover
from solver.tolerances import NEGLIGIBLE


class Paths(NamedTuple):
    """The shortest paths in the radio graph under the current prices, and scratch space for Steiner trees.

    A tree is stored as pairs: entry 2 * i is its i-th node, and entry 2 * i + 1 is that node's parent. The root comes
    first and has the parent -1, and every other node comes after its parent.
    """

    neighbours: Array  # [node, word]: the nodes in its radio range, as a bitset
    distance: Array  # [start node, end node]: the cost of a shortest path; a link costs the sum of its ends' prices
    next_hop: Array  # [start node, end node]: the node that follows the start on that shortest path
    source_mode: Array  # [sensor]: the index that stands for it in a cover when it senses; -1 if it reaches no target
    equal_drains: bool  # whether a relay drains its battery as fast as a source does
    tree: Array  # scratch: the tree that is being grown
    best_tree: Array  # scratch: the cheapest tree so far for the current child
    in_tree: Array  # [node]: scratch, whether the node is in `tree`; all False while no tree is being grown
    nearest: Array  # [index of a terminal]: scratch, the node of `tree` that is nearest to the terminal
    degree: Array  # [node]: scratch, how many links it has in `best_tree` while that tree is pruned


@inlined
def connect(coverage: Coverage, costs: Costs, child: PartialCover, paths: Paths, random: Array) -> None:
    """Add the relays that connect the child's sources to the base station: the paper's connect feasibility operator.

    If relays drain as fast as sources, the paper's redundancy removal follows: the relays become sources, and sensors
    that are then needed neither for watching nor for connecting are switched off.
    """
    tree_size = _find_steiner_tree(coverage, costs, child, paths)
    if paths.equal_drains:
        _make_relays_sources(coverage, child, paths, tree_size)
        _prune_leaves(coverage, child, paths, tree_size, random)
    for i in range(tree_size):
        node = paths.best_tree[2 * i]
        was_pruned = paths.equal_drains and paths.degree[node] == 0
        if _is_relay(child, node) and not was_pruned:
            mode_count = child.size[ALL_MODES]
            child.modes[mode_count] = _relay_mode(coverage, node)
            child.size[ALL_MODES] = mode_count + 1


@inlined
def _base_station(child: PartialCover) -> int:
    """Return the base station's node, whose number follows those of the sensors."""
    return len(child.on)


@inlined
def _is_relay(child: PartialCover, tree_node: int) -> bool:
    """Return whether a node of the tree only relays, that is, is neither the base station nor a source."""
    return tree_node != _base_station(child) and not child.on[tree_node]


@inlined
def _relay_mode(coverage: Coverage, sensor: int) -> int:
    source_mode_count = len(coverage.bits)
    return source_mode_count + sensor


@inlined
def _terminal_count(child: PartialCover) -> int:
    source_count = child.size[SOURCES]
    return source_count + 1


@inlined
def _terminal(coverage: Coverage, child: PartialCover, index: int) -> int:
    """Return the node of the terminal with this index. The child's sources come first, and the base station last."""
    source_count = child.size[SOURCES]
    if index < source_count:
        return coverage.sensor[child.modes[index]]
    return _base_station(child)


@part
def is_connected(coverage: Coverage, child: PartialCover, paths: Paths) -> bool:
    """Return whether the child's sources and the base station are connected without relays.

    This is a breadth-first search. The queue holds all terminals, and those that the search has reached come first.
    """
    queue = paths.tree
    terminal_count = _terminal_count(child)
    for index in range(terminal_count):
        queue[index] = _terminal(coverage, child, index)
    visited_count = 0
    reached_count = 1
    while visited_count < reached_count:
        visited = queue[visited_count]
        for place in range(reached_count, terminal_count):
            node = queue[place]
            if paths.neighbours[visited, node >> 6] & bit(node):
                queue[place] = queue[reached_count]
                queue[reached_count] = node
                reached_count += 1
        visited_count += 1
    return reached_count == terminal_count


@part
def _find_steiner_tree(coverage: Coverage, costs: Costs, child: PartialCover, paths: Paths) -> int:
    """Put a cheap tree that connects the terminals into `paths.best_tree`, and return its number of nodes.

    This is the paper's version of the heuristic CHINS-Q (section 3.1.4). It grows a tree from each terminal in turn,
    and keeps the one whose relays cost least.
    """
    best_size = 0
    best_cost = np.inf
    for root_index in range(_terminal_count(child)):
        size = _grow_tree(coverage, child, paths, root_index)
        cost = 0.0
        for i in range(size):
            node = paths.tree[2 * i]
            paths.in_tree[node] = False
            if _is_relay(child, node):
                # NEGLIGIBLE breaks ties: of two trees whose relays cost the same, the one with fewer relays wins.
                cost += costs.mode[_relay_mode(coverage, node)] + NEGLIGIBLE
        if cost < best_cost:
            best_size = size
            best_cost = cost
            copy(paths.tree, paths.best_tree, 2 * size)
    return best_size


@inlined
def _grow_tree(coverage: Coverage, child: PartialCover, paths: Paths, root_index: int) -> int:
    """Grow `paths.tree` from the terminal with index `root_index`, and return its number of nodes.

    Each iteration takes the terminal that is closest to the tree, and joins it to the tree by a shortest path.
    """
    root = _terminal(coverage, child, root_index)
    for index in range(_terminal_count(child)):
        paths.nearest[index] = root
    _add_to_tree(coverage, child, paths, place=0, node=root, parent=-1)
    size = 1
    while True:
        index = _closest_terminal(coverage, child, paths)
        if index < 0:
            return size
        terminal = _terminal(coverage, child, index)
        node = paths.nearest[index]
        while node != terminal:
            parent = node
            node = paths.next_hop[parent, terminal]
            if not paths.in_tree[node]:
                _add_to_tree(coverage, child, paths, place=size, node=node, parent=parent)
                size += 1


@inlined
def _add_to_tree(coverage: Coverage, child: PartialCover, paths: Paths, place: int, node: int, parent: int) -> None:
    """Store `node` and its parent as pair number `place` of `paths.tree`. Update each terminal's nearest tree node."""
    paths.tree[2 * place] = node
    paths.tree[2 * place + 1] = parent
    paths.in_tree[node] = True
    for index in range(_terminal_count(child)):
        from_terminal = paths.distance[_terminal(coverage, child, index)]
        nearest = paths.nearest[index]
        paths.nearest[index] = node if from_terminal[node] < from_terminal[nearest] else nearest


@inlined
def _closest_terminal(coverage: Coverage, child: PartialCover, paths: Paths) -> int:
    """Return the index of the terminal outside `paths.tree` with the shortest path to that tree, or -1 if none is."""
    closest = -1
    least_distance = np.inf
    for index in range(_terminal_count(child)):
        terminal = _terminal(coverage, child, index)
        if not paths.in_tree[terminal]:
            distance = paths.distance[terminal, paths.nearest[index]]
            if distance < least_distance:
                closest = index
                least_distance = distance
    return closest


@inlined
def _make_relays_sources(coverage: Coverage, child: PartialCover, paths: Paths, tree_size: int) -> None:
    """Make a source of each relay of `paths.best_tree` that can watch targets.

    That costs nothing, because this is called only if a relay drains its battery as fast as a source.
    """
    for i in range(tree_size):
        node = paths.best_tree[2 * i]
        if _is_relay(child, node) and paths.source_mode[node] >= 0:
            add(coverage, child, paths.source_mode[node])


@part
def _prune_leaves(coverage: Coverage, child: PartialCover, paths: Paths, tree_size: int, random: Array) -> None:
    """Remove random leaves of `paths.best_tree` that the child does not need (section 3.1.4, redundancy removal).

    Only leaves are removed, so the rest stays connected. A removed node stays in the array, with `paths.degree` 0.
    """
    tree = paths.best_tree
    degree = paths.degree
    root = tree[0]
    degree[root] = 0
    for i in range(1, tree_size):
        node = tree[2 * i]
        parent = tree[2 * i + 1]
        degree[node] = 1
        degree[parent] += 1
    while True:
        leaf = _draw_redundant_leaf(coverage, child, paths, tree_size, random)
        if leaf < 0:
            return
        for i in range(1, tree_size):
            node = tree[2 * i]
            parent = tree[2 * i + 1]
            link_exists = degree[node] > 0 and degree[parent] > 0
            if link_exists and (node == leaf or parent == leaf):
                degree[node] -= 1
                degree[parent] -= 1
        if child.on[leaf]:
            switch_off(coverage, child, place_of(coverage, child, leaf))


@inlined
def _draw_redundant_leaf(coverage: Coverage, child: PartialCover, paths: Paths, tree_size: int, random: Array) -> int:
    """Draw a leaf of `paths.best_tree` that is a relay or a redundant source, or return -1 if there is none."""
    chosen = -1
    candidate_count = 0
    for i in range(tree_size):
        node = paths.best_tree[2 * i]
        if node == _base_station(child) or paths.degree[node] != 1:
            continue
        if _is_relay(child, node) or is_redundant(coverage, child, paths.source_mode[node]):
            # Reservoir sampling: in the end, each candidate is the chosen one with the same probability.
            candidate_count += 1
            if random_below(random, candidate_count) == 0:
                chosen = node
    return chosen
