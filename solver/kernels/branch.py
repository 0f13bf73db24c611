"""Exact pricing by depth-first branch and bound with Lagrangian bounds. It can be paused at any node.

A node is a set of modes that are on, and its *allowance* is the cutoff minus their cost. A visit to a node does this:

1. If the node's modes are a cover below the cutoff, it records the cover, and lowers the cutoff below the cover's cost.
2. It sets up the node's residual problem, whose *candidates* are the source modes that may still be added, and whose
   *open items* are the unwatched items that still matter.
3. It computes a Lagrangian bound L on the residual problem (relaxation.py), and backtracks if L >= allowance.
4. It fixes variables by reduced cost. Forcing candidate m into the relaxed solution would raise the bound to
   L + reduced_m - min(0, the least reduced cost among the candidates of m's sensor). If that reaches the allowance,
   m is excluded from the node's subtree.
5. It branches on one mode (branch_rule.py).

The bounds ignore connectivity. The covers ignore it too, unless the search is *growing* them outwards from the base.
"""

import numpy as np

from solver.kernels.bits import NO_BITS, ONE, lowest, popcount
from solver.kernels.branch_rule import NO_CANDIDATE, PRUNED, choose_relay, choose_source
from solver.kernels.branch_tree import BranchTree, ascend, descend, is_growing
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.partial_cover import append_cover, has_room
from solver.kernels.relaxation import ResidualProblem, lower_bound
from solver.kernels.structures import Costs, Coverage, CoverBuffer
from solver.tolerances import COST_RESOLUTION

# A search's budget is counted in steps of work. Each visit to a node counts this many, besides those of its loops.
_STEPS_PER_NODE = 100


@kernel
def search(
    coverage: Coverage, costs: Costs, tree: BranchTree, node: ResidualProblem, found: CoverBuffer, budget: int
) -> int:
    """Continue the search until it is complete, `found` is full, or `budget` steps are done. Return the steps done.

    Covers below the cutoff are appended to `found`. `node` is working space, which each visit to a node overwrites.
    """
    work = 0
    while tree.depth[0] >= 0 and work < budget and has_room(found, len(tree.chosen)):
        depth = tree.depth[0]
        is_cover = _find_wanted_items(coverage, costs, tree, node)
        if is_cover and tree.cost[depth] < tree.cutoff[0]:
            append_cover(found, tree.chosen, tree.fixed_count + depth)
            if not tree.lists_all:
                tree.cutoff[0] = tree.cost[depth] - COST_RESOLUTION
        candidate_count = _list_candidates(coverage, costs, tree, node)
        work += len(tree.root_modes) + _STEPS_PER_NODE
        mode = PRUNED
        if candidate_count and _list_open_items(coverage, costs, tree, node):
            _list_entries(coverage, tree, node, candidate_count)
            iterations = tree.root_iterations if tree.bound_count[0] == 0 else tree.node_iterations
            tree.bound_count[0] += 1
            work += iterations * (node.starts[candidate_count] + candidate_count)
            mode = _bound_and_branch(coverage, costs, tree, node, candidate_count, iterations)
        # A mode is one way for a sensor to be on. NO_CANDIDATE means that reduced-cost fixing left none to branch on.
        # The search then stays at this node, and visits it again without the modes just excluded.
        if mode == PRUNED:
            ascend(tree)
        elif mode != NO_CANDIDATE:
            descend(coverage, costs, tree, mode)
    return work


@part
def _find_wanted_items(coverage: Coverage, costs: Costs, tree: BranchTree, node: ResidualProblem) -> bool:
    """Find what the current node has yet to watch, and return whether it meets every layer (coverage requirement).

    `node.lack` gets how many more targets each layer needs. `tree.wanted_items` gets the unwatched targets that are
    worth watching: all that can be watched in a layer that is not met, and those with a reward in a layer that is.
    """
    words = coverage.bits.shape[1]
    watched = tree.watched[tree.depth[0]]
    is_cover = True
    for layer in range(len(coverage.need)):
        lack = coverage.need[layer]
        for word in range(layer * words, (layer + 1) * words):
            lack -= popcount(watched[word])
        for word in range(layer * words, (layer + 1) * words):
            tree.wanted_items[word] = ~watched[word] & (coverage.reachable[word] if lack > 0 else costs.rewarded[word])
        node.lack[layer] = lack
        is_cover &= lack <= 0
    return is_cover


