"""Switching the sensors of a draft cover on and off. Every GA is built from these."""

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NONE, ONE, below, lowest, popcount, scramble
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.structures import Coverage, Draft, Shelf, Tariff


@inlined
def _unmark_all(coverage: Coverage, draft: Draft) -> None:
    for word in range(len(draft.watched)):
        draft.watched[word] = NONE
        draft.twice[word] = NONE
    for layer in range(len(draft.lack)):
        draft.lack[layer] = coverage.need[layer]


@inlined
def _mark(coverage: Coverage, draft: Draft, mode: int) -> None:
    words = coverage.bits.shape[1]
    for i in range(coverage.layers.shape[1]):
        layer = coverage.layers[mode, i]
        gained = 0
        for word in range(words):
            at = np.uint64(layer * words + word)
            bits, watched = coverage.bits[mode, word], draft.watched[at]
            gained += popcount(bits & ~watched)
            draft.twice[at] |= bits & watched
            draft.watched[at] = bits | watched
        draft.lack[layer] -= gained


@part
def recount(coverage: Coverage, draft: Draft) -> None:
    _unmark_all(coverage, draft)
    for at in range(draft.size[0]):
        _mark(coverage, draft, draft.modes[at])


@inlined
def clear(coverage: Coverage, draft: Draft) -> None:
    for at in range(draft.size[0]):
        draft.on[coverage.sensor[draft.modes[at]]] = False
    draft.size[0] = draft.size[1] = 0
    _unmark_all(coverage, draft)


@inlined
def add(coverage: Coverage, draft: Draft, mode: int) -> None:
    """Switch a source on. Like every change of sources, this forgets the relays."""
    draft.modes[draft.size[0]] = mode
    draft.size[0] += 1
    draft.size[1] = draft.size[0]
    draft.on[coverage.sensor[mode]] = True
    _mark(coverage, draft, mode)


@inlined
def take_out(coverage: Coverage, draft: Draft, at: int) -> None:
    """Switch off the source at a place, and leave the counts for `recount`."""
    draft.on[coverage.sensor[draft.modes[at]]] = False
    draft.size[0] -= 1
    draft.size[1] = draft.size[0]
    draft.modes[at] = draft.modes[draft.size[0]]


@part
def force(coverage: Coverage, draft: Draft, mode: int) -> None:
    """Switch a source on, turning its sensor if that is on already."""
    if draft.on[coverage.sensor[mode]]:
        take_out(coverage, draft, place_of(coverage, draft, coverage.sensor[mode]))
        recount(coverage, draft)
    add(coverage, draft, mode)


@inlined
def place_of(coverage: Coverage, draft: Draft, sensor: int) -> int:
    at = 0
    while coverage.sensor[draft.modes[at]] != sensor:
        at += 1
    return at


@part
def load(coverage: Coverage, draft: Draft, modes: Array, first: int, last: int) -> None:
    """Make the draft the cover `modes[first:last]`, whose relays come last."""
    clear(coverage, draft)
    for at in range(first, last):
        if modes[at] < len(coverage.bits):
            add(coverage, draft, modes[at])
        else:
            draft.modes[draft.size[1]] = modes[at]
            draft.size[1] += 1


@inlined
def stage(coverage: Coverage, draft: Draft, modes: Array, size: int) -> None:
    """Give the draft the sources among `modes[:size]`, and leave the counts for `recount`."""
    for at in range(draft.size[0]):
        draft.on[coverage.sensor[draft.modes[at]]] = False
    sources = 0
    while sources < size and modes[sources] < len(coverage.bits):
        draft.modes[sources] = modes[sources]
        draft.on[coverage.sensor[modes[sources]]] = True
        sources += 1
    draft.size[0] = draft.size[1] = sources


@inlined
def has_room(shelf: Shelf, size: int) -> bool:
    return shelf.length[0] + 1 < len(shelf.starts) and shelf.starts[shelf.length[0]] + size <= len(shelf.modes)


@part
def shelve(shelf: Shelf, modes: Array, size: int) -> None:
    if has_room(shelf, size):
        first = shelf.starts[shelf.length[0]]
        for at in range(size):
            shelf.modes[first + at] = modes[at]
        shelf.length[0] += 1
        shelf.starts[shelf.length[0]] = first + size


@inlined
def mode_key(mode: int) -> np.uint64:
    """A cover's key is the sum of these."""
    return scramble(np.uint64(mode + 1))


@inlined
def reward_of(tariff: Tariff, word: int, bits: np.uint64) -> float:
    total = 0.0
    bits &= tariff.rewarded[word]
    while bits:
        total += tariff.reward[64 * word + lowest(bits)]
        bits &= bits - ONE
    return total


@part
def reward_beyond(coverage: Coverage, tariff: Tariff, mode: int, watched: Array) -> float:
    """What a mode earns for its items outside `watched`."""
    words = coverage.bits.shape[1]
    total = 0.0
    for i in range(coverage.layers.shape[1]):
        for word in range(words):
            at = coverage.layers[mode, i] * words + word
            total += reward_of(tariff, at, coverage.bits[mode, word] & ~watched[at])
    return total


@inlined
def price(tariff: Tariff, draft: Draft) -> float:
    total = 0.0
    for at in range(draft.size[1]):
        total += tariff.cost[draft.modes[at]]
    if tariff.has_rewards:
        for word in range(len(draft.watched)):
            total -= reward_of(tariff, word, draft.watched[word])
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
def is_redundant(coverage: Coverage, draft: Draft, mode: int) -> bool:
    for i in range(coverage.layers.shape[1]):
        layer = coverage.layers[mode, i]
        if count_beyond(coverage, mode, layer, draft.twice) + draft.lack[layer] > 0:
            return False
    return True


@inlined
def lacking_layer(draft: Draft) -> int:
    """The last layer that lacks targets, or -1. Filling the families first helps layer 0 too."""
    layer = len(draft.lack) - 1
    while layer >= 0 and draft.lack[layer] <= 0:
        layer -= 1
    return layer


@inlined
def unwatched_item(coverage: Coverage, draft: Draft, layer: int, random: Array) -> int:
    """A uniformly random item of the layer that is reachable and not watched, or -1."""
    words = coverage.bits.shape[1]
    count = 0
    for word in range(layer * words, (layer + 1) * words):
        count += popcount(coverage.reachable[word] & ~draft.watched[word])
    rank = below(random, count)
    for word in range(layer * words, (layer + 1) * words):
        bits = coverage.reachable[word] & ~draft.watched[word]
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
    return coverage.watchers[first + below(random, coverage.watcher_starts[item + 1] - first)]


@kernel
def mark_watched(coverage: Coverage, starts: Array, modes: Array, watched: Array) -> None:
    """Set each cover's items in its row of `watched`."""
    words = coverage.bits.shape[1]
    for cover in range(len(watched)):
        for mode in modes[starts[cover] : starts[cover + 1]]:
            if mode < len(coverage.bits):
                for layer in coverage.layers[mode]:
                    for word in range(words):
                        watched[cover, layer * words + word] |= coverage.bits[mode, word]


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
