"""The basic operations on a PartialCover, the cover under construction, from which every GA is built.

A *source* is a sensor that is on to watch targets, with its power and direction. The *counts* of a partial cover (its
fields `watched`, `spare`, `below` and `lack`) record which targets it watches and how many more it needs. Adding a
source updates them. Removing a source leaves them out of date until `recount` is called. Any change of the sources
drops the relays. A *position* is an index into `partial.modes`. solver/kernels/structures.py defines the other words.

Hot loops cast an index to np.uint64, which spares the compiled code its test for a negative index.
"""

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import ONE, copy, lowest, popcount, random_below, scramble
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.structures import ALL_MODES, SOURCES, Costs, Coverage, CoverBuffer, PartialCover

# Changing a partial cover


@inlined
def _reset_counts(coverage: Coverage, partial: PartialCover) -> None:
    """Reset the record of what `partial` watches and still needs to that of a cover with no sensor on."""
    words = coverage.bits.shape[1]
    counter_rows = len(partial.below)
    for layer in range(len(partial.lack)):
        lack = coverage.need[layer]
        for word in range(words):
            item_word = np.uint64(layer * words + word)
            always_watched = coverage.given[counter_rows, item_word]
            partial.watched[item_word] = always_watched
            partial.spare[item_word] = always_watched
            lack -= popcount(always_watched)
        partial.lack[layer] = lack
    for row in range(counter_rows):
        copy(coverage.given[row], partial.below[row], len(partial.watched))


@inlined
def _count_source(coverage: Coverage, partial: PartialCover, mode: int) -> None:
    """Update the record of what `partial` watches and still needs, after a sensor was switched on as `mode`.

    A mode is a sensor with its power and direction. The update covers each coverage requirement (layer) towards which
    that sensor counts, such as its family's quota. An item is a target as counted in one layer.
    """
    words = coverage.bits.shape[1]
    for i in range(coverage.layers.shape[1]):
        layer = coverage.layers[mode, i]
        newly_watched = 0
        for word in range(words):
            item_word = np.uint64(layer * words + word)
            carry = coverage.bits[mode, word]
            watched = partial.watched[item_word]
            partial.spare[item_word] |= carry & watched
            # A target may need several watchers at once, so `below` counts its watchers in unary, with one bit in each
            # row. Add 1 for each of the mode's targets: set the target's bit in the first row where it is 0. If it is
            # already 1 in every row, the target now has enough watchers, and counts as watched.
            for row in range(len(partial.below)):
                before = partial.below[row, item_word]
                partial.below[row, item_word] = before | carry
                carry &= before
            newly_watched += popcount(carry & ~watched)
            partial.watched[item_word] = carry | watched
        partial.lack[layer] -= newly_watched


@part
def recount(coverage: Coverage, partial: PartialCover) -> None:
    """Work out afresh which targets `partial` watches, and how many more each coverage requirement needs."""
    _reset_counts(coverage, partial)
    for position in range(partial.size[SOURCES]):
        _count_source(coverage, partial, partial.modes[position])


@inlined
def clear(coverage: Coverage, partial: PartialCover) -> None:
    """Switch every sensor of the partial cover off."""
    for position in range(partial.size[SOURCES]):
        partial.on[coverage.sensor[partial.modes[position]]] = False
    partial.size[SOURCES] = 0
    partial.size[ALL_MODES] = 0
    _reset_counts(coverage, partial)


@inlined
def add(coverage: Coverage, partial: PartialCover, mode: int) -> None:
    """Switch on a sensor that is off, with the power and direction of `mode`.

    This updates what the cover watches, and drops its relays.
    """
    partial.modes[partial.size[SOURCES]] = mode
    partial.size[SOURCES] += 1
    partial.size[ALL_MODES] = partial.size[SOURCES]
    partial.on[coverage.sensor[mode]] = True
    _count_source(coverage, partial, mode)


@inlined
def remove_at(coverage: Coverage, partial: PartialCover, position: int) -> None:
    """Switch off the sensor at `partial.modes[position]`, and move the last non-relay entry into that position.

    This drops the cover's relays. The caller must call `recount` before it reads what the cover watches or lacks.
    """
    partial.on[coverage.sensor[partial.modes[position]]] = False
    partial.size[SOURCES] -= 1
    partial.size[ALL_MODES] = partial.size[SOURCES]
    partial.modes[position] = partial.modes[partial.size[SOURCES]]


