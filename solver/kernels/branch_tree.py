"""The state of the depth-first branch and bound in branch.py, and its moves down and up the search tree.

A node is a set of modes that are on. The root has the *fixed* modes, and each child adds one mode. Only the path from
the root to the current node is stored, so the search can be paused at any node. A search that is *growing* adds only
sensors that neighbour the base or a sensor that is on, so all its covers are connected. Under a hop limit, that
neighbour must have a route of fewer links than the limit.
"""

from typing import NamedTuple

from instances.ragged import Array
from solver.kernels.bits import NO_BITS, ONE, bit, copy, lowest
from solver.kernels.compiler import inlined, part
from solver.kernels.structures import NO_HOP_LIMIT, Costs, Coverage

# The value of `BranchTree.excluded_at` for a sensor's mode that the search may still add. It is greater than any depth.
NOT_EXCLUDED = 2**30


class BranchTree(NamedTuple):
    """The state of a branch and bound that looks for cheap covers.

    Its costs leave out the energy that sensors use even when off, which costs the same for all covers. A *mode* is one
    way for a sensor to be on: as a relay, or as a *source* that watches targets. An *item* is a target as counted in
    one coverage requirement. A *growing* search builds connected covers outwards from the base.
    """

    # The settings, which never change.
    lists_all: bool  # whether to list every cover below the cutoff, instead of lowering the cutoff at each cover found
    cost_scale: float  # the order of magnitude of a cover's cost
    root_iterations: int  # the most subgradient iterations for the first Lagrangian bound
    node_iterations: int  # the most subgradient iterations for each later bound
    fixed_count: int  # how many modes are on at the root
    root_modes: Array  # the source modes that may be added to the root, in ascending order
    mode_starts: Array  # [sensor]: its first source mode; its source modes end where the next sensor's begin
    links: Array  # [sensor, word]: its radio neighbours that can relay, as bits; empty unless the search is growing
    max_hops: int  # the hop limit of a growing search, or NO_HOP_LIMIT
    is_free: Array  # [mode]: whether adding it never makes a cover worse, so that the branch without it is skipped

    # The progress of the search. An array of one element holds a number that kernels change.
    depth: Array  # one element: the depth of the current node; 0 at the root, and -1 once the search is complete
    cutoff: Array  # one element: the search looks only for covers that cost less than this
    bound_count: Array  # one element: how many Lagrangian bounds have been computed
    chosen: Array  # the modes that are on: the fixed modes, and then the one that was added at each depth
    excluded_at: Array  # [mode]: nodes of the current path at this depth or deeper may not add it; or NOT_EXCLUDED

    # The nodes on the path from the root to the current node.
    cost: Array  # [depth]: the cost of the modes that are on, minus the rewards of the items that they watch
    watched: Array  # [depth, word]: the items that are watched, as bits
    demand: Array  # [depth, item]: how many more sources must watch the item
    multipliers: Array  # [depth, item]: the node's best Lagrangian multipliers, from which its children start
    frontier: Array  # [depth, word]: if growing, the neighbours of the base and of the sensors that are on, as bits

    # Working space for the current node. A *candidate* is a mode (one way for a sensor to be on) that watches targets
    # and that the node may still add. An *item* is a target as counted in one coverage requirement.
    # [hops, word]: under a hop limit, the sensors that have a route of at most hops + 1 links on which all others are
    # on, as bits. `measure_routes` fills it in.
    within: Array
    wanted_items: Array  # [word]: the unwatched items that have a reward or count for an unmet requirement, as bits
    open_items: Array  # [word]: the wanted items that some candidate watches, as bits
    open_index: Array  # [item]: its number among the open items
    candidate_modes: Array  # [candidate]: its mode
    watcher_count: Array  # [open item]: how many candidates watch it, not counting those that are excluded


@inlined
def is_growing(tree: BranchTree) -> bool:
    """Whether the search grows connected covers outwards from the base."""
    return tree.frontier.shape[1] > 0


