"""Reading and rearranging a timetable that is packed into bits.

A timetable cuts time into equal periods, which are dealt out to B *blocks* of up to 64. A *mode* is one way for a
sensor to be on. The timetable is an array `masks` of 64-bit words, indexed by [block, mode]. A mode is on in period p
if bit p // B of `masks[p % B, mode]` is set.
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
    """For each period p of the timetable `masks`, write the modes that are on to `out`, starting at `positions[p]`.

    A mode is one way for a sensor to be on, such as a power level. `positions[p]` goes up by one for each mode that is
    on in p. If `out` is empty, nothing is written, so the call only counts the modes of each period.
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
