"""Listing the covers below a price, for one layer without rewards. It can be paused at any node.

If a budget is to buy the targets that a node lacks, some sensor must offer them at no more than the average
price. Those *leaders* are the node's children, the best offer first, and each is left out of its later siblings'
subtrees. A node costs one vectorised pass of bit counts, so this wins where covers are short.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NONE, ONE, bit, lowest, popcount, random_below
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.partial_cover import append_cover, has_room
from solver.kernels.structures import CoverBuffer

LANES = 4  # words counted in one pass
BLOCK = 32  # candidates in one turn of a vectorised loop
UNPACKED = 2**30
_WORTH_PACKING = 48  # leaders, whose subtrees then repay a table of their own
_LEADER = 40  # eighths of a step that listing a leader costs, beyond sorting it in
_NODE = 60  # steps that a node costs beyond its pass


class Candidates(NamedTuple):
    """The candidates, from cheap to dear."""

    bits: Array  # [word, candidate], padded to multiples of LANES and of BLOCK
    cost: Array  # infinite in the padding
    mode: Array
    narrowing: float  # 1 lists every cover; above that, a leader must allow for overlap with those to follow
    stripe: int  # only this one of `stripes` equal shares of the tree is searched
    stripes: int


class Path(NamedTuple):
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
    packed: Array  # like `Candidates.bits`, for the targets that one node on the path has not watched
    packed_at: Array  # that node's level


@kernel
def search(listed: Candidates, path: Path, found: CoverBuffer, work: int) -> int:
    """Search until the tree is complete, `found` is full, or `work` is done. Returns the steps done."""
    done = 0
    while path.depth[0] >= 0 and done < work and has_room(found, len(path.chosen)):
        level = path.depth[0]
        if path.upcoming[level] < 0:
            done += _list_leaders(listed, path, level)
        at = path.upcoming[level]
        if at == path.first[level + 1]:
            _ascend(listed, path, level)
            continue
        path.upcoming[level] += 1
        path.asking[path.leader[at]] = np.inf
        complete = path.gain[at] == path.lack[level]
        shared = level == 1 or (level == 0 and complete)
        if shared and (path.leader[at] + level * path.upcoming[0]) % listed.stripes != listed.stripe:
            continue
        path.chosen[path.fixed + level] = listed.mode[path.leader[at]]
        if not complete:
            _descend(listed, path, level, at)
        elif path.price[level] + listed.cost[path.leader[at]] < path.cutoff[0]:
            append_cover(found, path.chosen, path.fixed + level + 1)
    return done


@kernel
def probe(listed: Candidates, path: Path, count: int, random: Array) -> float:
    """Estimate the steps of the whole search from `count` random paths (Knuth, 1975)."""
    total = float(_list_leaders(listed, path, 0) * count)
    for _ in range(count):
        level, width = 0, 1.0
        while path.first[level + 1] > path.first[level]:
            first, last = path.first[level], path.first[level + 1]
            at = first + random_below(random, last - first)
            width *= last - first
            if path.gain[at] == path.lack[level]:
                break
            for earlier in range(first, at + 1):
                path.asking[path.leader[earlier]] = np.inf
            _descend(listed, path, level, at)
            level += 1
            total += width * _list_leaders(listed, path, level)
        for above in range(level, -1, -1):
            _ascend(listed, path, above)
    path.depth[0], path.upcoming[0] = 0, -1
    return total / count


@inlined
def _list_leaders(listed: Candidates, path: Path, level: int) -> int:
    lack, budget = path.lack[level], path.cutoff[0] - path.price[level]
    affordable = 0
    for block in range(0, len(listed.cost), BLOCK):
        affordable += BLOCK * (listed.cost[np.uint64(block)] < budget)
    table = path.packed if level > path.packed_at[0] else listed.bits
    _flag_leaders(table, path, level, affordable, listed.narrowing)
    first = last = path.first[level]
    for block in range(0, affordable >> 3, BLOCK >> 3):
        for word in range(block, block + (BLOCK >> 3) if _any_flag(path.flag_words, block) else block):
            bits = path.flag_words[np.uint64(word)]
            while bits:
                candidate = np.uint64(8 * word + (lowest(bits) >> 3))
                bits &= bits - ONE
                gain, cost = min(path.counts[candidate], lack), listed.cost[candidate]
                if gain * budget > cost * lack and (gain == lack or cost + listed.cost[0] < budget):
                    _insert(path, first, last, candidate, gain, cost / gain)
                    last += 1
    path.upcoming[level], path.first[level + 1] = first, last
    steps = _NODE + affordable * len(table) // BLOCK + (last - first) * (last - first + _LEADER) // 8
    worth_packing = level > 0 and len(table) > LANES and last - first >= _WORTH_PACKING
    if worth_packing and _pack(listed, path, level, affordable):
        steps += 8 * LANES * affordable
    return steps


@inlined
def _any_flag(words: Array, first: int) -> bool:
    at = np.uint64(first)
    return (words[at] | words[at + ONE] | words[at + np.uint64(2)] | words[at + np.uint64(3)]) != 0


@part
def _pack(listed: Candidates, path: Path, level: int, candidates: int) -> bool:
    """If the node's unwatched targets fit into LANES words, give its subtree a table of those alone."""
    unwatched, count = path.unwatched[level], 0
    for word in unwatched:
        count += popcount(word)
    if count > 64 * LANES:
        return False
    for word in range(LANES):
        for i in range(candidates):
            path.packed[word, i] = NONE
    count = 0
    for word in range(len(unwatched)):
        bits = unwatched[word]
        while bits:
            source, target, old, new = listed.bits[word], path.packed[count >> 6], bits & ~(bits - ONE), bit(count)
            for i in range(candidates):
                target[i] |= new if source[i] & old else NONE
            bits ^= old
            count += 1
    for word in range(LANES):
        unwatched[word] = ~NONE
    path.packed_at[0] = level
    return True


@inlined
def _flag_leaders(table: Array, path: Path, level: int, candidates: int, narrowing: float) -> None:
    """In single precision, with a margin, so that every leader is flagged and few others are."""
    counts, asking, flags, unwatched = path.counts, path.asking, path.flags, path.unwatched[level]
    lack, budget = path.lack[level], path.cutoff[0] - path.price[level]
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
def _insert(path: Path, first: int, last: int, candidate: np.uint64, gain: int, rate: float) -> None:
    at = last
    while at > first and path.rate[np.uint64(at - 1)] > rate:
        to, source = np.uint64(at), np.uint64(at - 1)
        path.leader[to], path.gain[to], path.rate[to] = path.leader[source], path.gain[source], path.rate[source]
        at -= 1
    path.leader[at], path.gain[at], path.rate[at] = candidate, gain, rate


@inlined
def _descend(listed: Candidates, path: Path, level: int, at: int) -> None:
    candidate = path.leader[at]
    table = path.packed if level >= path.packed_at[0] else listed.bits
    for word in range(len(table)):
        path.unwatched[level + 1, word] = path.unwatched[level, word] & ~table[word, candidate]
    path.lack[level + 1] = path.lack[level] - path.gain[at]
    path.price[level + 1] = path.price[level] + listed.cost[candidate]
    path.upcoming[level + 1] = -1
    path.depth[0] = level + 1


@inlined
def _ascend(listed: Candidates, path: Path, level: int) -> None:
    for at in range(path.first[level], path.first[level + 1]):
        path.asking[path.leader[at]] = listed.cost[path.leader[at]]
    path.depth[0] = level - 1
    if path.packed_at[0] == level:
        path.packed_at[0] = UNPACKED
