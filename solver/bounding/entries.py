"""The radio links by which a route can enter the neighbourhood of a target.

A target's *neighbourhood* is the set of sensors that have the target in sensing range. In a cover's routing tree, each
sensor that is on is the *child* of one *parent*, the next node towards the base station. Follow the route from the base
to a sensor that watches a target. The base is in no neighbourhood, so some link of the route has its child in the
target's neighbourhood and its parent outside. That link is an *entry* to the target.

A child has only one parent, so it provides an entry only to the targets that this parent does not reach. If links are
short, a parent reaches most of its child's targets, and a cover needs many sensors to enter all the targets that it
watches. Bounds that ignore connectivity miss this.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.model.model import Model


class Entries(NamedTuple):
    """The directed links whose sender (child) has a target in sensing range that the receiver (parent) has not."""

    child: Array  # [link]: the sensor that sends over the link
    targets: Ragged  # [link]: the targets that are in the child's sensing range and not in the parent's


def entry_pair_count(model: Model) -> int:
    """Return an upper limit on the pairs of a link and a target that `entries_of` examines. It is 0 without links."""
    if model.links is None:
        return 0
    return int(model.network.reach.sizes @ model.links.sizes[:-1])


def entries_of(model: Model) -> Entries:
    """Return the radio links whose sender has a target in sensing range that the receiver has not.

    Links of sensors that cannot be on a route to the base station are left out. The model must have radio links.
    """
    assert model.links is not None and model.can_relay is not None
    base = model.sensor_count
    children = model.links.owners
    parents = model.links.values.astype(np.int64)
    can_route = np.append(model.can_relay, True)
    is_usable = can_route[children] & can_route[parents] & (children != parents) & (children != base)
    children = children[is_usable]
    parents = parents[is_usable]

    child_targets = model.network.reach.take(children)
    parent_reaches = _reaches(model, parents[child_targets.owners], child_targets.values)
    entered_targets = child_targets.where(~parent_reaches)
    entry_links = np.flatnonzero(entered_targets.sizes)
    return Entries(children[entry_links], entered_targets.take(entry_links))


def _reaches(model: Model, nodes: Array, targets: Array) -> Array:
    """Return, for each k, whether `targets[k]` is in the sensing range of `nodes[k]`. The base station reaches none."""
    reach = model.network.reach
    # A pair is encoded as node * target_count + target, so that a binary search can look it up.
    pairs_in_range = np.sort(reach.owners * model.target_count + reach.values)
    pairs = nodes * model.target_count + targets
    places = np.searchsorted(pairs_in_range, pairs).clip(max=len(pairs_in_range) - 1)
    return pairs_in_range[places] == pairs
