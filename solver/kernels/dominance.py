"""Dropping the modes that a cheaper one can stand in for."""

from instances.ragged import Array
from solver.kernels.bits import NONE
from solver.kernels.compiler import inlined, kernel
from solver.kernels.partial_cover import reward_beyond
from solver.kernels.structures import Costs, Coverage


@kernel
def reduce_modes(
    coverage: Coverage, costs: Costs, fixed: Array, watched: Array, alone: Array, modes: Array, compare: bool
) -> tuple[float, int]:
    """Mark the items of `fixed` in `watched`, and move the modes worth keeping to the front of `modes`.

    Those are sorted by cost. An earlier one can stand in if it is of the same sensor, or `alone` on its own.
    Returns the price of `fixed`, and how many modes are kept.
    """
    words, price = coverage.bits.shape[1], 0.0
    for mode in fixed:
        price += costs.mode[mode] - reward_beyond(coverage, costs, mode, watched)
        for layer in coverage.layers[mode]:
            for word in range(words):
                watched[layer * words + word] |= coverage.bits[mode, word]
    kept = 0
    for mode in modes:
        for before in range(kept if compare else 0):
            other = modes[before]
            if (alone[other] or coverage.sensor[other] == coverage.sensor[mode]) and _includes(
                coverage, other, mode, watched
            ):
                break
        else:
            modes[kept] = mode
            kept += 1
    return price, kept


@inlined
def _includes(coverage: Coverage, other: int, mode: int, watched: Array) -> bool:
    """Whether `other` watches all the items of `mode` outside `watched`."""
    words = coverage.bits.shape[1]
    for i in range(coverage.layers.shape[1]):
        layer = coverage.layers[mode, i]
        for word in range(words):
            theirs = coverage.bits[other, word] if coverage.layers[other, i] == layer else NONE
            if coverage.bits[mode, word] & ~watched[layer * words + word] & ~theirs:
                return False
    return True