@part
def force(coverage: Coverage, partial: PartialCover, mode: int) -> None:
    """Switch a sensor on with the power and direction of `mode`. If it is on already, these replace its old ones."""
    if partial.on[coverage.sensor[mode]]:
        remove_at(coverage, partial, place_of(coverage, partial, coverage.sensor[mode]))
        recount(coverage, partial)
    add(coverage, partial, mode)


@part
def load(coverage: Coverage, partial: PartialCover, modes: Array, first: int, last: int) -> None:
    """Make `partial` the cover `modes[first:last]`, which must list its relays after the sensors that watch targets."""
    source_modes = len(coverage.bits)
    clear(coverage, partial)
    for index in range(first, last):
        if modes[index] < source_modes:
            add(coverage, partial, modes[index])
        else:
            partial.modes[partial.size[ALL_MODES]] = modes[index]
            partial.size[ALL_MODES] += 1


@inlined
def load_sources(coverage: Coverage, partial: PartialCover, modes: Array, size: int) -> None:
    """Make `partial` a copy of the cover `modes[:size]` without its relays, which must come last in that list.

    The caller must call `recount` before it reads what the cover watches or lacks.
    """
    source_modes = len(coverage.bits)
    for position in range(partial.size[SOURCES]):
        partial.on[coverage.sensor[partial.modes[position]]] = False
    loaded = 0
    while loaded < size and modes[loaded] < source_modes:
        partial.modes[loaded] = modes[loaded]
        partial.on[coverage.sensor[modes[loaded]]] = True
        loaded += 1
    partial.size[SOURCES] = loaded
    partial.size[ALL_MODES] = loaded


# Questions about a partial cover


@inlined
def place_of(coverage: Coverage, partial: PartialCover, sensor: int) -> int:
    """The position of the sensor's entry in `partial.modes`. The sensor must be on, and not merely as a relay."""
    position = 0
    while coverage.sensor[partial.modes[position]] != sensor:
        position += 1
    return position


@inlined
def reward_of(costs: Costs, item_word: int, items: np.uint64) -> float:
    """The sum of the rewards (dual prices) of the targets in `items`, which is word number `item_word` of a bitset."""
    total = 0.0
    items &= costs.rewarded[item_word]
    while items:
        total += costs.reward[64 * item_word + lowest(items)]
        items &= items - ONE
    return total


@part
def reward_beyond(coverage: Coverage, costs: Costs, mode: int, excluded: Array) -> float:
    """The sum of the rewards of the targets that `mode` watches, apart from those in the bitset `excluded`.

    A mode is a sensor with its power and direction. A reward is the dual price of a target's minimum watch time.
    """
    words = coverage.bits.shape[1]
    total = 0.0
    for i in range(coverage.layers.shape[1]):
        for word in range(words):
            item_word = coverage.layers[mode, i] * words + word
            total += reward_of(costs, item_word, coverage.bits[mode, word] & ~excluded[item_word])
    return total


@inlined
def count_beyond(coverage: Coverage, mode: int, layer: int, excluded: Array) -> int:
    """The number of targets that `mode` watches, apart from those that the bitset `excluded` holds for `layer`.

    A layer is one coverage requirement, such as a family's quota. `excluded` has a bit for each target in each layer.
    """
    words = coverage.bits.shape[1]
    count = 0
    for word in range(words):
        count += popcount(coverage.bits[mode, word] & ~excluded[np.uint64(layer * words + word)])
    return count


@inlined
def cover_cost(costs: Costs, partial: PartialCover) -> float:
    """The total cost of the cover's sensors, relays included, minus the rewards (dual prices) of its targets."""
    total = 0.0
    for position in range(partial.size[ALL_MODES]):
        total += costs.mode[partial.modes[position]]
    if costs.has_rewards:
        for item_word in range(len(partial.watched)):
            total -= reward_of(costs, item_word, partial.watched[item_word])
    return total


