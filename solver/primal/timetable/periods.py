"""A timetable of equal periods. It is packed into bits, so that it is cheap to send, to cut up and to join again."""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.timetable.packing import copy_periods, list_modes
from solver.kernels.timetable.structures import BLOCK_PERIODS


class Timetable(NamedTuple):
    """Which modes are on in each of some equal periods. A period need not be a cover.

    A mode is a sensor at one power level, or a sensor that only relays. The periods are stored in blocks of up to 64.
    With B blocks, period p is bit p // B of block p % B.
    """

    masks: Array  # [block, mode]: a 64-bit word whose set bits are the block's periods in which the mode is on
    watched_counts: Array  # [coverage requirement, period]: how many of its targets are watched in the period

    @staticmethod
    def empty(period_count: int, mode_count: int, layer_count: int) -> "Timetable":
        """A timetable in which every sensor is off in every period."""
        return Timetable(_blank_masks(period_count, mode_count), np.zeros((layer_count, period_count), np.int64))

    @staticmethod
    def of(modes_on: Ragged, mode_count: int, watched_counts: Array) -> "Timetable":
        """Build a timetable from lists: row p of `modes_on` has the sensors that are on in period p, as their modes."""
        masks = _blank_masks(modes_on.length, mode_count)
        bits, blocks = np.divmod(modes_on.owners, len(masks))
        np.add.at(masks.ravel(), blocks * mode_count + modes_on.values, np.uint64(1) << bits.astype(np.uint64))
        return Timetable(masks, watched_counts)

    @property
    def period_count(self) -> int:
        return self.watched_counts.shape[1]

    @property
    def block_count(self) -> int:
        return len(self.masks)

    def copy(self) -> "Timetable":
        return Timetable(self.masks.copy(), self.watched_counts.copy())

    def take(self, periods: Array, empty_count: int = 0) -> "Timetable":
        """A new timetable of the listed `periods`, which may repeat, followed by `empty_count` empty periods."""
        masks = _blank_masks(len(periods) + empty_count, self.masks.shape[1])
        bits, blocks = np.divmod(np.arange(len(periods)), len(masks))
        destinations = Ragged.from_pairs(periods, blocks * BLOCK_PERIODS + bits, self.period_count)
        copy_periods(self.masks, destinations, masks)
        return Timetable(masks, np.pad(self.watched_counts[:, periods], ((0, 0), (0, empty_count))))

    def modes_on(self) -> Ragged:
        """For each period, the sensors that are on, each as its mode: the index of a sensor and its power setting."""
        sizes = np.zeros(self.period_count, np.int64)
        list_modes(self.masks, sizes, np.zeros(0, np.uint32))  # with no room for the modes, this only counts them
        modes_on = Ragged.from_sizes(sizes, np.empty(sizes.sum(), np.uint32))
        list_modes(self.masks, modes_on.starts.copy(), modes_on.values)
        return modes_on


def _blank_masks(period_count: int, mode_count: int) -> Array:
    block_count = max(math.ceil(period_count / BLOCK_PERIODS), 1)
    return np.zeros((block_count, mode_count), np.uint64)
