"""A spatial index made of sorted arrays, which answers a million queries without a Python object for each."""

import math

import numpy as np

from instances.ragged import Array, runs


class Strips:
    """The points in strips of equal count, each sorted along its length, and the stretches that each centre needs."""

    def __init__(self, centres: Array, radii: Array, points: Array) -> None:
        count = len(points)
        across, along = np.argsort(points.std(axis=0))[-2:]
        by_strip, low, high = _ranks(points[:, across], centres[:, across], radii)
        by_length, self._left, self._right = _ranks(points[:, along], centres[:, along], radii)
        # Half a typical query's width; the square root bounds the number of strips that any query can cross.
        width = max(int(np.median(high - low)) // 2, math.isqrt(count))
        keys = np.empty(count, np.int64)
        keys[by_strip] = np.arange(count) // width * count
        keys[by_length] += np.arange(count)
        self._keys = np.sort(keys)
        self.order = by_length[self._keys % count]
        self._first = low // width
        self.crossed = np.where(high > low, (high - 1) // width - self._first + 1, 0)

    def stretches(self, centres: slice) -> tuple[Array, Array, Array]:
        """For each strip that one of `centres` crosses: the centre, and the start and size of a stretch of `order`."""
        crossed = self.crossed[centres]
        owners = np.arange(centres.start, centres.stop).repeat(crossed)
        strips = runs(self._first[centres], crossed) * len(self._keys)
        starts = np.searchsorted(self._keys, strips + self._left[owners])
        return owners, starts, np.searchsorted(self._keys, strips + self._right[owners]) - starts


def _ranks(values: Array, middles: Array, radii: Array) -> tuple[Array, Array, Array]:
    """The order of `values`, and the ranks from which and up to which they lie around each of `middles`."""
    order, asked = np.argsort(values), np.argsort(middles)  # sorted queries stay in the cache
    values, middles, radii = values[order], middles[asked], radii[asked]
    low, high = np.empty((2, len(middles)), np.int64)
    low[asked] = np.searchsorted(values, middles - radii, "left")
    high[asked] = np.searchsorted(values, middles + radii, "right")
    return order, low, high
