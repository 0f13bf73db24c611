"""Dominance among the sensors that exact pricing may choose from, as in the preprocessing of set covering problems.

An *item* is a target as counted in one coverage requirement (*layer*), such as a family's quota. Sensor j dominates
sensor i if it costs no more, and watches every item of i that is not watched already. Replacing i by j then keeps any
cover valid and makes it no dearer, so the search for a cheapest cover can leave i out.

That holds only if one sensor is enough to watch a target, radio links are ignored, and no cost or reward is negative.
Each sensor must also have just one power level and direction, so what the code calls a *mode* is simply a sensor.
"""

from instances.ragged import Array
from solver.kernels.bits import NO_BITS, lowest
from solver.kernels.compiler import inlined, kernel
from solver.kernels.structures import Coverage


@kernel
def mark_undominated(coverage: Coverage, cost: Array, watched: Array, modes: Array, is_kept: Array) -> float:
    """Set `is_kept[mode]` for each of `modes` that no earlier kept one dominates. `is_kept` must start as all False.

    `watched` is the bitset of the items that are watched already. A mode that watches no other item is not kept.

    `modes` must ascend by cost, apart from rounding errors. Because of those errors, a mode may be left out for one
    that is slightly dearer. Returns the sum of all such differences in cost. Leaving the modes out raises the cost of
    the cheapest cover by at most this sum, so the caller must subtract it from any lower bound that it proves.
    """
    excess = 0.0
    for mode in modes:
        item = _an_unwatched_item(coverage, watched, mode)
        if item < 0:
            continue
        is_dominated = False
        for other in coverage.watchers[coverage.watcher_starts[item] : coverage.watcher_starts[item + 1]]:
            if is_kept[other] and _watches_all_of(coverage, watched, other, mode):
                excess += max(cost[other] - cost[mode], 0.0)
                is_dominated = True
                break
        is_kept[mode] = not is_dominated
    return excess


@inlined
def _an_unwatched_item(coverage: Coverage, watched: Array, mode: int) -> int:
    """An item of `mode` that is not in `watched`, or -1. Only that item's watchers can dominate `mode`.

    The last layer is tried first. With families, that is the one of the sensor's family, whose items have few watchers.
    """
    words = coverage.bits.shape[1]
    for i in range(coverage.layers.shape[1] - 1, -1, -1):
        for word in range(words):
            item_word = coverage.layers[mode, i] * words + word
            unwatched = coverage.bits[mode, word] & ~watched[item_word]
            if unwatched:
                return 64 * item_word + lowest(unwatched)
    return -1


@inlined
def _watches_all_of(coverage: Coverage, watched: Array, other: int, mode: int) -> bool:
    """Whether `other` watches every item of `mode` that is not in `watched`."""
    words = coverage.bits.shape[1]
    for i in range(coverage.layers.shape[1]):
        layer = coverage.layers[mode, i]
        for word in range(words):
            replaced = coverage.bits[other, word] if coverage.layers[other, i] == layer else NO_BITS
            if coverage.bits[mode, word] & ~watched[layer * words + word] & ~replaced:
                return False
    return True
