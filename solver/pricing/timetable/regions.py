"""Cutting a network into rectangles whose sensors can move at the same time."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.timetable import Layout
from solver.model.model import Model

_WANDERING = 0.35  # how far a cut may lie from the middle, so that no sensor sits on a border for long
_SAMPLE = 400  # sensors for each region, by which the cuts are placed to within a few percent
_LEAST_SPAN = 8  # sensors' extents across a region; in a smaller one, too many lie on its border and cannot move


class Region(NamedTuple):
    movable: Array  # the sensors that touch nothing outside
    near: Array  # [sensor]: whether it touches anything inside


class Atlas:
    """Each sensor's bounding box: of itself, its targets and the sensors that it may forward for."""

    def __init__(self, model: Model, layout: Layout) -> None:
        network = model.network
        self.centres = network.sensor_positions[:, :2]
        self.low, self.high = self.centres.copy("F"), self.centres.copy("F")
        self._include(network.reach, network.target_positions[:, :2])
        if layout.outer.length:
            self._include(Ragged(layout.outer.starts[:-1], layout.outer.values), self.centres)
        self.order = np.flatnonzero(layout.modes.sizes).astype(np.uint32)
        self.most_regions = 1
        if not np.isnan(self.low).any():
            self.period = self.high.max(axis=0) - self.low.min(axis=0)
            extent = (self.high - self.low).mean(axis=0) + 1e-100
            cells = np.floor((self.centres[self.order] - self.centres.min(axis=0)) / (_LEAST_SPAN * extent))
            self.order = self.order[np.lexsort(cells.T)]  # neighbours move one after another, which suits the cache
            self.most_regions = max(
                1, int(np.prod(np.maximum(np.ptp(self.centres, axis=0) / (_LEAST_SPAN * extent), 1)))
            )

    def _include(self, touched: Ragged, points: Array) -> None:
        some = np.flatnonzero(touched.sizes)
        if len(some):
            spots, firsts = points[touched.values], touched.starts[some]
            self.low[some] = np.minimum(self.low[some], np.minimum.reduceat(spots, firsts))
            self.high[some] = np.maximum(self.high[some], np.maximum.reduceat(spots, firsts))

    def region(self, index: int, count: int, seed: int) -> Region:
        """One of `count` rectangles with equally many sensors. The same `seed` gives the same cuts."""
        if count == 1:
            return Region(self.order, np.ones(len(self.low), bool))
        chance = np.random.RandomState(seed)
        inside = self.centres[self.order[:: 1 + len(self.order) // (_SAMPLE * count)]]
        # Each axis is wrapped round at a random seam, or the cuts would fall in the same places every time.
        seams, period = inside[chance.randint(len(inside), size=2), [0, 1]], self.period
        inside = inside + period * (inside < seams)
        low, high, axes = np.full(2, -np.inf), np.full(2, np.inf), set()
        while count > 1:
            spans = np.ptp(inside, axis=0) if len(inside) else np.ones(2)
            axes.add(axis := int((spans * chance.uniform(1 - _WANDERING, 1 + _WANDERING, 2)).argmax()))
            lower = min(max(round(count * chance.uniform(1 - _WANDERING, 1 + _WANDERING) / 2), 1), count - 1)
            cut = np.quantile(inside[:, axis], lower / count) if len(inside) else 0.0
            if index < lower:
                count, high[axis], inside = lower, min(cut, high[axis]), inside[inside[:, axis] < cut]
            else:
                index, count, low[axis] = index - lower, count - lower, max(cut, low[axis])
                inside = inside[inside[:, axis] >= cut]
        movable, near = np.ones((2, len(self.low)), bool)
        for axis in axes:
            first, last = (
                edge + period[axis] * (edge < seams[axis]) for edge in (self.low[:, axis], self.high[:, axis])
            )
            movable &= (low[axis] <= first) & (first <= last) & (last < high[axis])
            near &= (last >= low[axis]) & (first < high[axis]) | (first > last)
        return Region(self.order[movable[self.order]], near)
