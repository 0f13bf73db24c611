"""Cutting a network into rectangles whose sensors can move at the same time."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.timetable import Layout
from solver.model.model import Model

_WANDERING = 0.35  # how far a cut may lie from the middle, so that no sensor sits on a border for long
_SAMPLE = 400  # sensors for each region, by which the cuts are placed to within a few percent
_LEAST_SPAN = 8  # sensors' extents across a region; in a smaller one, too many lie on its border and cannot move
_PERIOD = 2**16  # positions are 16-bit integers, whose arithmetic wraps each axis round


class Region(NamedTuple):
    """Its sensors are counted in the atlas's order."""

    near: Array  # those that touch anything inside
    movable: Array  # [near sensor]: whether it touches nothing outside


class Atlas:
    """Each sensor's bounding box: of itself, its targets and the sensors that it may forward for."""

    def __init__(self, model: Model, layout: Layout) -> None:
        network = model.network
        self.order, self.most_regions = np.flatnonzero(layout.modes.sizes), 1
        sensors, targets = (
            np.array(each[:, :2].T, order="C") for each in (network.sensor_positions, network.target_positions)
        )
        low, high = sensors.copy(), sensors.copy()
        _include(low, high, network.reach, targets)
        if layout.outer.length:
            _include(low, high, Ragged(layout.outer.starts[:-1], layout.outer.values), sensors)
        if np.isnan(low).any():
            return
        origin, cell = low.min(axis=1)[:, None], _LEAST_SPAN * (high - low).mean(axis=1) + 1e-100
        cells = np.floor((sensors[:, self.order] - origin) / cell[:, None])
        self.order = self.order[np.lexsort(cells)]  # neighbours move one after another, which suits the cache
        self.most_regions = int(np.prod(np.maximum(np.ptp(sensors, axis=1) / cell, 1)))
        self.unit = (high.max(axis=1) - origin[:, 0]) / (_PERIOD - 1) + 1e-100
        self.centres, self.low, high = (
            ((each - origin) / self.unit[:, None]).astype(np.uint16).take(self.order, axis=1)
            for each in (sensors, low, high)
        )
        self.extent = high - self.low

    def region(self, index: int, count: int, seed: int) -> Region:
        """One of `count` rectangles with equally many sensors. The same `seed` gives the same cuts."""
        chance = np.random.default_rng(seed)
        # Each axis begins at a random seam, or the cuts would fall in the same places every time.
        starts = self.centres[[0, 1], chance.integers(len(self.order), size=2)]
        widths, (near, movable) = [_PERIOD, _PERIOD], np.ones((2, len(self.order)), bool)
        inside, axes = self.centres[:, :: 1 + len(self.order) // (_SAMPLE * count)].copy(), set()
        while count > 1:
            sample = inside - starts[:, None]
            spans = np.ptp(sample, axis=1) * self.unit if sample.size else np.ones(2)
            axes.add(axis := int((spans * chance.uniform(1 - _WANDERING, 1 + _WANDERING, 2)).argmax()))
            lower = min(max(round(count * chance.uniform(1 - _WANDERING, 1 + _WANDERING) / 2), 1), count - 1)
            rank = sample.shape[1] * lower // count
            cut = int(np.partition(sample[axis], rank)[rank]) if sample.size else 0
            below = sample[axis] < cut
            if index < lower:
                count, widths[axis], inside = lower, cut, inside.compress(below, axis=1)
            else:
                index, count, inside = index - lower, count - lower, inside.compress(~below, axis=1)
                starts[axis], widths[axis] = (int(starts[axis]) + cut) % _PERIOD, widths[axis] - cut
        for axis in axes:
            first, last = self.low[axis] - starts[axis], np.uint16(max(widths[axis] - 1, 0))
            beyond = first + self.extent[axis]
            movable &= (first <= beyond) & (beyond <= last) & (widths[axis] > 0)
            near &= (first <= last) | (first > beyond)
        return Region(np.flatnonzero(near), movable[near])


def _include(low: Array, high: Array, touched: Ragged, points: Array) -> None:
    some = np.flatnonzero(touched.sizes)
    for axis in range(2 if len(some) else 0):
        spots, firsts = points[axis][touched.values], touched.starts[some]
        low[axis, some] = np.minimum(low[axis, some], np.minimum.reduceat(spots, firsts))
        high[axis, some] = np.maximum(high[axis, some], np.maximum.reduceat(spots, firsts))
