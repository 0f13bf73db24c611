"""Cutting a network into rectangular regions, which islands can anneal at the same time.

A sensor's *box* is the smallest rectangle that holds the sensor, its targets and the sensors that it may forward data
for. The annealing of a region may reschedule a sensor (`is_movable`) only if its box lies wholly inside. So sensors
that different regions reschedule share no target and forward for no common sensor. A sensor whose box crosses a border
keeps the periods in which it is on.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.timetable.structures import SparseModel
from solver.model.model import Model
from solver.tolerances import TINY

# A rectangle is cut across its longer side, into two halves. The side lengths that are compared, and the first half's
# share, are multiplied by random factors within 1 ± this. So no sensor is always on a border.
_CUT_JITTER = 0.35
# The borders between regions are placed so as to divide a sample of the sensors evenly. The sample has about this many
# sensors for each region, which balances the regions to within a few percent.
_SAMPLE_PER_REGION = 400
# The smallest useful region is this many average boxes wide and high. In a smaller one, too few lie wholly inside.
_LEAST_BOXES_ACROSS = 8
# Coordinates are scaled to 16-bit unsigned integers, whose arithmetic wraps around at this value.
_GRID_SIZE = 2**16


class Region(NamedTuple):
    """The sensors that matter to one rectangle of the network. A sensor is given by its position in `Atlas.order`."""

    sensors: Array  # those whose boxes overlap the rectangle
    is_movable: Array  # for each of `sensors`: whether its box lies wholly inside the rectangle


class _Rectangle(NamedTuple):
    """A rectangle on the 16-bit grid. It may wrap around the edges of the grid."""

    corner: Array  # [axis]: where it starts
    widths: list[int]  # [axis]
    cut_axes: set[int]  # the axes along which it was cut; along any other axis it spans the whole grid


class Atlas:
    """Where the sensors and their boxes lie.

    `order` lists the sensors that can be switched on at all, with neighbours close together so that they share the
    processor's cache. `most_regions` is the largest number of rectangles into which it pays to cut the network for
    parallel annealing. It is 1 if the network has no coordinates.
    """

    def __init__(self, model: Model, sparse: SparseModel) -> None:
        self.order = np.flatnonzero(sparse.modes_of.sizes)
        self.most_regions = 1
        positions = _by_axis(model.network.sensor_positions)
        low, high = _boxes(model, sparse, positions)
        if np.isnan(low).any():
            return

        origin = low.min(axis=1)[:, None]
        least_region_size = _LEAST_BOXES_ACROSS * (high - low).mean(axis=1) + TINY
        cells = np.floor((positions[:, self.order] - origin) / least_region_size[:, None])
        self.order = self.order[np.lexsort(cells)]
        self.most_regions = int(np.prod(np.maximum(np.ptp(positions, axis=1) / least_region_size, 1)))

        # [axis]: the distance between two neighbouring points of the 16-bit grid
        self._grid_unit = (high.max(axis=1) - origin[:, 0]) / (_GRID_SIZE - 1) + TINY

        def on_grid(points: Array) -> Array:
            return ((points - origin) / self._grid_unit[:, None]).astype(np.uint16).take(self.order, axis=1)

        self._positions = on_grid(positions)
        self._box_starts = on_grid(low)
        self._box_widths = on_grid(high) - self._box_starts

    def region(self, index: int, count: int, seed: int) -> Region:
        """Cut the network into `count` rectangles with about equally many sensors, and return the one at `index`.

        The same `count` and `seed` give the same cuts in every process. The network must have coordinates.
        """
        rectangle = self._rectangle(index, count, np.random.default_rng(seed))
        overlaps = np.ones(len(self.order), bool)
        is_inside = np.ones(len(self.order), bool)
        for axis in rectangle.cut_axes:
            # Coordinates are measured from the rectangle's corner, modulo 2**16. So a box that starts before the
            # corner and ends after it has `box_start > box_end`.
            width = rectangle.widths[axis]
            rectangle_end = np.uint16(max(width - 1, 0))
            box_start = self._box_starts[axis] - rectangle.corner[axis]
            box_end = box_start + self._box_widths[axis]
            is_inside &= (box_start <= box_end) & (box_end <= rectangle_end) & (width > 0)
            overlaps &= (box_start <= rectangle_end) | (box_start > box_end)
        return Region(np.flatnonzero(overlaps), is_inside[overlaps])

    def _rectangle(self, index: int, count: int, random: np.random.Generator) -> _Rectangle:
        """Find rectangle `index` of `count` by recursive bisection, as in a k-d tree.

        Each cut divides the regions into two groups, and the sensors in the same proportion. Only the side that holds
        region `index` is cut further.
        """
        # Coordinates are measured from a random sensor on each axis, and wrap around the grid's edge. With a fixed
        # origin, the cuts would fall in the same places every time.
        corner = self._positions[[0, 1], random.integers(len(self.order), size=2)]
        widths = [_GRID_SIZE, _GRID_SIZE]
        cut_axes = set()
        stride = 1 + len(self.order) // (_SAMPLE_PER_REGION * count)
        sample = self._positions[:, ::stride].copy()
        while count > 1:
            offsets = sample - corner[:, None]
            spans = np.ptp(offsets, axis=1) * self._grid_unit if offsets.size else np.ones(2)
            axis = int((spans * random.uniform(1 - _CUT_JITTER, 1 + _CUT_JITTER, 2)).argmax())
            cut_axes.add(axis)
            about_half = round(count * random.uniform(1 - _CUT_JITTER, 1 + _CUT_JITTER) / 2)
            regions_below = min(max(about_half, 1), count - 1)
            rank = offsets.shape[1] * regions_below // count
            cut = int(np.partition(offsets[axis], rank)[rank]) if offsets.size else 0
            is_below = offsets[axis] < cut
            if index < regions_below:
                count = regions_below
                sample = sample.compress(is_below, axis=1)
                widths[axis] = cut
            else:
                index -= regions_below
                count -= regions_below
                sample = sample.compress(~is_below, axis=1)
                corner[axis] = (int(corner[axis]) + cut) % _GRID_SIZE
                widths[axis] -= cut
        return _Rectangle(corner, widths, cut_axes)


def _by_axis(positions: Array) -> Array:
    """[axis, point]: the first two coordinates of each point."""
    return np.array(positions[:, :2].T, order="C")


def _boxes(model: Model, sparse: SparseModel, positions: Array) -> tuple[Array, Array]:
    """The lowest and the highest coordinates [axis, sensor] of each sensor's box."""
    low = positions.copy()
    high = positions.copy()
    _widen(low, high, model.network.reach, _by_axis(model.network.target_positions))
    if sparse.forwards_for.length:
        without_base = Ragged(sparse.forwards_for.starts[:-1], sparse.forwards_for.values)
        _widen(low, high, without_base, positions)
    return low, high


def _widen(low: Array, high: Array, points_of: Ragged, positions: Array) -> None:
    """Widen each sensor's box, from `low` to `high`, until it holds the points in the sensor's row of `points_of`."""
    sensors = np.flatnonzero(points_of.sizes)
    if not len(sensors):
        return
    starts = points_of.starts[sensors]
    for axis in range(2):
        coordinates = positions[axis][points_of.values]
        low[axis, sensors] = np.minimum(low[axis, sensors], np.minimum.reduceat(coordinates, starts))
        high[axis, sensors] = np.maximum(high[axis, sensors], np.maximum.reduceat(coordinates, starts))
