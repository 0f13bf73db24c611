"""The state of the enumeration in enumeration.py, and the vectorised pass that finds the children of one node.

A node lacks `lack` targets, and its *allowance* is the cutoff minus its cost. A *candidate* is a source mode that may
be added, and its *gain* is the number of unwatched targets that it watches, up to `lack`. The node has a child for each
*leader*, which is a candidate with cost / gain < allowance / lack.

All candidates are first screened in single precision, and the few that pass are tested in double precision. Indices are
cast to np.uint64 in hot loops, which spares the compiled code the test for a negative index.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NO_BITS, ONE, bit, lowest, popcount
from solver.kernels.compiler import inlined, part
from solver.tolerances import SINGLE_PRECISION

# How many 64-bit words of targets are counted in one pass over the candidates. `_count_in_passes` is written out for 4.
WORDS_PER_PASS = 4

# With up to 128 targets, the candidates' bitsets have this many words and are not padded to WORDS_PER_PASS. The quicker
# `_count_in_two_words` then counts them.
FEW_WORDS = 2

# How many candidate sensors one turn of a vectorised loop handles. `_block_has_flag` is written out for 32.
BLOCK = 32

# The value of `EnumerationPath.next_entry` for a node of the search tree whose children have not been listed yet.
NOT_LISTED = -1

# The value of `EnumerationPath.packed_depth` while no node has renumbered its targets. It is greater than any depth.
NOT_PACKED = 2**30

# A node may renumber its unwatched targets from 0, so that its subtree works on shorter bitsets (a *packed table*).
# That saves more time than it takes only if the node has at least this many children in the search tree.
_LEADERS_WORTH_PACKING = 48

# A search's budget is counted in steps of work. Each node counts this many, besides those for the sensors it tests.
_STEPS_PER_NODE = 60

# The steps of work that are counted for testing and listing one child of a node, besides those for sorting them.
_STEPS_PER_LEADER = 5


class Candidates(NamedTuple):
    """The sensors that an enumeration may add, in ascending order of cost, and which part of the tree it searches.

    `bits` and `cost` are padded to a multiple of BLOCK candidates. `bits` has FEW_WORDS words, or a multiple of
    WORDS_PER_PASS.
    """

    bits: Array  # [word, candidate]: its targets, as bits, without those of the sensors fixed into every cover
    cost: Array  # [candidate]: the cost of switching it on; infinite in the padding
    mode: Array  # [candidate]: its mode, which is the number that stands for it in a cover
    narrowing: float  # 1 for an exact search; a larger value prunes more branches, and may miss covers
    stripe: int  # which share of the search tree this search explores, from 0 to `stripes` - 1
    stripes: int  # the number of separate searches among which the tree is divided


class EnumerationPath(NamedTuple):
    """The state of an enumeration of covers: the path from the root to the current node.

    A node has a child for each *leader*: a sensor whose cost for each target gained is low enough to lead to a cover
    below the cutoff. Costs leave out the energy that sensors use even when off, which costs the same for all covers.
    """

    # The progress of the search. An array of one element holds a number that changes.
    depth: Array  # one element: the depth of the current node; 0 at the root, and -1 once the search is complete
    cutoff: Array  # one element: the search lists only covers that cost less than this
    fixed_count: int  # how many sensors are on at the root
    chosen: Array  # the sensors that are on, as modes: those of the root, and then the one that was added at each depth
    screening_cost: Array  # [candidate]: its cost in single precision, or infinity while it may not be added

    # The nodes on the path.
    unwatched: Array  # [depth, word]: the targets that the node does not watch, as bits
    lack: Array  # [depth]: how many more targets the node needs
    cost: Array  # [depth]: the cost of the sensors that are on at the node
    first_entry: Array  # [depth]: where the node's leaders begin on the stack; they end where the next depth's begin
    next_entry: Array  # [depth]: where the node's next untried leader is on the stack, or NOT_LISTED

    # The stack of the leaders (the sensors to branch on) of all the nodes on the path. Each node's leaders are in
    # ascending order of cost / gain.
    leader: Array  # [entry]: the candidate that is the leader
    gain: Array  # [entry]: how many unwatched targets the leader watches, up to the number that the node still needs
    cost_per_target: Array  # [entry]: the leader's cost divided by its gain

    # The results of a fast, approximate test of which sensors (candidates) one node should branch on.
    counts: Array  # [candidate]: how many unwatched targets it watches
    flags: Array  # [candidate]: a byte that is 1 if the candidate may be a leader
    flag_words: Array  # the same memory as `flags`, viewed as 64-bit words of eight flags each

    # One node on the path may renumber its unwatched targets from 0, so that its subtree counts fewer words. From that
    # node down, `unwatched` uses the new numbers.
    packed_bits: Array  # [word, candidate]: the renumbered targets that it watches, in WORDS_PER_PASS words
    packed_depth: Array  # one element: the depth of the node that renumbered its targets, or NOT_PACKED


@inlined
def list_leaders(candidates: Candidates, path: EnumerationPath, depth: int) -> int:
    """Push the leaders of the node at `depth` on the path's stack, in order, and return the steps of work done.

    A *leader* is a sensor to branch on: its cost for each target gained is below (cutoff - the node's cost) / (the
    number of targets that the node still needs).
    """
    allowance = path.cutoff[0] - path.cost[depth]
    # Candidates are sorted by cost, and tested in groups of BLOCK. A group is skipped if even its first, cheapest
    # sensor would take the cover's cost to the cutoff.
    screened_count = 0
    for block_start in range(0, len(candidates.cost), BLOCK):
        screened_count += BLOCK * (candidates.cost[np.uint64(block_start)] < allowance)
    table = path.packed_bits if depth > path.packed_depth[0] else candidates.bits
    if len(table) == FEW_WORDS:
        _count_in_two_words(table, path, depth, screened_count)
    else:
        _count_in_passes(table, path, depth, screened_count)
    _screen(path, depth, screened_count, candidates.narrowing)
    leader_count = _push_leaders(candidates, path, depth, screened_count)

    work = _STEPS_PER_NODE + screened_count * len(table) // BLOCK
    work += _STEPS_PER_LEADER * leader_count + leader_count * leader_count // 8  # the square is for insertion sort
    worth_packing = depth > 0 and len(table) > WORDS_PER_PASS and leader_count >= _LEADERS_WORTH_PACKING
    if worth_packing and _pack(candidates, path, depth, screened_count):
        work += 8 * WORDS_PER_PASS * screened_count
    return work


@inlined
def _count_in_two_words(table: Array, path: EnumerationPath, depth: int, candidate_count: int) -> None:
    """Set `path.counts` to the number of unwatched targets that each of the first `candidate_count` candidates watches.

    `table[word, candidate]` holds each candidate's targets as bits, in two words.
    """
    counts = path.counts
    row0 = table[0]
    row1 = table[1]
    unwatched0 = path.unwatched[depth, 0]
    unwatched1 = path.unwatched[depth, 1]
    for i in range(candidate_count):
        counts[i] = np.int32(popcount(row0[i] & unwatched0) + popcount(row1[i] & unwatched1))


@inlined
def _count_in_passes(table: Array, path: EnumerationPath, depth: int, candidate_count: int) -> None:
    """Do as `_count_in_two_words`, for a table whose number of words is a multiple of WORDS_PER_PASS."""
    counts = path.counts
    unwatched = path.unwatched[depth]
    for word in range(0, len(table), WORDS_PER_PASS):
        row0 = table[word]
        row1 = table[word + 1]
        row2 = table[word + 2]
        row3 = table[word + 3]
        unwatched0 = unwatched[word]
        unwatched1 = unwatched[word + 1]
        unwatched2 = unwatched[word + 2]
        unwatched3 = unwatched[word + 3]
        carry_mask = -1 if word else 0  # the first pass overwrites the counts, and later passes add to them
        for i in range(candidate_count):
            count = (
                popcount(row0[i] & unwatched0)
                + popcount(row1[i] & unwatched1)
                + popcount(row2[i] & unwatched2)
                + popcount(row3[i] & unwatched3)
            )
            counts[i] = np.int32((counts[i] & carry_mask) + count)


@inlined
def _screen(path: EnumerationPath, depth: int, candidate_count: int, narrowing: float) -> None:
    """Flag those of the first `candidate_count` candidates that may be leaders, given their `path.counts`.

    A *leader* is a candidate sensor that is cheap enough, for the targets that it gains, to be branched on. The test is
    in single precision, and is relaxed by more than its rounding error, so every leader is flagged.
    """
    counts = path.counts
    # The node needs `lack` more targets, of which a candidate watches `gain`, and may spend `allowance` on them. The
    # candidate is branched on (is a leader) if the allowance pays for it, and for the other targets at `narrowing`
    # times its cost per target: cost + narrowing * (lack - gain) * cost / gain < allowance. An exact search has a
    # narrowing of 1, and a larger one prunes more. Without the division, the test is
    # gain > cost * (intercept - slope * gain).
    lack = path.lack[depth]
    allowance = path.cutoff[0] - path.cost[depth]
    intercept = np.float32(narrowing * lack / allowance * (1 - SINGLE_PRECISION))
    slope = np.float32((narrowing - 1) / allowance)
    cost = path.screening_cost
    flags = path.flags
    for i in range(candidate_count):
        gain = np.float32(min(counts[i], np.int32(lack)))
        flags[i] = gain > cost[i] * (intercept - slope * gain)


@inlined
def _push_leaders(candidates: Candidates, path: EnumerationPath, depth: int, screened_count: int) -> int:
    """Test the flagged candidates in double precision, push the leaders on the stack, and return how many they are.

    A *leader* is a sensor to branch on: its cost for each target gained is below the most that the node may pay on
    average for each target that it still needs.
    """
    lack = path.lack[depth]
    allowance = path.cutoff[0] - path.cost[depth]
    first = path.first_entry[depth]
    end = first
    # A word of `flag_words` holds the flags of eight candidates, so >> 3 turns a count of candidates into one of words.
    for first_word in range(0, screened_count >> 3, BLOCK >> 3):
        if not _block_has_flag(path.flag_words, first_word):
            continue
        for word in range(first_word, first_word + (BLOCK >> 3)):
            bits = path.flag_words[np.uint64(word)]
            while bits:
                candidate = np.uint64(8 * word + (lowest(bits) >> 3))
                bits &= bits - ONE
                gain = min(path.counts[candidate], lack)
                cost = candidates.cost[candidate]
                # If this sensor does not complete the cover, the cheapest sensor must still fit below the cutoff too.
                if gain * allowance > cost * lack and (gain == lack or cost + candidates.cost[0] < allowance):
                    _insert_sorted(path, first, end, candidate, gain, cost / gain)
                    end += 1
    path.next_entry[depth] = first
    path.first_entry[depth + 1] = end
    return end - first


@inlined
def _block_has_flag(flag_words: Array, first_word: int) -> bool:
    """Whether any of 32 consecutive candidates is flagged. Their flags fill the four words from `first_word` on."""
    word = np.uint64(first_word)
    merged = flag_words[word] | flag_words[word + ONE] | flag_words[word + np.uint64(2)]
    return (merged | flag_words[word + np.uint64(3)]) != 0


@inlined
def _insert_sorted(
    path: EnumerationPath, first: int, end: int, candidate: np.uint64, gain: int, cost_per_target: float
) -> None:
    """Insert a sensor to branch on among the stack's entries `range(first, end)`, which ascend by cost per target."""
    entry = end
    while entry > first and path.cost_per_target[np.uint64(entry - 1)] > cost_per_target:
        to = np.uint64(entry)
        previous = np.uint64(entry - 1)
        path.leader[to] = path.leader[previous]
        path.gain[to] = path.gain[previous]
        path.cost_per_target[to] = path.cost_per_target[previous]
        entry -= 1
    path.leader[entry] = candidate
    path.gain[entry] = gain
    path.cost_per_target[entry] = cost_per_target


