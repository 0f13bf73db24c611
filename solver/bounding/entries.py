"""A route to a watched target enters the sensors in its range somewhere, by a link from a node that is out of range.

A sensor has one parent, so it is the entry only for the targets that its parent does not reach. Short links thus
force neighbours to overlap, which the bounds that ignore connectivity cannot see.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.model.model import Model


class Entries(NamedTuple):
    sensor: Array  # [link]: the child
    targets: Ragged  # [link]: those that the child reaches, and the parent does not


def entry_pairs(model: Model) -> int:
    """About how many targets `entries_of` lists."""
    return 0 if model.links is None else int(model.network.reach.sizes @ model.links.sizes[:-1])


def entries_of(model: Model) -> Entries:
    assert model.links is not None and model.can_relay is not None
    reach, usable = model.network.reach, np.append(model.can_relay, True)
    children, parents = model.links.owners, model.links.values.astype(np.int64)
    kept = usable[children] & usable[parents] & (children != parents) & (children < model.sensor_count)
    children, parents = children[kept], parents[kept]
    reached, known = reach.take(children), np.sort(reach.owners * model.target_count + reach.values)
    asked = parents[reached.owners] * model.target_count + reached.values
    targets = reached.where(known[np.searchsorted(known, asked).clip(max=len(known) - 1)] != asked)
    some = np.flatnonzero(targets.sizes)
    return Entries(children[some], targets.take(some))
