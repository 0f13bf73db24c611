"""Depth-first enumeration of the covers below a cutoff, for one layer without rewards. It can be paused at any node.

A node is a set of sources. It lacks `lack` targets, and its *allowance* is the cutoff minus its cost. A *candidate* is
a source mode that may be added, and its *gain* is the number of unwatched targets that it watches, up to `lack`.

The bound. The gains of any candidates that complete the cover add up to at least `lack`. If those candidates together
cost less than the allowance, then one of them has

    cost / gain < allowance / lack.

A candidate that passes this test is a *leader* of the node. The node's children each add one leader, in ascending order
of cost / gain, and a leader is left out of the subtrees of its later siblings, so no cover is met twice. Finding the
leaders takes one vectorised pass of bit counts (leaders.py). The bound is weak but cheap, which suits short covers.

Narrowing. The test above assumes that the remaining targets can be had at the leader's own cost for each target, though
overlap usually makes them dearer. A search with a `narrowing` above 1 assumes that they cost that many times as much:

    cost + narrowing * (lack - gain) * cost / gain < allowance.

A narrowed search has a much smaller tree, but it may miss covers, so it proves nothing.

Stripes. The subtrees at depth 2 are dealt out among `stripes` searches, which together cover the whole tree.
"""

import math

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import uniform
from solver.kernels.compiler import inlined, kernel
from solver.kernels.leaders import NOT_LISTED, NOT_PACKED, Candidates, EnumerationPath, list_leaders
from solver.kernels.partial_cover import append_cover, has_room
from solver.kernels.structures import CoverBuffer


@kernel
def search(candidates: Candidates, path: EnumerationPath, found: CoverBuffer, budget: int) -> int:
    """Continue the search until it is complete, `found` is full, or `budget` steps are done. Return the steps done.

    A step is a small unit of computing work, which stands in for time.

    Covers below the cutoff are appended to `found`. The search never changes the cutoff, but the caller may lower it
    between calls.
    """
    work = 0
    while path.depth[0] >= 0 and work < budget and has_room(found, len(path.chosen)):
        depth = path.depth[0]
        if path.next_entry[depth] == NOT_LISTED:
            work += list_leaders(candidates, path, depth)
        entry = path.next_entry[depth]
        if entry == path.first_entry[depth + 1]:  # all the node's children have been tried
            _ascend(candidates, path, depth)
            continue
        path.next_entry[depth] += 1
        leader = path.leader[entry]
        path.screening_cost[leader] = np.inf  # neither this child's subtree nor a later one may add the sensor
        completes_cover = path.gain[entry] == path.lack[depth]
        # The tree is shared among `stripes` separate searches, and this one has the number `stripe`. Each node at depth
        # 2 belongs to just one of them, and so does each cover that is complete at depth 1.
        is_dealt_out = depth == 1 or (depth == 0 and completes_cover)
        if is_dealt_out and (leader + depth * path.next_entry[0]) % candidates.stripes != candidates.stripe:
            continue
        path.chosen[path.fixed_count + depth] = candidates.mode[leader]
        if not completes_cover:
            _descend(candidates, path, depth, entry)
        elif path.cost[depth] + candidates.cost[leader] < path.cutoff[0]:
            append_cover(found, path.chosen, path.fixed_count + depth + 1)
    return work


@kernel
def estimate_work(
    candidates: Candidates, path: EnumerationPath, probe_count: int, budget: float, random: Array
) -> float:
    """Estimate the work of the whole search, in steps, as the mean of `probe_count` random probes (Knuth, 1975).

    A probe walks down from the root, each time to a random child. If it draws its children with the probabilities
    p_1, p_2, ... and its nodes take w_0, w_1, ... steps, then w_0 + w_1 / p_1 + w_2 / (p_1 p_2) + ... is an unbiased
    estimate of the tree's work. A node's first children have by far the largest subtrees, so they are drawn more often,
    which lowers the variance. The search must not have begun, and `path` is left ready for it to begin.

    Probing ends early once the mean would exceed `budget` even if all the remaining probes gave 0. The result is then
    the mean of the probes so far.
    """
    root_work = list_leaders(candidates, path, 0)
    total = 0.0
    probes = 0
    while probes < probe_count and total <= budget * probe_count:
        probes += 1
        depth = 0
        node_count = 1.0  # the probe's estimate of how many nodes the tree has at this depth
        while path.first_entry[depth + 1] > path.first_entry[depth]:
            first = path.first_entry[depth]
            child_count = path.first_entry[depth + 1] - first
            # With U uniform in [0, 1), the rank floor(child_count * U**2) is below r with the probability
            # sqrt(r / child_count).
            rank = int(child_count * uniform(random) ** 2)
            probability = math.sqrt((rank + 1) / child_count) - math.sqrt(rank / child_count)
            entry = first + rank
            node_count /= probability
            if path.gain[entry] == path.lack[depth]:
                break
            # As in the real search, the child's subtree may not add the sensors of this child and earlier ones.
            for earlier in range(first, entry + 1):
                path.screening_cost[path.leader[earlier]] = np.inf
            _descend(candidates, path, depth, entry)
            depth += 1
            total += node_count * list_leaders(candidates, path, depth)
        for visited_depth in range(depth, -1, -1):
            _ascend(candidates, path, visited_depth)
    path.depth[0] = 0
    path.next_entry[0] = NOT_LISTED
    return root_work + total / probes


@inlined
def _descend(candidates: Candidates, path: EnumerationPath, depth: int, entry: int) -> None:
    """Move from the node at `depth` to its child that switches on the sensor `path.leader[entry]`."""
    leader = path.leader[entry]
    table = path.packed_bits if depth >= path.packed_depth[0] else candidates.bits
    for word in range(len(table)):
        path.unwatched[depth + 1, word] = path.unwatched[depth, word] & ~table[word, leader]
    path.lack[depth + 1] = path.lack[depth] - path.gain[entry]
    path.cost[depth + 1] = path.cost[depth] + candidates.cost[leader]
    path.next_entry[depth + 1] = NOT_LISTED
    path.depth[0] = depth + 1


@inlined
def _ascend(candidates: Candidates, path: EnumerationPath, depth: int) -> None:
    """Backtrack from the node at `depth` to its parent, and allow the sensors that it branched on to be added again."""
    for entry in range(path.first_entry[depth], path.first_entry[depth + 1]):
        path.screening_cost[path.leader[entry]] = candidates.cost[path.leader[entry]]
    path.depth[0] = depth - 1
    if path.packed_depth[0] == depth:
        path.packed_depth[0] = NOT_PACKED
