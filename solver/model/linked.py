"""Turns a model with radio links into the lists on which the local search for connected covers works."""

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.bits import gumbel_noise
from solver.kernels.connected_cover import ConnectedCover, LinkedModel, Split
from solver.kernels.connected_swaps import ConnectedSwaps
from solver.kernels.hop_counts import HopCounts
from solver.kernels.penalties import Penalties
from solver.kernels.structures import NO_HOP_LIMIT, NO_MODE
from solver.model.model import Model


def connected_swaps(model: Model) -> ConnectedSwaps:
    """The local search's arrays for a model that has radio links, with no sensor on."""
    linked = _linked_model(model)
    return ConnectedSwaps(
        temperature=0.0,
        penalties=Penalties.initial(len(model.layers), model.item_count),
        model=linked,
        cover=_empty_cover(model, linked.links),
        split=Split.allocate(model.sensor_count + 1),
        hop_counts=HopCounts.allocate(model.sensor_count + 1, model.max_hops or NO_HOP_LIMIT),
        has_redundancy=model.max_redundancy > 1,
        candidates=np.zeros(model.sensor_count + 1, np.uint32),
        gain=np.zeros(len(model.layers)),
        noise=gumbel_noise(),
    )


def saves_as_relay(model: Model) -> Array:
    """Return, for each sensor, whether it can relay and uses less battery that way than in any way of watching targets.

    Otherwise it never needs to be a mere relay, because a sensor that watches targets forwards data as well.
    """
    assert model.can_relay is not None
    least_as_source = np.full(model.sensor_count, np.inf)
    np.minimum.at(least_as_source, model.sensor_of[: model.source_count], model.extra_drain[: model.source_count])
    return model.can_relay & (model.extra_drain[model.source_count :] < least_as_source)


def _linked_model(model: Model) -> LinkedModel:
    assert model.links is not None and model.can_relay is not None
    can_be_on = np.append(model.can_relay, True)
    tails = model.links.owners
    heads = model.links.values
    useful_modes = np.flatnonzero(np.append(np.ones(model.source_count, bool), saves_as_relay(model)))
    return LinkedModel(
        links=model.links.where(can_be_on[tails] & can_be_on[heads] & (tails != heads)),
        modes_of=Ragged.from_pairs(model.sensor_of[useful_modes], useful_modes, model.sensor_count),
        items_of=model.items_of,
        sensor_of=model.sensor_of.astype(np.uint32),
        source_modes=model.source_count,
        layer_of=(np.arange(model.item_count) // model.items_per_layer).astype(np.uint32),
        needs_all=model.needs_all,
    )


def _empty_cover(model: Model, links: Ragged) -> ConnectedCover:
    base = model.sensor_count
    cover = ConnectedCover(
        sensors=np.zeros(base + 1, np.uint32),
        size=np.zeros(1, np.int64),
        mode=np.full(base + 1, NO_MODE, np.int32),
        neighbours_on=np.zeros(len(links.values), np.uint32),
        degree=np.zeros(base + 1, np.int32),
        missing=model.redundancy.astype(np.int32),
        lack=model.needs.copy(),
        cost=np.zeros(1),
    )
    cover.mode[base] = 0
    cover.neighbours_on[links.starts[links.row(base)]] = base
    cover.degree[links.row(base)] = 1
    return cover
