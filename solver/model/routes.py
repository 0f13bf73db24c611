"""Routes from the sensors to the base station, over the radio links.

The *nodes* of the radio graph are the sensors, followed by the base station. A routing tree is an array of *parents*:
a node's parent is the next node on its route.
"""

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.routing import breadth_first
from solver.kernels.structures import NO_ROUTE
from solver.model.model import Model


def spanning_tree(links: Ragged, allowed: Array, root: int | None = None) -> Array:
    """Return each node's parent in a breadth-first tree from `root`, or -1 for a node that the tree does not reach.

    `links` lists each node's neighbours. Apart from the root, the tree holds only sensors that the mask `allowed`
    marks. The root is the base station by default, and is its own parent.
    """
    return _search(links, allowed, links.length - 1 if root is None else root)[0]


def hop_counts(links: Ragged, allowed: Array) -> Array:
    """Return, for each node, the fewest links on a route to the base through the sensors in the mask `allowed`.

    A node that has no such route gets NO_ROUTE.
    """
    return _search(links, allowed, links.length - 1)[1]


def routing_tree(model: Model, is_on: Array) -> Array:
    """Return each node's parent on a route of fewest links to the base station, through the sensors that are on.

    A node that has no such route, or none within the model's hop limit, gets -1.
    """
    assert model.links is not None
    parents, hops = _search(model.links, is_on, model.sensor_count)
    return parents if model.max_hops is None else np.where(hops <= model.max_hops, parents, -1)


def parents_in(model: Model, cover: Array) -> Array:
    """Return the parent that `routing_tree` gives to each sensor of `cover`, if only those sensors are on."""
    sensors = model.sensor_of[cover]
    is_on = np.zeros(model.sensor_count, bool)
    is_on[sensors] = True
    return routing_tree(model, is_on)[sensors]


def _search(links: Ragged, allowed: Array, root: int) -> tuple[Array, Array]:
    """Return each node's parent and hop count in a breadth-first search from the node `root`."""
    parents = np.full(links.length, -1)
    parents[root] = root
    hops = np.full(links.length, NO_ROUTE)
    hops[root] = 0
    unvisited = np.append(allowed, False)
    unvisited[root] = False
    queue = np.empty(links.length, np.int64)
    queue[0] = root
    breadth_first(links, unvisited, parents, hops, queue, 1)
    return parents, hops


def connected_part(model: Model, covers: Ragged) -> Ragged:
    """Repair or trim each candidate cover, so that every sensor that is on has a route within any hop limit.

    If relays drain no more than idle sensors, a candidate keeps its watching sensors and gets the relays that they
    need. Otherwise it loses the sensors that have no route through its own sensors, and may then watch too few targets
    to be a cover. A model without radio links leaves the candidates as they are.
    """
    if model.links is None:
        return covers
    if model.has_free_relays:
        assert model.can_relay is not None
        parents = spanning_tree(model.links, model.can_relay)
        sources = covers.where(covers.values < model.source_count)
        return Ragged.of([with_relays(model, sources.row(cover), parents) for cover in range(covers.length)])
    has_route = [np.zeros(0, bool)]  # starts with an empty array, because np.concatenate rejects an empty list
    has_route += [parents_in(model, covers.row(cover)) >= 0 for cover in range(covers.length)]
    return covers.where(np.concatenate(has_route))


def with_relays(model: Model, sources: Array, parents: Array) -> Array:
    """Return `sources`, the watching sensors of a cover, followed by the other sensors on their routes as relays.

    Both are given as modes: numbers that stand for a sensor and its way of being on. `parents` gives each node's next
    hop towards the base station, and must have a route for every source.
    """
    on_route = np.zeros(model.sensor_count + 1, bool)
    source_sensors = model.sensor_of[sources]
    frontier = source_sensors
    while len(frontier):
        on_route[frontier] = True
        next_hops = parents[frontier]
        frontier = next_hops[~on_route[next_hops]]
    on_route[source_sensors] = False
    relay_sensors = np.flatnonzero(on_route[: model.sensor_count])
    return np.append(sources, model.source_count + relay_sensors)