@part
def _list_candidates(coverage: Coverage, costs: Costs, tree: BranchTree, node: ResidualProblem) -> int:
    """List the modes (sensors, each with a power and direction) that the node may add, and return how many there are.

    Such a *candidate* has not been excluded by branching or variable fixing, is cheap enough, and watches a target in
    `tree.wanted_items`: an unwatched one that has a reward or counts for an unmet coverage requirement.

    The wanted targets that some candidate watches are stored as `tree.open_items`.
    """
    depth = tree.depth[0]
    words = coverage.bits.shape[1]
    # Targets' dual rewards can offset any cost. Without them, adding a mode must keep the cost below the cutoff.
    cost_limit = np.inf if costs.has_rewards else tree.cutoff[0] - tree.cost[depth]
    for word in range(len(tree.open_items)):
        tree.open_items[word] = NO_BITS
    count = 0
    for mode in tree.root_modes:
        if tree.excluded_at[mode] <= depth or costs.mode[mode] >= cost_limit:
            continue
        useful = NO_BITS
        for i in range(coverage.layers.shape[1]):
            for target_word in range(words):
                word = coverage.layers[mode, i] * words + target_word
                bits = coverage.bits[mode, target_word] & tree.wanted_items[word]
                tree.open_items[word] |= bits
                useful |= bits
        if useful:
            tree.candidate_modes[count] = mode
            node.cost[count] = costs.mode[mode]
            node.sensor[count] = coverage.sensor[mode]
            count += 1
    node.sensor[count] = -1
    return count


@part
def _list_open_items(coverage: Coverage, costs: Costs, tree: BranchTree, node: ResidualProblem) -> bool:
    """Number the targets in `tree.open_items`, and copy their multipliers, rewards and demands into `node`.

    These targets are unwatched at the current node, but a sensor that may still be added watches them. Return False if
    they are too few to meet some layer (a coverage requirement, such as a family's quota).
    """
    depth = tree.depth[0]
    words = coverage.bits.shape[1]
    count = 0
    for layer in range(len(coverage.need)):
        for word in range(layer * words, (layer + 1) * words):
            bits = tree.open_items[word]
            while bits:
                item = 64 * word + lowest(bits)
                bits &= bits - ONE
                tree.open_index[item] = count
                node.multiplier[count] = tree.multipliers[depth, item]
                node.reward[count] = costs.reward[item]
                node.demand[count] = tree.demand[depth, item]
                count += 1
        node.layer_starts[layer + 1] = count
        if count - node.layer_starts[layer] < node.lack[layer]:
            return False
    return True


@inlined
def _list_entries(coverage: Coverage, tree: BranchTree, node: ResidualProblem, candidate_count: int) -> None:
    """For each candidate (a way to switch one more sensor on), list in `node.entries` the targets that it watches.

    Only the unwatched targets in `tree.open_items` are listed. `node.starts` says where each candidate's list begins.
    """
    words = coverage.bits.shape[1]
    count = 0
    for candidate in range(candidate_count):
        mode = tree.candidate_modes[candidate]
        for i in range(coverage.layers.shape[1]):
            for target_word in range(words):
                word = coverage.layers[mode, i] * words + target_word
                bits = coverage.bits[mode, target_word] & tree.open_items[word]
                while bits:
                    node.entries[count] = tree.open_index[64 * word + lowest(bits)]
                    count += 1
                    bits &= bits - ONE
        node.starts[candidate + 1] = count


@part
def _bound_and_branch(
    coverage: Coverage, costs: Costs, tree: BranchTree, node: ResidualProblem, candidate_count: int, iterations: int
) -> int:
    """Bound the node, fix variables, and return the mode (one way for a sensor to be on) to branch on.

    The result is PRUNED if the node's subtree holds no further cover below the cutoff. It is NO_CANDIDATE if variable
    fixing has left no mode that watches targets to branch on. In that case, a search that grows connected covers
    outwards from the base station instead returns a relay to branch on, or PRUNED if no relay helps.
    """
    allowance = tree.cutoff[0] - tree.cost[tree.depth[0]]
    slack = allowance - lower_bound(node, candidate_count, allowance, tree.cost_scale, iterations)
    if slack <= 0:
        return PRUNED
    _save_multipliers(tree, node)
    _fix_by_reduced_cost(tree, node, candidate_count, slack)
    mode = choose_source(tree, node, candidate_count)
    if mode == NO_CANDIDATE and is_growing(tree):
        return choose_relay(coverage, costs, tree, slack)
    return mode


@inlined
def _save_multipliers(tree: BranchTree, node: ResidualProblem) -> None:
    """Store the node's best multipliers in the tree, as the start for its children and for its own next visit."""
    depth = tree.depth[0]
    for word in range(len(tree.open_items)):
        bits = tree.open_items[word]
        while bits:
            item = 64 * word + lowest(bits)
            tree.multipliers[depth, item] = node.multiplier[tree.open_index[item]]
            bits &= bits - ONE


@inlined
def _fix_by_reduced_cost(tree: BranchTree, node: ResidualProblem, candidate_count: int, slack: float) -> None:
    """Exclude from the node's subtree each candidate mode whose use would raise the Lagrangian bound to the cutoff.

    A mode is one way for a sensor to be on. `slack` is the cutoff minus the node's present bound.
    """
    first = 0  # the first candidate of the current sensor
    contribution = 0.0  # what the current sensor adds to the bound: its least reduced cost, or 0 if that is positive
    for candidate in range(candidate_count):
        contribution = min(contribution, node.reduced_cost[candidate])
        if node.sensor[candidate + 1] != node.sensor[candidate]:
            for other in range(first, candidate + 1):
                if node.reduced_cost[other] - contribution >= slack:
                    tree.excluded_at[tree.candidate_modes[other]] = tree.depth[0]
            first = candidate + 1
            contribution = 0.0
