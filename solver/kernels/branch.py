"""Exact pricing by depth-first branch and bound. It ignores connectivity, and can be paused at any node."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NONE, ONE, bit, copy, lowest, popcount
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.partial_cover import append_cover, has_room
from solver.kernels.relaxation import Residual, lower_bound
from solver.kernels.structures import Costs, Coverage, CoverBuffer

_ROOT_ROUNDS, _ROUNDS = 200, 16  # subgradient steps; a child starts from its parent's multipliers, so it needs few
_NODE = 100  # steps that a node costs beyond its passes
_TIE = 1e-3  # of a cover's price: ranks the items without a multiplier by how few modes watch them


class Tree(NamedTuple):
    """The path to the current node. Level 0 is the root, after the modes that are fixed on."""

    depth: Array  # -1 once the search is complete
    cutoff: Array  # every cover in the part searched so far costs at least this
    margin: float  # by how much a cover must beat the last one found; 0 lists every cover below the cutoff
    unit: float
    fixed: int
    chosen: Array  # the fixed modes, then one for each level
    candidates: Array  # the modes allowed at the root, in ascending order
    excluded: Array  # [mode]: the level that ruled it out, or a level that is never reached
    price: Array  # [level]
    watched: Array  # [level, word]
    short: Array  # [level, item]: the sources that it lacks
    multipliers: Array  # [level, item]
    open_items: Array  # the rest is scratch space: items that still matter, as bits
    within: Array  # those of them that a candidate watches
    local: Array  # [item]: its number in the residual problem
    modes: Array  # [candidate]
    degree: Array  # [open item]: how many candidates watch it
    visits: Array  # how many nodes were bounded


ALLOWED = 2**30


@kernel
def search(coverage: Coverage, costs: Costs, tree: Tree, node: Residual, found: CoverBuffer, work: int) -> int:
    """Search until the tree is complete, `found` is full, or `work` is done. Returns the steps done."""
    done = 0
    while tree.depth[0] >= 0 and done < work and has_room(found, len(tree.chosen)):
        level = tree.depth[0]
        if _open_node(coverage, costs, tree, node) and tree.price[level] < tree.cutoff[0]:
            append_cover(found, tree.chosen, tree.fixed + level)
            tree.cutoff[0] = tree.price[level] - tree.margin if tree.margin else tree.cutoff[0]
        candidates = _list_candidates(coverage, costs, tree, node)
        done += len(tree.candidates) + _NODE
        mode = -1
        if candidates and _list_items(coverage, costs, tree, node, candidates):
            rounds = _ROOT_ROUNDS if tree.visits[0] == 0 else _ROUNDS
            tree.visits[0] += 1
            done += rounds * (node.starts[candidates] + candidates)
            mode = _bound_and_choose(tree, node, candidates, rounds)
        if mode >= 0:
            _descend(coverage, costs, tree, mode)
        elif mode == -1:
            _ascend(tree)
    return done


@part
def _open_node(coverage: Coverage, costs: Costs, tree: Tree, node: Residual) -> bool:
    """Find the lacks and the open items. Returns whether the node is a cover."""
    words, watched = coverage.bits.shape[1], tree.watched[tree.depth[0]]
    complete = True
    for layer in range(len(coverage.need)):
        lack = coverage.need[layer]
        for word in range(layer * words, (layer + 1) * words):
            lack -= popcount(watched[word])
        for word in range(layer * words, (layer + 1) * words):
            tree.open_items[word] = ~watched[word] & (coverage.reachable[word] if lack > 0 else costs.rewarded[word])
        node.lack[layer] = lack
        complete &= lack <= 0
    return complete


@part
def _list_candidates(coverage: Coverage, costs: Costs, tree: Tree, node: Residual) -> int:
    """List the affordable modes that watch an open item, and close the items that none of them watches."""
    level, words = tree.depth[0], coverage.bits.shape[1]
    budget = np.inf if costs.has_rewards else tree.cutoff[0] - tree.price[level]
    for word in range(len(tree.within)):
        tree.within[word] = NONE
    count = 0
    for mode in tree.candidates:
        if tree.excluded[mode] <= level or costs.mode[mode] >= budget:
            continue
        useful = NONE
        for i in range(coverage.layers.shape[1]):
            for word in range(words):
                at = coverage.layers[mode, i] * words + word
                bits = coverage.bits[mode, word] & tree.open_items[at]
                tree.within[at] |= bits
                useful |= bits
        if useful:
            tree.modes[count], node.cost[count], node.sensor[count] = mode, costs.mode[mode], coverage.sensor[mode]
            count += 1
    node.sensor[count] = -1
    return count


@part
def _list_items(coverage: Coverage, costs: Costs, tree: Tree, node: Residual, candidates: int) -> bool:
    """Number the open items, and list each candidate's. Returns whether they can make up the lacks."""
    level, words = tree.depth[0], coverage.bits.shape[1]
    count = 0
    for layer in range(len(coverage.need)):
        for word in range(layer * words, (layer + 1) * words):
            bits = tree.within[word]
            while bits:
                item = 64 * word + lowest(bits)
                bits &= bits - ONE
                tree.local[item] = count
                node.multiplier[count], node.reward[count] = tree.multipliers[level, item], costs.reward[item]
                node.demand[count] = tree.short[level, item]
                count += 1
        node.layer_starts[layer + 1] = count
        if count - node.layer_starts[layer] < node.lack[layer]:
            return False
    entries = 0
    for candidate in range(candidates):
        mode = tree.modes[candidate]
        for i in range(coverage.layers.shape[1]):
            for word in range(words):
                at = coverage.layers[mode, i] * words + word
                bits = coverage.bits[mode, word] & tree.within[at]
                while bits:
                    node.entries[entries] = tree.local[64 * at + lowest(bits)]
                    entries += 1
                    bits &= bits - ONE
        node.starts[candidate + 1] = entries
    return True


