"""The branching rule of the branch and bound in branch.py: which mode the current node adds next.

Branching is binary. The search first adds the mode, and afterwards goes on at the same node with that mode excluded.
The rule uses the node's Lagrangian relaxation, for which relaxation.py defines *candidates* and *open items*.

1. If a layer needs all its open items that can still be watched, those items are *required*. The *scarcest* item is the
   required one with the largest multiplier for each candidate that watches it.
2. The candidates that watch the scarcest item are eligible. If no item is required, all candidates are. In a search
   that grows connected covers, the eligible candidates are instead those on the *frontier*: the neighbours of the base
   and of the sensors that are on.
3. The rule takes the eligible candidate with the highest score, which is
   (1 + the number of iterations whose relaxed solution contained it) * (the sum of its open items' multipliers).
4. If a growing search has no eligible candidate, it takes the cheapest relay that extends the frontier. Under a hop
   limit, a relay also qualifies if it shortens the route of some sensor.
"""

import numpy as np

from solver.kernels.bits import NO_BITS, ONE, bit, lowest
from solver.kernels.branch_tree import BranchTree, is_growing, measure_routes
from solver.kernels.compiler import inlined, part
from solver.kernels.relaxation import ResidualProblem
from solver.kernels.structures import NO_HOP_LIMIT, Costs, Coverage
from solver.tolerances import ROUNDING

# Returned instead of a sensor to branch on when the node's subtree holds no further cover cheaper than the cutoff.
PRUNED = -1

# Returned instead of a sensor to branch on when the rule allows none of the sensors that could watch more targets.
NO_CANDIDATE = -2

# Branching prefers the target with the highest (Lagrangian multiplier) / (number of its watchers that may be added).
# This share of a typical cover's cost is added to each multiplier, so that targets whose multiplier is 0 are ranked
# too.
_MULTIPLIER_OFFSET = 0.001


@part
def choose_source(tree: BranchTree, node: ResidualProblem, candidate_count: int) -> int:
    """Return the mode (a sensor with its power and direction) to branch on, after `lower_bound` has run on `node`.

    The result is PRUNED if the modes that may still be added (the *candidates*) cannot meet some coverage requirement
    (a *layer*). It is NO_CANDIDATE if the branching rule allows none of them.
    """
    _count_watchers(tree, node, candidate_count)
    scarcest = -1  # the target to branch on; stays -1 if each requirement can do without any one of its targets
    highest_scarcity = -1.0
    for layer in range(len(node.lack)):
        first = node.layer_starts[layer]
        end = node.layer_starts[layer + 1]
        spare = end - first - node.lack[layer]  # how many of its unwatched targets the layer can do without
        for item in range(first, end):
            spare -= tree.watcher_count[item] < node.demand[item]
        if spare < 0:
            return PRUNED
        if spare > 0:
            continue
        for item in range(first, end):
            if tree.watcher_count[item] >= node.demand[item]:
                scarcity = (node.multiplier[item] + _MULTIPLIER_OFFSET * tree.cost_scale) / tree.watcher_count[item]
                if scarcity > highest_scarcity:
                    scarcest = item
                    highest_scarcity = scarcity
    return _best_eligible_mode(tree, node, candidate_count, scarcest)


@inlined
def _count_watchers(tree: BranchTree, node: ResidualProblem, candidate_count: int) -> None:
    """For each unwatched target, count the modes (ways to switch a sensor on) that watch it and may still be added."""
    depth = tree.depth[0]
    for item in range(node.layer_starts[-1]):
        tree.watcher_count[item] = 0
    for candidate in range(candidate_count):
        if tree.excluded_at[tree.candidate_modes[candidate]] > depth:
            for entry in range(node.starts[candidate], node.starts[candidate + 1]):
                tree.watcher_count[node.entries[entry]] += 1


@inlined
def _best_eligible_mode(tree: BranchTree, node: ResidualProblem, candidate_count: int, scarcest: int) -> int:
    """Of the modes that may still be added, return the eligible one with the highest score, or NO_CANDIDATE.

    A mode is one way for a sensor to be on. It is eligible if it watches the target `scarcest`, or if `scarcest` is -1.
    In a search that grows connected covers, it is eligible instead if its sensor neighbours the base station or a
    sensor that is on. The score is the sum of the Lagrangian multipliers of the mode's unwatched targets, times
    (1 + the number of subgradient iterations whose relaxed solution contained the mode).
    """
    depth = tree.depth[0]
    growing = is_growing(tree)
    best = NO_CANDIDATE
    highest_score = -np.inf
    for candidate in range(candidate_count):
        mode: int = np.int64(tree.candidate_modes[candidate])  # type: ignore[assignment]
        sensor = node.sensor[candidate]
        if tree.excluded_at[mode] <= depth:
            continue
        if growing and not tree.frontier[depth, sensor >> 6] & bit(sensor):
            continue
        if tree.is_free[mode]:
            return mode
        eligible = scarcest < 0 or growing
        multiplier_sum = 0.0
        for entry in range(node.starts[candidate], node.starts[candidate + 1]):
            eligible |= node.entries[entry] == scarcest
            multiplier_sum += node.multiplier[node.entries[entry]]
        # The tiny ROUNDING terms only break ties: they favour a candidate that was in many of the Lagrangian
        # relaxation's solutions, and one with a low reduced cost.
        score = (node.times_chosen[candidate] + 1) * (multiplier_sum + ROUNDING)
        score -= ROUNDING * node.reduced_cost[candidate]
        if eligible and score > highest_score:
            best = mode
            highest_score = score
    return best


@part
def choose_relay(coverage: Coverage, costs: Costs, tree: BranchTree, slack: float) -> int:
    """Choose the cheapest relay that is on the frontier and would extend it. Return its mode, or PRUNED if none is.

    The *frontier* is the set of the neighbours of the base and of the sensors that are on. `slack` is the cutoff minus
    the node's lower bound. That bound counts no further relay, so only the relays that cost less than `slack` are
    considered. Under a hop limit, it is enough that the relay would shorten a route.
    """
    depth = tree.depth[0]
    first_relay = len(costs.mode) - len(tree.links)
    best = PRUNED
    cost_limit = slack
    last_row = -1 if tree.max_hops == NO_HOP_LIMIT else measure_routes(coverage, tree, depth)
    for word in range(tree.frontier.shape[1]):
        bits = tree.frontier[depth, word]
        while bits:
            sensor = 64 * word + lowest(bits)
            bits &= bits - ONE
            relay = first_relay + sensor
            if tree.excluded_at[relay] > depth and costs.mode[relay] < cost_limit:
                served = tree.frontier[depth]  # the sensors that gain nothing from having this relay as their parent
                if last_row >= 0:
                    hops = 1
                    while not tree.within[hops - 1, word] & bit(sensor):
                        hops += 1
                    if hops == tree.max_hops:
                        continue
                    served = tree.within[min(hops, last_row)]
                new_neighbours = NO_BITS
                for other_word in range(tree.frontier.shape[1]):
                    new_neighbours |= tree.links[sensor, other_word] & ~served[other_word]
                if new_neighbours:
                    best = relay
                    cost_limit = costs.mode[relay]
    return best
