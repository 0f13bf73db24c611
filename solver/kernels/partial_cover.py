"""Switching the sensors of a partial cover on and off. Every GA is built from these."""

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import ONE, copy, lowest, popcount, random_below, scramble
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.structures import Costs, Coverage, CoverBuffer, PartialCover


@inlined
def _unmark_all(coverage: Coverage, partial: PartialCover) -> None:
    words, planes = coverage.bits.shape[1], len(partial.below)
    for layer in range(len(partial.lack)):
        lack = coverage.need[layer]
        for word in range(words):
            at = np.uint64(layer * words + word)
            partial.watched[at] = partial.twice[at] = coverage.given[planes, at]
            lack -= popcount(partial.watched[at])
        partial.lack[layer] = lack
    for plane in range(planes):
        copy(coverage.given[plane], partial.below[plane], len(partial.watched))


@inlined
def _mark(coverage: Coverage, partial: PartialCover, mode: int) -> None:
    words = coverage.bits.shape[1]
    for i in range(coverage.layers.shape[1]):
        layer = coverage.layers[mode, i]
        gained = 0
        for word in range(words):
            at = np.uint64(layer * words + word)
            bits, watched = coverage.bits[mode, word], partial.watched[at]
            partial.twice[at] |= bits & watched
            for plane in range(len(partial.below)):
                before = partial.below[plane, at]
                partial.below[plane, at], bits = before | bits, before & bits
            gained += popcount(bits & ~watched)
            partial.watched[at] = bits | watched
        partial.lack[layer] -= gained


@part
def recount(coverage: Coverage, partial: PartialCover) -> None:
    _unmark_all(coverage, partial)
    for at in range(partial.size[0]):
        _mark(coverage, partial, partial.modes[at])


@inlined
def clear(coverage: Coverage, partial: PartialCover) -> None:
    for at in range(partial.size[0]):
        partial.on[coverage.sensor[partial.modes[at]]] = False
    partial.size[0] = partial.size[1] = 0
    _unmark_all(coverage, partial)


@inlined
def add(coverage: Coverage, partial: PartialCover, mode: int) -> None:
    """Switch a source on. Like every change of sources, this forgets the relays."""
    partial.modes[partial.size[0]] = mode
    partial.size[0] += 1
    partial.size[1] = partial.size[0]
    partial.on[coverage.sensor[mode]] = True
    _mark(coverage, partial, mode)


@inlined
def take_out(coverage: Coverage, partial: PartialCover, at: int) -> None:
    """Switch off the source at a place, and leave the counts for `recount`."""
    partial.on[coverage.sensor[partial.modes[at]]] = False
    partial.size[0] -= 1
    partial.size[1] = partial.size[0]
    partial.modes[at] = partial.modes[partial.size[0]]


@part
def force(coverage: Coverage, partial: PartialCover, mode: int) -> None:
    """Switch a source on, turning its sensor if that is on already."""
    if partial.on[coverage.sensor[mode]]:
        take_out(coverage, partial, place_of(coverage, partial, coverage.sensor[mode]))
        recount(coverage, partial)
    add(coverage, partial, mode)


@inlined
def place_of(coverage: Coverage, partial: PartialCover, sensor: int) -> int:
    at = 0
    while coverage.sensor[partial.modes[at]] != sensor:
        at += 1
    return at


@part
def load(coverage: Coverage, partial: PartialCover, modes: Array, first: int, last: int) -> None:
    """Load the cover `modes[first:last]`, whose relays come last."""
    clear(coverage, partial)
    for at in range(first, last):
        if modes[at] < len(coverage.bits):
            add(coverage, partial, modes[at])
        else:
            partial.modes[partial.size[1]] = modes[at]
            partial.size[1] += 1


@inlined
def load_sources(coverage: Coverage, partial: PartialCover, modes: Array, size: int) -> None:
    """Take the sources among `modes[:size]`, and leave the counts for `recount`."""
    for at in range(partial.size[0]):
        partial.on[coverage.sensor[partial.modes[at]]] = False
    sources = 0
    while sources < size and modes[sources] < len(coverage.bits):
        partial.modes[sources] = modes[sources]
        partial.on[coverage.sensor[modes[sources]]] = True
        sources += 1
    partial.size[0] = partial.size[1] = sources


@inlined
def has_room(buffer: CoverBuffer, size: int) -> bool:
    return buffer.length[0] + 1 < len(buffer.starts) and buffer.starts[buffer.length[0]] + size <= len(buffer.modes)


