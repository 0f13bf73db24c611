"""Reading and rearranging a timetable that is packed into bits.

The timetable is an array `masks` of 64-bit words, indexed by [block, mode]. With B blocks, a mode is on in period p if
bit p // B of `masks[p % B, mode]` is set.
"""

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.bits import ONE, bit, lowest
from solver.kernels.compiler import kernel
from solver.kernels.timetable.structures import BLOCK_PERIODS


@kernel
def copy_periods(masks: Array, destinations: Ragged, out: Array) -> None:
    """Copy each period p of `masks` to all the places in `out` that row p of `destinations` lists.

    `masks` and `out` are timetables: arrays [block, mode] of 64-bit words, whose bits say in which periods a mode (one
    way for a sensor to be on) is used. Bit i of block b is period i * len(masks) + b of `masks`, and is place 64 * b +
    i of `out`.
    """
    block_count = len(masks)
    for block in range(block_count):
        for mode in range(masks.shape[1]):
            mask = masks[block, mode]
            while mask:
                period = lowest(mask) * block_count + block
                for at in range(destinations.starts[period], destinations.starts[period + 1]):
                    place = destinations.values[np.uint64(at)]
                    out[place // BLOCK_PERIODS, mode] |= bit(place)
                mask &= mask - ONE


@kernel
def list_modes(masks: Array, positions: Array, out: Array) -> None:
    """Write the modes (sensors, each with how it is on) of each period p to `out`, starting at `positions[p]`.

    `positions[p]` goes up by one for each of these modes. If `out` is empty, nothing is written, so the call only
    counts the modes of each period.
    """
    block_count = len(masks)
    for block in range(block_count):
        for mode in range(masks.shape[1]):
            mask = masks[block, mode]
            while mask:
                period = lowest(mask) * block_count + block
                if len(out):
                    out[positions[period]] = mode
                positions[period] += 1
                mask &= mask - ONE
