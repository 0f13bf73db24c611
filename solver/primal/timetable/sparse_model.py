"""Turning a model into the lists of indices that the timetable's kernels read, for all sensors or for some of them."""

from typing import NamedTuple

import numpy as np

from instances import Network, geometry
from instances.ragged import EMPTY, Array, Ragged
from solver.kernels.timetable.structures import SparseModel
from solver.model.model import Model
from solver.model.routes import spanning_tree

# Every radio link is made longer by this share of the longest link. Two sensors in the same place then differ in
# their distance from the base station if one is reached through the other.
_HOP_LENGTH = 1e-6


def sparse_model_of(model: Model) -> SparseModel:
    """Return all of `model` as the lists of indices that the annealing kernels read. Nothing is renumbered."""
    full_drain = model.full_extra_drain[model.sensor_of]
    drain = np.divide(model.extra_drain, full_drain, out=np.ones(len(full_drain)), where=full_drain > 0)
    is_useful = np.ones(len(drain), bool)
    if model.can_relay is None or model.has_free_relays:
        # The search ignores routes. Relays that drain nothing are added to the covers afterwards.
        is_useful[model.source_count :] = False
        forwards_for = EMPTY
        is_next_to_base = np.zeros(0, bool)
    else:
        is_useful[model.source_count :] = model.can_relay & _is_cheaper_as_relay(model, drain)
        forwards_for, is_next_to_base = _outward_links(model)
    return SparseModel(
        modes_of=Ragged.from_pairs(model.sensor_of[is_useful], np.flatnonzero(is_useful), model.sensor_count),
        items_of=model.items_of,
        sensor_of=model.sensor_of.astype(np.uint32),
        drain=drain,
        layer_of=(np.arange(model.item_count) // model.items_per_layer).astype(np.uint32),
        redundancy=model.redundancy,
        forwards_for=forwards_for,
        is_next_to_base=is_next_to_base,
    )


def _is_cheaper_as_relay(model: Model, drain: Array) -> Array:
    """[sensor]: whether only relaying uses less energy than any way of watching targets.

    If not, the sensor need never be a mere relay, because it also forwards data while it watches.
    """
    least_as_source = np.full(model.sensor_count, np.inf)
    np.minimum.at(least_as_source, model.sensor_of[: model.source_count], drain[: model.source_count])
    return drain[model.source_count :] < least_as_source


def _outward_links(model: Model) -> tuple[Ragged, Array]:
    """For each node, the sensors that it may forward data for, and whether it has a link to the base station.

    A sensor may forward only for neighbours whose shortest path to the base station is longer than its own. Routes
    then have no cycles, so a period is connected if each sensor that is on has a forwarder on or is next to the base.
    Under a hop limit, the allowances of `_hop_allowances` are compared instead of the paths' lengths.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    assert model.links is not None and model.can_relay is not None
    base = model.sensor_count
    is_usable = np.append(model.can_relay, True)
    links = model.links.where(is_usable[model.links.values] & is_usable[model.links.owners])
    tails = links.owners
    heads = links.values
    lengths = _link_lengths(model.network, links)
    distance = dijkstra(csr_array((lengths, heads, links.starts), (links.length, links.length)), indices=base)
    rank = distance if model.max_hops is None else _hop_allowances(model, distance)
    is_next_to_base = np.zeros(links.length, bool)
    is_next_to_base[links.row(base)] = True
    return links.where((rank[heads] > rank[tails]) & ~is_next_to_base[heads]), is_next_to_base


def _link_lengths(network: Network, links: Ragged) -> Array:
    """Return a positive length for each of `links`. If some node has no position, all links are equally long.

    The last node stands for all base stations, and a link from it starts at the nearest of them.
    """
    nodes = network.nodes
    if np.isnan(nodes).any():
        return np.ones(len(links.values))
    base = len(network.sensors)
    starts = nodes[: base + 1].repeat(links.sizes, axis=0)
    lengths = geometry.distances(starts, nodes.take(links.values, axis=0), network.geographic)
    from_bases = geometry.distances(nodes[base:, None], nodes[None, links.row(base)], network.geographic)
    lengths[links.starts[base] :] = from_bases.min(axis=0)
    return lengths + _HOP_LENGTH * (lengths.max() or 1)


def _hop_allowances(model: Model, distance: Array) -> Array:
    """Return, for each node, how many links its route may have. No allowance is above the model's hop limit.

    The limit is shared out in proportion to `distance`, the length of each node's shortest path to the base station.
    That is then corrected along a breadth-first tree, so that each sensor has a neighbour with a lower allowance.
    """
    assert model.links is not None and model.can_relay is not None and model.max_hops is not None
    assert model.least_hops is not None
    parents = spanning_tree(model.links, model.can_relay)
    sensors = np.flatnonzero(model.can_relay)
    # Row h of `rings` has the sensors whose shortest routes have h links.
    rings = Ragged.from_pairs(model.least_hops[sensors], sensors, model.least_hops[sensors].max() + 1)
    # A sensor must leave one link for each generation of its descendants in the tree.
    highest = np.full(model.links.length, model.max_hops)
    for ring in map(rings.row, reversed(range(rings.length))):
        np.minimum.at(highest, parents[ring], highest[ring] - 1)
    farthest = distance[sensors].max()
    allowances = np.zeros(model.links.length)
    for ring in map(rings.row, range(rings.length)):
        share = np.ceil(model.max_hops * distance[ring] / farthest)
        allowances[ring] = share.clip(allowances[parents[ring]] + 1, highest[ring])
    return allowances


class Excerpt(NamedTuple):
    """A model cut down to some sensors, their modes (ways of being on) and their items, each numbered afresh from 0.

    An item is a target in one coverage requirement, such as a family's quota.
    """

    sparse: SparseModel
    sensors: Array  # [sensor of the excerpt]: its number in the model that the excerpt was taken from
    modes: Array  # [mode of the excerpt]: its number in the model that the excerpt was taken from
    items: Array  # [item of the excerpt]: its number in the model that the excerpt was taken from

    @staticmethod
    def everything(sparse: SparseModel) -> "Excerpt":
        """The excerpt that leaves nothing out and keeps all numbers."""
        return Excerpt(
            sparse,
            sensors=np.arange(sparse.modes_of.length, dtype=np.uint32),
            modes=np.arange(len(sparse.sensor_of), dtype=np.uint32),
            items=np.arange(len(sparse.layer_of), dtype=np.uint32),
        )


def excerpt(sparse: SparseModel, sensors: Array) -> Excerpt:
    """Return the model `sparse` cut down to `sensors`, which are renumbered in the given order.

    Their modes (a power level, or only relaying) and targets (`items`) are numbered in the order of the sensors, so
    that a pass over the sensors reads memory in order.
    """
    modes_of = sparse.modes_of.take(sensors)
    items_of = sparse.items_of.take(modes_of.values)
    items = _distinct(items_of.values, len(sparse.layer_of))
    forwards_for = sparse.forwards_for
    is_next_to_base = sparse.is_next_to_base
    if len(is_next_to_base):
        # The base station stays the last node. A link to a sensor outside the excerpt is redirected to that node,
        # where it has no effect, because the base station is never switched on.
        node_count = len(is_next_to_base)
        nodes = np.append(sensors, node_count - 1)
        forwards_for = _renumbered(forwards_for.take(nodes), sensors, node_count)
        is_next_to_base = is_next_to_base[nodes]
    renumbered = SparseModel(
        modes_of=Ragged(modes_of.starts, np.arange(len(modes_of.values), dtype=np.uint32)),
        items_of=_renumbered(items_of, items, len(sparse.layer_of)),
        sensor_of=modes_of.owners.astype(np.uint32),
        drain=sparse.drain[modes_of.values],
        layer_of=sparse.layer_of[items],
        redundancy=sparse.redundancy[items],
        forwards_for=forwards_for,
        is_next_to_base=is_next_to_base,
    )
    return Excerpt(renumbered, sensors, modes_of.values, items)


def _distinct(values: Array, limit: int) -> Array:
    """Each of `values` once, in the order of their last occurrences. All values are below `limit`."""
    last_position = np.full(limit, -1)
    last_position[values] = np.arange(len(values))
    return values[np.sort(last_position[last_position >= 0])]


def _renumbered(lists: Ragged, kept: Array, limit: int) -> Ragged:
    """Replace each value by its position in `kept`, or by `len(kept)` if it is not there. Values are below `limit`."""
    positions = np.full(limit, len(kept), np.uint32)
    positions[kept] = np.arange(len(kept))
    return Ragged(lists.starts, positions[lists.values])
