"""Recognises equal covers by a hash of which sensors are on, and in which role, direction and power level."""

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.partial_cover import fill_keys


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
