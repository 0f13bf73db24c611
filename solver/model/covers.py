"""Tells whether covers are equal, by a hash of which sensors are on and how, and whether they keep the rules."""

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.partial_cover import fill_keys
from solver.model.model import Model
from solver.model.routes import parents_in


def keys_of(covers: Ragged) -> Array:
    """Return a 64-bit hash of each cover, which does not depend on the order in which the cover lists its sensors."""
    keys = np.zeros(covers.length, np.uint64)
    fill_keys(*covers, keys)
    return keys


def joined(*lists: Ragged) -> Ragged:
    """Concatenate lists of covers, and keep only the first occurrence of each cover."""
    covers = Ragged.join(lists)
    _, first_occurrences = np.unique(keys_of(covers), return_index=True)
    return covers.take(np.sort(first_occurrences))


def keep_the_rules(model: Model, covers: Ragged) -> Array:
    """For each candidate cover: whether it watches enough, has no sensor on twice, and has a route for each sensor."""
    _, watched_counts = model.tally(covers, np.zeros(covers.length))
    is_valid = np.asarray((watched_counts >= model.needs[:, None]).all(axis=0))
    uses = np.sort(covers.owners * model.sensor_count + model.sensor_of[covers.values])
    is_valid[uses[1:][uses[1:] == uses[:-1]] // model.sensor_count] = False
    if model.links is not None:
        for cover in np.flatnonzero(is_valid):
            is_valid[cover] = (parents_in(model, covers.row(cover)) >= 0).all()
    return is_valid
