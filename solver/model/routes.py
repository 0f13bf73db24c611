"""Routing trees over the radio links."""

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.routing import breadth_first
from solver.model.model import Model


def spanning_tree(links: Ragged, allowed: Array, root: int | None = None) -> Array:
    """Each node's parent on a route of fewest hops through `allowed` sensors to `root`, or -1.

    The root is the base, which is the last node, unless it is given. It is its own parent.
    """
    root = links.length - 1 if root is None else root
    parents = np.full(links.length, -1)
    parents[root] = root
    waiting = np.append(allowed, False)
    waiting[root] = False
    breadth_first(*links, waiting, parents, np.full(links.length, root))
    return parents


def connected_part(model: Model, covers: Ragged) -> Ragged:
    """The covers without their modes that have no route to the base."""
    if model.links is None:
        return covers
    kept = [np.zeros(0, bool)]
    for cover in range(covers.length):
        sensors, on = model.sensor[covers.row(cover)], np.zeros(model.sensors, bool)
        on[sensors] = True
        kept.append(spanning_tree(model.links, on)[sensors] >= 0)
    return covers.where(np.concatenate(kept))
