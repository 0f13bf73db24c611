"""The cheapest tree of sensors that watches each set of items, after Dreyfus and Wagner (1971)."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import popcount
from solver.kernels.compiler import kernel


class Trees(NamedTuple):
    """A cost leaves out what its root pays as a relay."""

    joined: Array  # [set, node]: of a tree in which the node watches the set itself, or has several branches
    cost: Array  # [set, node]: of any tree
    step: Array  # [node, node]: of the cheapest path from the first to the second, which is paid for as a relay


@kernel
def grow(trees: Trees, first: int, last: int, largest: int) -> None:
    """Fill in these sets, after all earlier ones. `joined` starts with the cost of a source that watches the set."""
    for items in range(first, last):
        if popcount(np.uint64(items)) > largest:
            continue
        joined, cost = trees.joined[items], trees.cost[items]
        rest = items & (items - 1)  # the lowest item stays in the other branch, so each split is met once
        branch = rest
        while branch:
            one, other = trees.cost[branch], trees.cost[items ^ branch]
            for node in range(len(joined)):
                joined[node] = min(joined[node], one[node] + other[node])
            branch = (branch - 1) & rest
        for end in range(len(joined)):
            if joined[end] < cost[end]:  # or a path through it is no better than one that goes on to a better end
                step, tail = trees.step[end], joined[end]
                for node in range(len(joined)):
                    cost[node] = min(cost[node], step[node] + tail)