@part
def _pack(candidates: Candidates, path: EnumerationPath, depth: int, candidate_count: int) -> bool:
    """Renumber the node's unwatched targets from 0, so that its subtree can work on shorter bitsets.

    `path.packed_bits` gets each candidate sensor's targets under the new numbers.

    Return False, and change nothing, if those targets do not fit into WORDS_PER_PASS words.
    """
    unwatched = path.unwatched[depth]
    unwatched_count = 0
    for bits in unwatched:
        unwatched_count += popcount(bits)
    if unwatched_count > 64 * WORDS_PER_PASS:
        return False
    for word in range(WORDS_PER_PASS):
        for i in range(candidate_count):
            path.packed_bits[word, i] = NO_BITS
    new_number = 0
    for word in range(len(unwatched)):
        bits = unwatched[word]
        while bits:
            old_row = candidates.bits[word]
            old_bit = bits & ~(bits - ONE)
            new_row = path.packed_bits[new_number >> 6]
            new_bit = bit(new_number)
            for i in range(candidate_count):
                new_row[i] |= new_bit if old_row[i] & old_bit else NO_BITS
            bits ^= old_bit
            new_number += 1
    for word in range(WORDS_PER_PASS):
        unwatched[word] = ~NO_BITS
    path.packed_depth[0] = depth
    return True
