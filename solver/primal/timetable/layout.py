"""A model as the timetable's kernels see it."""

from typing import NamedTuple

import numpy as np

from instances import geometry
from instances.ragged import EMPTY, Array, Ragged
from solver.kernels.timetable import Layout
from solver.model.model import Model


def layout_of(model: Model) -> Layout:
    full = model.full_extra_drain[model.sensor_of]
    drain = np.divide(model.extra_drain, full, out=np.ones(len(full)), where=full > 0)
    useful = np.ones(len(drain), bool)
    outer, rooted = EMPTY, np.zeros(0, bool)
    if model.can_relay is None or model.has_free_relays:
        useful[model.source_count :] = False
    else:  # a relay is needless if a source of the same sensor drains no more
        cheapest = np.full(model.sensor_count, np.inf)
        np.minimum.at(cheapest, model.sensor_of[: model.source_count], drain[: model.source_count])
        useful[model.source_count :] = model.can_relay & (drain[model.source_count :] < cheapest)
        outer, rooted = _outward_links(model)
    modes = Ragged.from_pairs(model.sensor_of[useful], np.flatnonzero(useful), model.sensor_count)
    layer = (np.arange(model.item_count) // (64 * model.word_count)).astype(np.uint32)
    return Layout(
        modes, model.items_of, model.sensor_of.astype(np.uint32), drain, layer, model.redundancy, outer, rooted
    )


def _outward_links(model: Model) -> tuple[Ragged, Array]:
    """Only links that lead further from the base are used, so that a sensor needs just one neighbour to be on."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    assert model.links is not None and model.can_relay is not None
    network, usable = model.network, np.append(model.can_relay, True)
    links = model.links.where(usable[model.links.values] & usable[model.links.owners])
    tails, heads, nodes = links.owners, links.values, network.nodes
    lengths = geometry.distances(nodes[tails], nodes[heads], network.geographic)
    lengths += 1e-6 * (lengths.max() or 1)  # so that sensors in one place still have an order
    distance = dijkstra(csr_array((lengths, heads, links.starts), (links.length,) * 2), indices=model.sensor_count)
    rooted = np.zeros(model.sensor_count + 1, bool)
    rooted[links.row(model.sensor_count)] = True
    return links.where((distance[heads] > distance[tails]) & ~rooted[heads]), rooted


class Excerpt(NamedTuple):
    """A layout with only some sensors, numbered afresh, and the old numbers of its parts."""

    layout: Layout
    sensors: Array
    modes: Array
    items: Array


def excerpt(layout: Layout, sensors: Array) -> Excerpt:
    """Modes and items follow the order of `sensors`, so that a sweep reads memory in order."""
    modes = layout.modes.take(sensors)
    watched, outer, rooted = layout.items.take(modes.values), layout.outer, layout.rooted
    seen = np.full(len(layout.depth), -1)
    seen[watched.values] = np.arange(len(watched.values))
    items = watched.values[np.sort(seen[seen >= 0])]
    if len(rooted):  # the base stands for all the sensors that are left out
        nodes = np.append(sensors, len(rooted) - 1)
        outer, rooted = _renumbered(outer.take(nodes), sensors, len(rooted)), rooted[nodes]
    own = Layout(
        modes=Ragged(modes.starts, np.arange(len(modes.values), dtype=np.uint32)),
        items=_renumbered(watched, items, len(seen)),
        sensor=modes.owners.astype(np.uint32),
        drain=layout.drain[modes.values],
        layer=layout.layer[items],
        depth=layout.depth[items],
        outer=outer,
        rooted=rooted,
    )
    return Excerpt(own, sensors, modes.values, items)


def _renumbered(lists: Ragged, kept: Array, count: int) -> Ragged:
    places = np.full(count, len(kept), np.uint32)
    places[kept] = np.arange(len(kept))
    return Ragged(lists.starts, places[lists.values])
