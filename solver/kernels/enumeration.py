"""Listing the covers below a price, for one layer without rewards. It can be paused at any node.

If a budget is to buy the targets that a node lacks, some sensor must offer them at no more than the average
price. Those *leaders* are the node's children, the best offer first, and each is left out of its later siblings'
subtrees. A node costs one vectorised pass of bit counts, so this wins where covers are short.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NONE, ONE, below, bit, lowest, popcount
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.draft import has_room, shelve
from solver.kernels.structures import Shelf

LANES = 4  # words counted in one pass
BLOCK = 32  # candidates in one turn of a vectorised loop
UNPACKED = 2**30
_WORTH_PACKING = 48  # leaders
_NODE = 60  # steps that a node costs beyond its pass


class Offers(NamedTuple):
    """The candidates, from cheap to dear."""

    bits: Array  # [word, candidate], padded to multiples of LANES and of BLOCK
    cost: Array  # infinite in the padding
    mode: Array
    narrowing: float  # 1 lists every cover; above that, a leader must allow for overlap with those to follow
    stripe: int  # only this one of `stripes` equal shares of the tree is searched
    stripes: int


class Trail(NamedTuple):
    """The path to the current node. Level 0 is the root, after the modes that are fixed on."""

    depth: Array  # -1 once the search is complete
    cutoff: Array
    fixed: int
    chosen: Array  # the fixed modes, then one for each level
    unwatched: Array  # [level, word]
    lack: Array  # [level]
    price: Array  # [level]
    first: Array  # [level]: where its leaders start, and those of the level above end
    upcoming: Array  # [level]: its next leader, or -1 if they are not listed yet
    leader: Array  # the candidates
    gain: Array  # [leader]
    rate: Array  # [leader]: its cost for each target gained
    asking: Array  # [candidate]: its cost in single precision, or infinity while it is left out
    counts: Array  # [candidate]: scratch, as are its flags, seen both as bytes and as words
    flags: Array
    flag_words: Array
    packed: Array  # like `Offers.bits`, for the targets that one node on the path has not watched
    packed_at: Array  # that node's level


@kernel
def search(offers: Offers, trail: Trail, found: Shelf, work: int) -> int:
    """Search until the tree is complete, `found` is full, or `work` is done. Returns the steps done."""
    done = 0
    while trail.depth[0] >= 0 and done < work and has_room(found, len(trail.chosen)):
        level = trail.depth[0]
        if trail.upcoming[level] < 0:
            done += _list_leaders(offers, trail, level)
        at = trail.upcoming[level]
        if at == trail.first[level + 1]:
            _ascend(offers, trail, level)
            continue
        trail.upcoming[level] += 1
        trail.asking[trail.leader[at]] = np.inf
        complete = trail.gain[at] == trail.lack[level]
        shared = level == 1 or (level == 0 and complete)
        if shared and (trail.leader[at] + level * trail.upcoming[0]) % offers.stripes != offers.stripe:
            continue
        trail.chosen[trail.fixed + level] = offers.mode[trail.leader[at]]
        if not complete:
            _descend(offers, trail, level, at)
        elif trail.price[level] + offers.cost[trail.leader[at]] < trail.cutoff[0]:
            shelve(found, trail.chosen, trail.fixed + level + 1)
    return done


@kernel
def probe(offers: Offers, trail: Trail, count: int, random: Array) -> float:
    """Estimate the steps of the whole search from `count` random paths (Knuth, 1975)."""
    total = float(_list_leaders(offers, trail, 0) * count)
    for _ in range(count):
        level, width = 0, 1.0
        while trail.first[level + 1] > trail.first[level]:
            first, last = trail.first[level], trail.first[level + 1]
            at = first + below(random, last - first)
            width *= last - first
            if trail.gain[at] == trail.lack[level]:
                break
            for earlier in range(first, at + 1):
                trail.asking[trail.leader[earlier]] = np.inf
            _descend(offers, trail, level, at)
            level += 1
            total += width * _list_leaders(offers, trail, level)
        for above in range(level, -1, -1):
            _ascend(offers, trail, above)
    trail.depth[0], trail.upcoming[0] = 0, -1
    return total / count


@inlined
def _list_leaders(offers: Offers, trail: Trail, level: int) -> int:
    lack, budget = trail.lack[level], trail.cutoff[0] - trail.price[level]
    affordable = 0
    for block in range(0, len(offers.cost), BLOCK):
        affordable += BLOCK * (offers.cost[np.uint64(block)] < budget)
    table = trail.packed if level > trail.packed_at[0] else offers.bits
    _flag_leaders(table, trail, level, affordable, offers.narrowing)
    first = last = trail.first[level]
    for block in range(0, affordable >> 3, BLOCK >> 3):
        for word in range(block, block + (BLOCK >> 3) if _any_flag(trail.flag_words, block) else block):
            bits = trail.flag_words[np.uint64(word)]
            while bits:
                candidate = np.uint64(8 * word + (lowest(bits) >> 3))
                bits &= bits - ONE
                gain, cost = min(trail.counts[candidate], lack), offers.cost[candidate]
                if gain * budget > cost * lack and (gain == lack or cost + offers.cost[0] < budget):
                    _insert(trail, first, last, candidate, gain, cost / gain)
                    last += 1
    trail.upcoming[level], trail.first[level + 1] = first, last
    steps = _NODE + affordable * len(table) // 32 + (last - first) * (last - first + 40) // 8
    worth_packing = level > 0 and len(table) > LANES and last - first >= _WORTH_PACKING
    if worth_packing and _pack(offers, trail, level, affordable):
        steps += 8 * LANES * affordable
    return steps


@inlined
def _any_flag(words: Array, first: int) -> bool:
    at = np.uint64(first)
    return (words[at] | words[at + ONE] | words[at + np.uint64(2)] | words[at + np.uint64(3)]) != 0


@part
def _pack(offers: Offers, trail: Trail, level: int, candidates: int) -> bool:
    """If the node's unwatched targets fit into LANES words, give its subtree a table of those alone."""
    unwatched, count = trail.unwatched[level], 0
    for word in unwatched:
        count += popcount(word)
    if count > 64 * LANES:
        return False
    for word in range(LANES):
        for i in range(candidates):
            trail.packed[word, i] = NONE
    count = 0
    for word in range(len(unwatched)):
        bits = unwatched[word]
        while bits:
            source, target, old, new = offers.bits[word], trail.packed[count >> 6], bits & ~(bits - ONE), bit(count)
            for i in range(candidates):
                target[i] |= new if source[i] & old else NONE
            bits ^= old
            count += 1
    for word in range(LANES):
        unwatched[word] = ~NONE
    trail.packed_at[0] = level
    return True


