"""The cheapest tree of sensors that watches each set of targets, by the recursion of Dreyfus and Wagner (1971).

A *node* is a sensor or the base, and a set of targets (*items*) is a bit mask. Let tree(S, v) be the least cost of a
tree that is rooted at node v and watches the set S. It leaves out what v costs as a relay, so that trees with the same
root can be merged by adding their costs. From its root, a tree follows a path, perhaps an empty one, to a *junction*: a
node that watches the whole set itself, or at which the tree splits in two. So

    junction(S, u) = min(source(S, u), min over the splits of S into A and B of tree(A, u) + tree(B, u))
    tree(S, v)     = min over the nodes u of path(v, u) + junction(S, u),

where source(S, u) is the least cost at which u alone can watch all of S, minus u's cost as a relay, and path(v, u) is
the least cost of the relays on a path from v to u, with u and without v. For k items and n nodes, the recursion takes
O(3^k n + 2^k n^2) time.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import popcount
from solver.kernels.compiler import kernel


class SteinerTables(NamedTuple):
    """The tables of the Dreyfus-Wagner recursion, which finds the cheapest tree of sensors for each set of targets.

    An *item* is a target as counted in one coverage requirement, and a set of items is a bit mask. The cost of a tree
    leaves out what its root costs as a relay.
    """

    # [set of items, node]: the least cost of a tree that watches the set and is rooted at the node, given that the node
    # either watches the whole set itself or splits it between two subtrees. The caller fills in the costs of the first
    # case, and `fill_tables` lowers them where a split is cheaper.
    junction_cost: Array

    # [set of items, node]: the least cost of any tree for the set that is rooted at the node. It starts as infinity.
    tree_cost: Array

    # [end, start]: the least cost of the relays on a path between two nodes, with the end and without the start.
    path_cost: Array


@kernel
def fill_tables(tables: SteinerTables, first_set: int, end_set: int, most_items: int) -> None:
    """Compute the tables' rows for the sets of targets (items) whose bit masks are in `range(first_set, end_set)`.

    The rows of all smaller masks must have been computed. A set of more than `most_items` items is skipped.
    """
    for items in range(first_set, end_set):
        if popcount(np.uint64(items)) > most_items:
            continue
        junction_cost = tables.junction_cost[items]
        tree_cost = tables.tree_cost[items]
        # `subset` runs through the non-empty subsets that lack the set's lowest item, so each split is tried once.
        without_lowest = items & (items - 1)
        subset = without_lowest
        while subset:
            subset_cost = tables.tree_cost[subset]
            rest_cost = tables.tree_cost[items ^ subset]
            for node in range(len(junction_cost)):
                junction_cost[node] = min(junction_cost[node], subset_cost[node] + rest_cost[node])
            subset = (subset - 1) & without_lowest
        for junction in range(len(junction_cost)):
            # A junction is the node at which the path from a tree's root ends, because the tree splits there or the
            # node watches the whole set. If this node already has a tree that is no dearer, by a path to another
            # junction, then no root gains by ending its path here.
            if junction_cost[junction] < tree_cost[junction]:
                path_cost = tables.path_cost[junction]
                cost_from_junction = junction_cost[junction]
                for root in range(len(tree_cost)):
                    tree_cost[root] = min(tree_cost[root], path_cost[root] + cost_from_junction)
