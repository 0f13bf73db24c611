"""Telling covers apart."""

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.partial_cover import fill_keys


def keys_of(covers: Ragged) -> Array:
    """A hash of each cover, whatever the order of its modes."""
    keys = np.zeros(covers.length, np.uint64)
    fill_keys(*covers, keys)
    return keys


def joined(*lists: Ragged) -> Ragged:
    """Every cover of `lists`, once."""
    covers = Ragged.join(lists)
    return covers.take(np.sort(np.unique(keys_of(covers), return_index=True)[1]))