@inlined
def _flag_leaders(table: Array, trail: Trail, level: int, candidates: int, narrowing: float) -> None:
    """In single precision, with a margin, so that every leader is flagged and few others are."""
    counts, asking, flags, unwatched = trail.counts, trail.asking, trail.flags, trail.unwatched[level]
    lack, budget = trail.lack[level], trail.cutoff[0] - trail.price[level]
    for word in range(0, len(table), LANES):
        a, b, c, d = table[word], table[word + 1], table[word + 2], table[word + 3]
        p, q, r, s = unwatched[word], unwatched[word + 1], unwatched[word + 2], unwatched[word + 3]
        kept = -1 if word else 0
        for i in range(candidates):
            gain = popcount(a[i] & p) + popcount(b[i] & q) + popcount(c[i] & r) + popcount(d[i] & s)
            counts[i] = np.int32((counts[i] & kept) + gain)
    whole, stiffness = np.float32(narrowing * lack / budget * (1 - 1e-5)), np.float32((narrowing - 1) / budget)
    for i in range(candidates):
        useful = np.float32(min(counts[i], np.int32(lack)))
        flags[i] = useful > asking[i] * (whole - stiffness * useful)


@inlined
def _insert(trail: Trail, first: int, last: int, candidate: np.uint64, gain: int, rate: float) -> None:
    at = last
    while at > first and trail.rate[np.uint64(at - 1)] > rate:
        to, source = np.uint64(at), np.uint64(at - 1)
        trail.leader[to], trail.gain[to], trail.rate[to] = trail.leader[source], trail.gain[source], trail.rate[source]
        at -= 1
    trail.leader[at], trail.gain[at], trail.rate[at] = candidate, gain, rate


@inlined
def _descend(offers: Offers, trail: Trail, level: int, at: int) -> None:
    candidate = trail.leader[at]
    table = trail.packed if level >= trail.packed_at[0] else offers.bits
    for word in range(len(table)):
        trail.unwatched[level + 1, word] = trail.unwatched[level, word] & ~table[word, candidate]
    trail.lack[level + 1] = trail.lack[level] - trail.gain[at]
    trail.price[level + 1] = trail.price[level] + offers.cost[candidate]
    trail.upcoming[level + 1] = -1
    trail.depth[0] = level + 1


@inlined
def _ascend(offers: Offers, trail: Trail, level: int) -> None:
    for at in range(trail.first[level], trail.first[level + 1]):
        trail.asking[trail.leader[at]] = offers.cost[trail.leader[at]]
    trail.depth[0] = level - 1
    if trail.packed_at[0] == level:
        trail.packed_at[0] = UNPACKED