@part
def descend(coverage: Coverage, costs: Costs, tree: BranchTree, mode: int) -> None:
    """Move to the child node that adds `mode`, which is one way for a sensor to be on.

    When the search later returns to the current node, it takes the other branch, in which that mode is forbidden.
    """
    depth = tree.depth[0]
    child = depth + 1
    sensor = coverage.sensor[mode]
    source_count = len(coverage.bits)
    tree.chosen[tree.fixed_count + depth] = mode
    tree.excluded_at[mode] = depth
    # A sensor is on in at most one mode, so the child may add none of this sensor's other modes.
    for other in range(tree.mode_starts[sensor], tree.mode_starts[sensor + 1]):
        tree.excluded_at[other] = min(tree.excluded_at[other], child)
    if is_growing(tree):
        relay = source_count + sensor
        tree.excluded_at[relay] = min(tree.excluded_at[relay], child)
        if tree.max_hops == NO_HOP_LIMIT:
            for word in range(tree.frontier.shape[1]):
                tree.frontier[child, word] = tree.frontier[depth, word] | tree.links[sensor, word]
        else:
            copy(tree.within[measure_routes(coverage, tree, child)], tree.frontier[child], tree.frontier.shape[1])
    tree.cost[child] = tree.cost[depth] + costs.mode[mode]
    copy(tree.demand[depth], tree.demand[child], tree.demand.shape[1])
    copy(tree.watched[depth], tree.watched[child], tree.watched.shape[1])
    copy(tree.multipliers[depth], tree.multipliers[child], tree.multipliers.shape[1])
    if mode < source_count:
        _watch_items(coverage, costs, tree, mode, child)
    tree.depth[0] = child


@part
def measure_routes(coverage: Coverage, tree: BranchTree, depth: int) -> int:
    """Fill in `tree.within` for the node at `depth` of the current path, by a breadth-first search from the base.

    Returns the last row that was filled in, which is the node's frontier. Any later row would equal it.
    """
    words = tree.frontier.shape[1]
    copy(tree.frontier[0], tree.within[0], words)
    for row in range(1, tree.max_hops):
        copy(tree.within[row - 1], tree.within[row], words)
        for position in range(tree.fixed_count + depth):
            sensor = coverage.sensor[tree.chosen[position]]
            reached_earlier = tree.within[row - 2, sensor >> 6] if row > 1 else NO_BITS
            if tree.within[row - 1, sensor >> 6] & ~reached_earlier & bit(sensor):
                for word in range(words):
                    tree.within[row, word] |= tree.links[sensor, word]
        has_grown = False
        for word in range(words):
            has_grown |= tree.within[row, word] != tree.within[row - 1, word]
        if not has_grown:
            return row - 1
    return tree.max_hops - 1


@inlined
def _watch_items(coverage: Coverage, costs: Costs, tree: BranchTree, mode: int, depth: int) -> None:
    """Count a sensor that is switched on in `mode` as one more watcher of each of its targets, in the node at `depth`.

    A target that now has all the watchers it needs is marked as watched, and its reward is subtracted from the node's
    cost. This is done for each layer (a coverage requirement, such as a family's quota) to which the sensor belongs.
    """
    words = coverage.bits.shape[1]
    for i in range(coverage.layers.shape[1]):
        for target_word in range(words):
            word = coverage.layers[mode, i] * words + target_word
            bits = coverage.bits[mode, target_word] & ~tree.watched[depth, word]
            while bits:
                item = 64 * word + lowest(bits)
                bits &= bits - ONE
                tree.demand[depth, item] -= 1
                if not tree.demand[depth, item]:
                    tree.watched[depth, word] |= bit(item)
                    tree.cost[depth] -= costs.reward[item]


@inlined
def ascend(tree: BranchTree) -> None:
    """Backtrack to the parent of the current node, and undo the exclusions that were made below the parent.

    If the parent branched on a *free* sensor, one that never makes a cover worse, then its branch without that sensor
    holds no better cover, so the search backtracks past the parent too.
    """
    depth = tree.depth[0] - 1
    while depth >= 0 and tree.is_free[tree.chosen[tree.fixed_count + depth]]:
        depth -= 1
    for mode in range(len(tree.excluded_at)):
        tree.excluded_at[mode] = NOT_EXCLUDED if tree.excluded_at[mode] > depth else tree.excluded_at[mode]
    tree.depth[0] = depth