@part
def append_cover(buffer: CoverBuffer, modes: Array, size: int) -> None:
    if has_room(buffer, size):
        first = buffer.starts[buffer.length[0]]
        for at in range(size):
            buffer.modes[first + at] = modes[at]
        buffer.length[0] += 1
        buffer.starts[buffer.length[0]] = first + size


@inlined
def mode_key(mode: int) -> np.uint64:
    """A cover's key is the sum of these."""
    return scramble(np.uint64(mode + 1))


@inlined
def reward_of(costs: Costs, word: int, bits: np.uint64) -> float:
    total = 0.0
    bits &= costs.rewarded[word]
    while bits:
        total += costs.reward[64 * word + lowest(bits)]
        bits &= bits - ONE
    return total


@part
def reward_beyond(coverage: Coverage, costs: Costs, mode: int, watched: Array) -> float:
    """What a mode earns for its items outside `watched`."""
    words = coverage.bits.shape[1]
    total = 0.0
    for i in range(coverage.layers.shape[1]):
        for word in range(words):
            at = coverage.layers[mode, i] * words + word
            total += reward_of(costs, at, coverage.bits[mode, word] & ~watched[at])
    return total


@inlined
def cover_cost(costs: Costs, partial: PartialCover) -> float:
    total = 0.0
    for at in range(partial.size[1]):
        total += costs.mode[partial.modes[at]]
    if costs.has_rewards:
        for word in range(len(partial.watched)):
            total -= reward_of(costs, word, partial.watched[word])
    return total


@inlined
def count_beyond(coverage: Coverage, mode: int, layer: int, watched: Array) -> int:
    """How many of a mode's items in a layer lie outside `watched`."""
    words = coverage.bits.shape[1]
    count = 0
    for word in range(words):
        count += popcount(coverage.bits[mode, word] & ~watched[np.uint64(layer * words + word)])
    return count


@inlined
def is_redundant(coverage: Coverage, partial: PartialCover, mode: int) -> bool:
    for i in range(coverage.layers.shape[1]):
        layer, words = coverage.layers[mode, i], coverage.bits.shape[1]
        lack = partial.lack[layer]
        for word in range(words):
            at = np.uint64(layer * words + word)
            lack += popcount(coverage.bits[mode, word] & partial.watched[at] & ~partial.twice[at])
        if lack > 0:
            return False
    return True


@inlined
def lacking_layer(partial: PartialCover) -> int:
    """The last layer that lacks targets, or -1. Filling the families first helps layer 0 too."""
    layer = len(partial.lack) - 1
    while layer >= 0 and partial.lack[layer] <= 0:
        layer -= 1
    return layer


@inlined
def unwatched_item(coverage: Coverage, partial: PartialCover, layer: int, random: Array) -> int:
    """A uniformly random item of the layer that is reachable and not watched, or -1."""
    words = coverage.bits.shape[1]
    count = 0
    for word in range(layer * words, (layer + 1) * words):
        count += popcount(coverage.reachable[word] & ~partial.watched[word])
    rank = random_below(random, count)
    for word in range(layer * words, (layer + 1) * words):
        bits = coverage.reachable[word] & ~partial.watched[word]
        if rank < popcount(bits):
            return 64 * word + nth_bit(bits, rank)
        rank -= popcount(bits)
    return -1


@inlined
def nth_bit(bits: np.uint64, rank: int) -> int:
    index = 0
    for width in (32, 16, 8, 4, 2, 1):
        low = popcount((bits >> np.uint64(index)) & ((ONE << np.uint64(width)) - ONE))
        step = rank >= low
        index += width * step
        rank -= low * step
    return index


@inlined
def random_watcher(coverage: Coverage, item: int, random: Array) -> int:
    first = coverage.watcher_starts[item]
    return coverage.watchers[first + random_below(random, coverage.watcher_starts[item + 1] - first)]


@kernel
def fill_bits(starts: Array, values: Array, bits: Array) -> None:
    """Turn ragged rows into rows of bits."""
    for row in range(len(bits)):
        for value in values[starts[row] : starts[row + 1]]:
            bits[row, value >> 6] |= ONE << np.uint64(value & 63)


@kernel
def fill_keys(starts: Array, modes: Array, keys: Array) -> None:
    for cover in range(len(keys)):
        for mode in modes[starts[cover] : starts[cover + 1]]:
            keys[cover] += mode_key(mode)
