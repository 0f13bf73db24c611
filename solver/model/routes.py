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
    """The covers without their modes that have no route to the base. Relays that cost nothing are added."""
    if model.links is None:
        return covers
    if model.has_free_relays:
        assert model.can_relay is not None
        parents, sources = spanning_tree(model.links, model.can_relay), covers.where(covers.values < model.source_count)
        return Ragged.of([with_relays(model, sources.row(cover), parents) for cover in range(covers.length)])
    kept = [np.zeros(0, bool)]
    for cover in range(covers.length):
        sensors, on = model.sensor_of[covers.row(cover)], np.zeros(model.sensor_count, bool)
        on[sensors] = True
        kept.append(spanning_tree(model.links, on)[sensors] >= 0)
    return covers.where(np.concatenate(kept))


def with_relays(model: Model, sources: Array, parents: Array) -> Array:
    """The sources, and as relays the other sensors on their routes."""
    needed = np.zeros(model.sensor_count + 1, bool)
    nodes = model.sensor_of[sources]
    while len(nodes):
        needed[nodes] = True
        nodes = parents[nodes][~needed[parents[nodes]]]
    needed[model.sensor_of[sources]] = False
    return np.append(sources, model.source_count + np.flatnonzero(needed[:-1]))
