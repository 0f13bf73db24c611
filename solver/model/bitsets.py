"""Sets of small integers as arrays of 64-bit words. The integer i is bit i % 64 of word i // 64."""

import numpy as np

from instances import limits
from instances.ragged import Array, Ragged
from solver.kernels.partial_cover import fill_bits


def bitsets(rows: Ragged, width: int) -> Array:
    """Return a bitset for each row of integers, as an array [row, word]. Every integer must be below `width`.

    Raises InputError if the array would take more than `limits.BITSET_BYTES`.
    """
    word_count = (width + 63) // 64
    limits.at_most("bytes of bitsets for a network this large", 8 * rows.length * word_count, limits.BITSET_BYTES)
    bits = np.zeros((rows.length, word_count), np.uint64)
    fill_bits(*rows, bits)
    return bits


def packed(flags: Array) -> Array:
    """Return the bitset of the indices at which the Boolean array `flags` is true."""
    words = np.zeros((len(flags) + 63) // 64, np.uint64)
    words.view(np.uint8)[: (len(flags) + 7) // 8] = np.packbits(flags, bitorder="little")
    return words