@inlined
def is_redundant(coverage: Coverage, partial: PartialCover, mode: int) -> bool:
    """Whether the cover would meet, without the sensor of `mode`, each coverage requirement that it counts towards."""
    words = coverage.bits.shape[1]
    for i in range(coverage.layers.shape[1]):
        layer = coverage.layers[mode, i]
        lack = partial.lack[layer]
        for word in range(words):
            item_word = np.uint64(layer * words + word)
            lost = coverage.bits[mode, word] & partial.watched[item_word] & ~partial.spare[item_word]
            lack += popcount(lost)
        if lack > 0:
            return False
    return True


@inlined
def lacking_layer(partial: PartialCover) -> int:
    """The index of the last coverage requirement (layer) that `partial` does not meet, or -1 if it meets them all.

    Requirement 0 is the overall one, to which every sensor contributes. It is tried last, because a sensor that is
    added for another requirement, such as a family's quota, helps to meet it too.
    """
    layer = len(partial.lack) - 1
    while layer >= 0 and partial.lack[layer] <= 0:
        layer -= 1
    return layer


# Random draws


@inlined
def unwatched_item(coverage: Coverage, partial: PartialCover, layer: int, random: Array) -> int:
    """Draw uniformly a target that could be watched for the coverage requirement `layer`, but is not.

    Returns the target's index among the targets of all requirements (its *item*), or -1 if there is no such target.
    """
    words = coverage.bits.shape[1]
    count = 0
    for item_word in range(layer * words, (layer + 1) * words):
        count += popcount(coverage.reachable[item_word] & ~partial.watched[item_word])
    rank = random_below(random, count)
    for item_word in range(layer * words, (layer + 1) * words):
        unwatched = coverage.reachable[item_word] & ~partial.watched[item_word]
        if rank < popcount(unwatched):
            return 64 * item_word + nth_bit(unwatched, rank)
        rank -= popcount(unwatched)
    return -1


@inlined
def nth_bit(bits: np.uint64, rank: int) -> int:
    """The index of the set bit that has `rank` set bits below it, found by binary search."""
    index = 0
    for width in (32, 16, 8, 4, 2, 1):
        lower_half = (bits >> np.uint64(index)) & ((ONE << np.uint64(width)) - ONE)
        lower_count = popcount(lower_half)
        is_in_upper_half = rank >= lower_count
        # Multiplying by the flag avoids a branch, which the processor would mispredict half of the time.
        index += width * is_in_upper_half
        rank -= lower_count * is_in_upper_half
    return index


@inlined
def random_watcher(coverage: Coverage, item: int, random: Array) -> int:
    """Draw uniformly a mode (a sensor with its power and direction) that watches the target `item`. One must exist."""
    first = coverage.watcher_starts[item]
    count = coverage.watcher_starts[item + 1] - first
    return coverage.watchers[first + random_below(random, count)]


# Lists of covers


@inlined
def has_room(buffer: CoverBuffer, size: int) -> bool:
    """Whether the buffer can take one more cover of `size` sensors."""
    covers = buffer.length[0]
    return covers + 1 < len(buffer.starts) and buffer.starts[covers] + size <= len(buffer.modes)


@part
def append_cover(buffer: CoverBuffer, modes: Array, size: int) -> None:
    """Append the cover `modes[:size]` to the buffer. If the buffer has no room for the cover, nothing happens."""
    if has_room(buffer, size):
        first = buffer.starts[buffer.length[0]]
        for position in range(size):
            buffer.modes[first + position] = modes[position]
        buffer.length[0] += 1
        buffer.starts[buffer.length[0]] = first + size


@inlined
def mode_key(mode: int) -> np.uint64:
    """A 64-bit hash of one way for a sensor to be on. A cover's hash is the sum of these, so order does not matter."""
    return scramble(np.uint64(mode + 1))


@kernel
def fill_keys(starts: Array, modes: Array, keys: Array) -> None:
    """Set keys[c], which must be 0, to the hash of cover c, whose modes are modes[starts[c] : starts[c + 1]]."""
    for cover in range(len(keys)):
        for mode in modes[starts[cover] : starts[cover + 1]]:
            keys[cover] += mode_key(mode)


@kernel
def fill_bits(starts: Array, values: Array, bits: Array) -> None:
    """For each row r, add the integers values[starts[r] : starts[r + 1]] to the bitset bits[r]."""
    for row in range(len(bits)):
        for value in values[starts[row] : starts[row + 1]]:
            bits[row, value >> 6] |= ONE << np.uint64(value & 63)
