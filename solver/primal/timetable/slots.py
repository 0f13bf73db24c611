"""A timetable of equal slots, held as bits, so that it is cheap to send, to cut up and to put together again."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels import timetable
from solver.kernels.timetable import SLOTS


class Timetable(NamedTuple):
    words: Array  # [block, mode]: where it is on. Slot s is bit s // blocks of block s % blocks.
    levels: Array  # [layer, slot]: the targets that it watches

    @staticmethod
    def of(covers: Ragged, modes: int, levels: Array) -> "Timetable":
        words = _blank(covers.length, modes)
        bits, blocks = np.divmod(covers.owners, len(words))
        np.add.at(words.ravel(), blocks * modes + covers.values, np.uint64(1) << bits.astype(np.uint64))
        return Timetable(words, levels)

    @property
    def slots(self) -> int:
        return self.levels.shape[1]

    def take(self, slots: Array, empty: int = 0) -> "Timetable":
        """These slots, which may repeat, and then so many `empty` ones."""
        words = _blank(len(slots) + empty, self.words.shape[1])
        bits, blocks = np.divmod(np.arange(len(slots)), len(words))
        timetable.rearrange(self.words, Ragged.from_pairs(slots, blocks * SLOTS + bits, self.slots), words)
        return Timetable(words, np.pad(self.levels[:, slots], ((0, 0), (0, empty))))

    def covers(self) -> Ragged:
        sizes = np.zeros(self.slots, np.int64)
        timetable.unload(self.words, sizes, np.zeros(0, np.uint32))
        covers = Ragged.from_sizes(sizes, np.empty(sizes.sum(), np.uint32))
        timetable.unload(self.words, covers.starts.copy(), covers.values)
        return covers


def _blank(slots: int, modes: int) -> Array:
    return np.zeros((max(-(-slots // SLOTS), 1), modes), np.uint64)