@part
def _bound_and_choose(tree: Tree, node: Residual, candidates: int, rounds: int) -> int:
    """The mode to branch on: -1 if the node is pruned, and -2 if it must be looked at again."""
    level = tree.depth[0]
    budget = tree.cutoff[0] - tree.price[level]
    slack = budget - lower_bound(node, candidates, budget, tree.unit, rounds)
    if slack <= 0:
        return -1
    for word in range(len(tree.within)):
        bits = tree.within[word]
        while bits:
            item = 64 * word + lowest(bits)
            tree.multipliers[level, item] = node.multiplier[tree.local[item]]
            bits &= bits - ONE
    _exclude_dear(tree, node, candidates, slack)
    return _choose(tree, node, candidates)


@inlined
def _exclude_dear(tree: Tree, node: Residual, candidates: int, slack: float) -> None:
    """Rule out the modes that would lift the bound to the cutoff."""
    first, least = 0, 0.0
    for candidate in range(candidates):
        least = min(least, node.reduced[candidate])
        if node.sensor[candidate + 1] != node.sensor[candidate]:
            for other in range(first, candidate + 1):
                if node.reduced[other] - least >= slack:
                    tree.excluded[tree.modes[other]] = tree.depth[0]
            first, least = candidate + 1, 0.0


@part
def _choose(tree: Tree, node: Residual, candidates: int) -> int:
    level = tree.depth[0]
    for item in range(node.layer_starts[-1]):
        tree.degree[item] = 0
    for candidate in range(candidates):
        if tree.excluded[tree.modes[candidate]] > level:
            for at in range(node.starts[candidate], node.starts[candidate + 1]):
                tree.degree[node.entries[at]] += 1
    scarce, most = -1, -1.0
    for layer in range(len(node.lack)):
        first, last = node.layer_starts[layer], node.layer_starts[layer + 1]
        spare = last - first - node.lack[layer]
        for item in range(first, last):
            spare -= tree.degree[item] < node.demand[item]
        if spare < 0:
            return -1
        for item in range(first, last if spare <= 0 else first):
            if tree.degree[item] >= node.demand[item]:
                score = (node.multiplier[item] + _TIE * tree.unit) / tree.degree[item]
                if score > most:
                    scarce, most = item, score
    best, most = -2, -np.inf
    for candidate in range(candidates):
        if tree.excluded[tree.modes[candidate]] <= level:
            continue
        eligible, worth = scarce < 0, 0.0
        for at in range(node.starts[candidate], node.starts[candidate + 1]):
            eligible |= node.entries[at] == scarce
            worth += node.multiplier[node.entries[at]]
        score = (node.share[candidate] + 1) * (worth + 1e-9) - 1e-9 * node.reduced[candidate]
        if eligible and score > most:
            best, most = np.int64(tree.modes[candidate]), score  # type: ignore[assignment]
    return best


@part
def _descend(coverage: Coverage, costs: Costs, tree: Tree, mode: int) -> None:
    """Take `mode`. When the search comes back to this level, it goes on without it."""
    level, words = tree.depth[0], coverage.bits.shape[1]
    tree.excluded[mode] = level
    tree.chosen[tree.fixed + level] = mode
    for step in (-1, 1):  # the sensor's other modes are adjacent
        other = mode + step
        while 0 <= other < len(coverage.bits) and coverage.sensor[other] == coverage.sensor[mode]:
            tree.excluded[other] = min(tree.excluded[other], level + 1)
            other += step
    tree.price[level + 1] = tree.price[level] + costs.mode[mode]
    copy(tree.short[level], tree.short[level + 1], tree.short.shape[1])
    copy(tree.watched[level], tree.watched[level + 1], tree.watched.shape[1])
    copy(tree.multipliers[level], tree.multipliers[level + 1], tree.multipliers.shape[1])
    for layer in coverage.layers[mode]:
        for at in range(layer * words, (layer + 1) * words):
            bits = coverage.bits[mode, at - layer * words] & ~tree.watched[level, at]
            while bits:
                item = 64 * at + lowest(bits)
                bits &= bits - ONE
                tree.short[level + 1, item] -= 1
                if not tree.short[level + 1, item]:
                    tree.watched[level + 1, at] |= bit(item)
                    tree.price[level + 1] -= costs.reward[item]
    tree.depth[0] = level + 1


@inlined
def _ascend(tree: Tree) -> None:
    for mode in range(len(tree.excluded)):
        tree.excluded[mode] = ALLOWED if tree.excluded[mode] == tree.depth[0] else tree.excluded[mode]
    tree.depth[0] -= 1
