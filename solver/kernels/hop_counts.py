"""The hop counts of a connected cover, which the local search keeps up to date under a hop limit.

A node's *hop count* is the least number of links on a route from it to the base station, through sensors that are on.
If one sensor is taken out, only the nodes *behind* it get higher counts: those whose shortest routes all pass through
it. A tree has fewer such nodes on average than its greatest hop count, so the work does not grow with the cover.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import signed
from solver.kernels.compiler import inlined, part
from solver.kernels.connected_cover import ConnectedCover, LinkedModel
from solver.kernels.structures import NO_ROUTE

# Stands in for a sensor's number where a move switches no sensor on.
NOBODY = -1


class HopCounts(NamedTuple):
    """The hop counts of a cover's nodes, and the list of the nodes whose counts have to be worked out again."""

    limit: int  # the highest hop count that a sensor which is on may have, or NO_HOP_LIMIT
    hops: Array  # [node]: its hop count, if it is on
    listed: Array  # [position]: the listed nodes are listed[: size[0]]
    size: Array  # [1]: how many nodes are listed; it is 0 between two moves
    is_listed: Array  # [node]

    @staticmethod
    def allocate(node_count: int, limit: int) -> "HopCounts":
        return HopCounts(
            limit=limit,
            hops=np.zeros(node_count, np.int64),
            listed=np.zeros(node_count, np.int64),
            size=np.zeros(1, np.int64),
            is_listed=np.zeros(node_count, bool),
        )


@part
def count_afresh(model: LinkedModel, cover: ConnectedCover, counts: HopCounts) -> None:
    """Work out the hop count of every sensor of a cover that has just been loaded."""
    for position in range(cover.size[0]):
        counts.hops[cover.sensors[position]] = NO_ROUTE
    _list(counts, len(counts.hops) - 1)
    recount(model, cover, counts, NOBODY)


@part
def forget_behind(model: LinkedModel, cover: ConnectedCover, counts: HopCounts, leaving: int) -> None:
    """List the nodes that are behind the sensor `leaving`, the nearest first, and forget their hop counts and its own.

    A node is behind `leaving` if all its shortest routes pass through that sensor. The cover itself is not changed.
    """
    counts.hops[leaving] = NO_ROUTE
    node = leaving
    done = 0
    while True:
        first = model.links.starts[node]
        for place in range(first, first + cover.degree[node]):
            neighbour = signed(cover.neighbours_on[place])
            hops = counts.hops[neighbour]
            if 0 < hops < NO_ROUTE and _through_nearest(model, cover, counts, neighbour) > hops:
                counts.hops[neighbour] = NO_ROUTE
                _list(counts, neighbour)
        if done == counts.size[0]:
            return
        node = counts.listed[done]
        done += 1


@part
def keeps_limit(model: LinkedModel, cover: ConnectedCover, counts: HopCounts, newcomer: int) -> bool:
    """Whether the listed nodes and `newcomer` would all be within the hop limit, if that sensor were switched on.

    `newcomer` is a sensor that is off, or NOBODY. The call changes nothing. It ignores that the newcomer may shorten
    the routes of nodes that are not listed, so in rare cases it rejects a move that is valid.
    """
    newcomer_hops = 0
    has_fallen = True
    while has_fallen:  # the method of Bellman and Ford
        has_fallen = False
        if newcomer != NOBODY:
            newcomer_hops = _through_nearest(model, cover, counts, newcomer)
            first = model.links.starts[newcomer]
            for place in range(first, first + cover.degree[newcomer]):
                neighbour = cover.neighbours_on[place]
                if counts.is_listed[neighbour] and newcomer_hops + 1 < counts.hops[neighbour]:
                    counts.hops[neighbour] = newcomer_hops + 1
        for position in range(counts.size[0]):
            node = counts.listed[position]
            hops = _through_nearest(model, cover, counts, node)
            if hops < counts.hops[node]:
                counts.hops[node] = hops
                has_fallen = True

    most_hops = newcomer_hops
    for position in range(counts.size[0]):
        most_hops = max(most_hops, counts.hops[counts.listed[position]])
        counts.hops[counts.listed[position]] = NO_ROUTE
    return most_hops <= counts.limit


@part
def recount(model: LinkedModel, cover: ConnectedCover, counts: HopCounts, newcomer: int) -> None:
    """Bring the hop counts up to date after a move that has switched on `newcomer`, or NOBODY, and empty the list."""
    if newcomer != NOBODY:
        counts.hops[newcomer] = NO_ROUTE
        _list(counts, newcomer)
    # The list now serves as a circular queue of the nodes whose neighbours may have to be corrected.
    room = len(counts.listed)
    head = 0
    while counts.size[0]:
        node = counts.listed[head]
        head = (head + 1) % room
        counts.size[0] -= 1
        counts.is_listed[node] = False
        counts.hops[node] = min(counts.hops[node], _through_nearest(model, cover, counts, node))
        first = model.links.starts[node]
        for place in range(first, first + cover.degree[node]):
            neighbour = cover.neighbours_on[place]
            if counts.hops[node] + 1 < counts.hops[neighbour]:
                counts.hops[neighbour] = counts.hops[node] + 1
                if not counts.is_listed[neighbour]:
                    counts.is_listed[neighbour] = True
                    counts.listed[(head + counts.size[0]) % room] = neighbour
                    counts.size[0] += 1


@inlined
def _list(counts: HopCounts, node: int) -> None:
    counts.listed[counts.size[0]] = node
    counts.size[0] += 1
    counts.is_listed[node] = True


@inlined
def _through_nearest(model: LinkedModel, cover: ConnectedCover, counts: HopCounts, node: int) -> int:
    """The hop count that `node` would have through the best of its neighbours that are on, by their present counts."""
    least = NO_ROUTE
    first = model.links.starts[node]
    for place in range(np.uint64(first), np.uint64(first + cover.degree[node])):
        least = min(least, counts.hops[cover.neighbours_on[place]] + 1)
    return least
