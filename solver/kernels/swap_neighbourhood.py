"""The moves of the GA's local search: what may replace one of a cover's sensors, and a random draw among the options.

A *mode* here is a sensor with its power and direction. The *distance* between two modes is the number of targets that
exactly one of them watches. A mode's *candidates* are the modes that watch one of a few of its targets, and its
*neighbours* are the mode itself and the candidates nearest to it. `draw_neighbour` scores all neighbours in vectorised
passes, and draws one with a probability proportional to exp(score / temperature). solver/kernels/swaps.py runs the
search.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NO_BITS, ONE, lowest, popcount, random_below, signed
from solver.kernels.compiler import inlined, part
from solver.kernels.penalties import Penalties
from solver.kernels.structures import NO_MODE, Costs, Coverage, PartialCover

# The local search may replace a mode (a sensor with its power and direction) by one of its *neighbours*: the modes
# whose targets are most like its own. This is their number, the mode itself included. With half as many, a move is no
# quicker and the search finds less.
NEIGHBOURS = 64

# When a mode's neighbours are chosen, modes that differ from it in this many targets or more count as equally distant.
FARTHEST = 255

# A mode's neighbours are sought only among the modes that watch one of at most this many of its targets. A mode that
# shares two thirds of its targets is then missed once in about 80 times.
_SAMPLED_TARGETS = 4

# To find the best neighbour with one vectorised maximum, its score and its index are packed into a 32-bit integer.
# The index takes this many low bits, which leaves 23 bits and a sign for the score.
_INDEX_BITS = 8

# A score is multiplied by this before it is truncated to an integer and packed with the neighbour's index.
_SCORE_SCALE = 2.0**18

# A higher score is lowered to this before it is packed, so that score * _SCORE_SCALE fits into 23 bits.
_MAX_SCORE = 30


class Swaps(NamedTuple):
    """The settings, state and scratch space of the GA's local search. The state lasts from one cover to the next.

    A *source mode* is a sensor with the power and direction at which it watches targets. A *layer* is one coverage
    requirement, such as a family's quota, and an *item* is a target as counted in one layer. A *unit cost* is (the
    total cost of the sensors in the search's starting cover) / (the number of targets that a cover must watch). A
    mode's *neighbours* are the NEIGHBOURS modes whose targets are most like its own. They are found when first needed,
    and until then the mode's rows of `neighbours`, `bits` and `reach` are not filled in.
    """

    temperature: float  # in unit costs; a neighbour is drawn with a probability proportional to exp(score / this)
    penalties: Penalties
    neighbours: Array  # [source mode, neighbour]: the neighbour's mode; neighbour 0 is the mode itself
    bits: Array  # [source mode, word, neighbour]: the bitset of the neighbour's targets
    reach: Array  # [source mode, word]: the bitset of the targets that any of the mode's neighbours watches
    known: Array  # [source mode]: whether the mode's neighbours have been found
    # [1]: the remaining budget for finding neighbours, counted in comparisons of 64-bit words. Once it is spent, a move
    # that needs unknown neighbours is skipped, until the caller refills it.
    allowance: Array
    noise: Array  # [draw]: standard Gumbel random numbers; each move uses NEIGHBOURS consecutive ones
    candidates: Array  # [candidate]: scratch; the modes among which the neighbours of one mode are sought
    distance: Array  # [candidate]: scratch; in how many targets it differs from that mode
    listed_for: Array  # [source mode]: the last mode whose search for candidates met it, or NO_MODE; prevents repeats
    histogram: Array  # [FARTHEST + 1]: scratch; the number of candidates at each distance
    gain: Array  # [neighbour]: scratch; how many more items of one layer the cover would watch with the neighbour
    score: Array  # [neighbour]: scratch; how good the neighbour is, as a share of the starting cover's total cost


@inlined
def draw_neighbour(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    swaps: Swaps,
    mode: int,
    is_leaving: bool,
    cost_scale: float,
    random: Array,
) -> int:
    """Draw a neighbour of `mode` to switch on: in place of `mode` if `is_leaving`, and otherwise as an addition.

        score = (penalties that the neighbour avoids + rewards that it earns - its cost) / cost_scale

    A mode is a sensor with its power and direction. A neighbour is a mode with similar targets, and a penalty is
    charged for each target that the cover is short of. The draw is a heat-bath draw, with probabilities proportional to
    exp(score / temperature). It uses the Gumbel-max trick: add temperature * (Gumbel noise) to each score, and take the
    highest. If no noisy score is positive, it is better to switch nothing on, and the result is NO_MODE. The neighbours
    of `mode` must have been found.
    """
    unit_cost = 1 / coverage.need[0]  # the mean cost of one target, as a share of cost_scale
    per_cost = 1 / cost_scale
    temperature = np.float32(swaps.temperature * unit_cost)
    first_draw = np.uint64(random_below(random, len(swaps.noise) - NEIGHBOURS))
    for i in range(NEIGHBOURS):
        cost = np.float32(costs.mode[swaps.neighbours[mode, i]] * per_cost)
        swaps.score[i] = temperature * swaps.noise[first_draw + np.uint64(i)] - cost
    for i in range(coverage.layers.shape[1]):
        layer = coverage.layers[mode, i]
        penalty = swaps.penalties.penalty[layer] * unit_cost
        _score_layer(coverage, costs, partial, swaps, mode, is_leaving, layer, penalty, per_cost)
    return _best_neighbour(swaps, mode)


@inlined
def _score_layer(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    swaps: Swaps,
    mode: int,
    is_leaving: bool,
    layer: int,
    penalty: float,
    per_cost: float,
) -> None:
    """Add to the score of each neighbour of `mode` the worth of the targets that it would gain for one requirement.

    A neighbour is a sensor, with its power and direction, that the local search may switch on. `layer` is the coverage
    requirement. Every gained target is worth its reward (a dual price) * per_cost. If all targets must be watched, a
    gained target is also worth penalty * (its weight in `swaps.penalties`). Otherwise the gained targets together are
    also worth penalty * min(their number, the number still needed).
    """
    words = coverage.bits.shape[1]
    needs_all = coverage.need[layer] == coverage.targets
    weighted_penalty = penalty if needs_all else 0.0
    lack = partial.lack[layer]
    for i in range(NEIGHBOURS):
        swaps.gain[i] = 0
    for word in range(words):
        item_word = layer * words + word
        leaving_targets = coverage.bits[mode, word] if is_leaving else NO_BITS
        lost = leaving_targets & partial.watched[item_word] & ~partial.spare[item_word]
        lack += popcount(lost)
        gainable = (~partial.watched[item_word] | lost) & swaps.reach[mode, word]
        if len(partial.below) and not needs_all:
            # A target may need several watchers, so a neighbour gains only targets that would be one watcher short.
            one_short = partial.below[len(partial.below) - 1, item_word] & ~leaving_targets
            gainable &= lost | one_short
        if gainable and not needs_all:
            for i in range(NEIGHBOURS):
                swaps.gain[i] += popcount(swaps.bits[mode, word, i] & gainable)
        # Targets that have a weight or a reward differ in worth, so they are scored one at a time.
        pending = gainable if needs_all else gainable & costs.rewarded[item_word]
        while pending:
            item = 64 * item_word + lowest(pending)
            item_bit = pending & ~(pending - ONE)
            worth = np.float32(costs.reward[item] * per_cost + weighted_penalty * swaps.penalties.weight[item])
            for i in range(NEIGHBOURS):
                swaps.score[i] += worth if swaps.bits[mode, word, i] & item_bit else np.float32(0)
            pending ^= item_bit
    useful_gain = np.int32(max(lack, 0))
    for i in range(NEIGHBOURS):
        swaps.score[i] += np.float32(penalty) * np.float32(min(np.int32(swaps.gain[i]), useful_gain))


@inlined
def _best_neighbour(swaps: Swaps, mode: int) -> int:
    """The neighbour of `mode` with the highest score, or NO_MODE if no score is positive.

    Each score is packed into an integer, above the neighbour's index. The processor can then find the highest with
    vector instructions, which it could not do for a loop that kept the best index in a variable of its own.
    """
    best = np.int32(0)
    for i in range(NEIGHBOURS):
        clipped = max(min(swaps.score[i], np.float32(_MAX_SCORE)), np.float32(-1))
        scaled = np.int32(clipped * np.float32(_SCORE_SCALE))
        best = max(best, np.int32(scaled << np.int32(_INDEX_BITS) | np.int32(i)))
    index_mask = (1 << _INDEX_BITS) - 1
    if best <= index_mask:
        return NO_MODE
    return signed(swaps.neighbours[mode, best & index_mask])


@part
def find_neighbours(coverage: Coverage, swaps: Swaps, mode: int) -> None:
    """Find the neighbours of `mode`, and fill in its rows of `swaps.neighbours`, `swaps.bits` and `swaps.reach`.

    A mode is a sensor with its power and direction. Its neighbours are the mode itself, and those of its candidates
    that differ from it in the fewest targets. If there are too few, the mode itself fills the rest of the row. The work
    is taken off `swaps.allowance`.
    """
    words = coverage.bits.shape[1]
    count = _list_candidates(coverage, swaps, mode)
    for distance in range(FARTHEST + 1):
        swaps.histogram[distance] = 0
    for candidate in range(count):
        distance = 0
        for word in range(words):
            distance += popcount(coverage.bits[swaps.candidates[candidate], word] ^ coverage.bits[mode, word])
        swaps.distance[candidate] = min(distance, FARTHEST)
        swaps.histogram[min(distance, FARTHEST)] += 1
    swaps.allowance[0] -= count * words

    max_distance, ties_wanted = _neighbourhood_radius(swaps)
    for i in range(NEIGHBOURS):
        swaps.neighbours[mode, i] = mode
    found = 1
    # The scan starts at a place that differs from mode to mode, so that ties do not always go to the same candidates.
    first = mode % max(count, 1)
    for offset in range(count):
        candidate = first + offset if first + offset < count else first + offset - count
        distance = swaps.distance[candidate]
        if distance < max_distance or (distance == max_distance and ties_wanted > 0):
            ties_wanted -= distance == max_distance
            swaps.neighbours[mode, found] = swaps.candidates[candidate]
            found += 1
    for word in range(words):
        for i in range(NEIGHBOURS):
            swaps.bits[mode, word, i] = coverage.bits[swaps.neighbours[mode, i], word]
            swaps.reach[mode, word] |= swaps.bits[mode, word, i]
    swaps.known[mode] = True


@inlined
def _list_candidates(coverage: Coverage, swaps: Swaps, mode: int) -> int:
    """List in `swaps.candidates` the modes that may become neighbours of `mode`, and return how many they are.

    They are the watchers of a few of its targets, evenly spaced in the targets' order. If those are too few to fill a
    row of neighbours, the modes that follow `mode` in number are added.
    """
    words = coverage.bits.shape[1]
    target_count = 0
    for word in range(words):
        target_count += popcount(coverage.bits[mode, word])
    spacing = (target_count + _SAMPLED_TARGETS - 1) // _SAMPLED_TARGETS

    swaps.listed_for[mode] = mode
    count = 0
    rank = 0
    for word in range(words):
        targets = coverage.bits[mode, word]
        while targets:
            if rank % spacing == 0:
                target = 64 * word + lowest(targets)
                for other in coverage.watchers[coverage.watcher_starts[target] : coverage.watcher_starts[target + 1]]:
                    count = _list_candidate(coverage, swaps, mode, other, count)
            targets &= targets - ONE
            rank += 1

    mode_count = len(coverage.bits)
    for offset in range(1, mode_count):
        if count >= NEIGHBOURS - 1:
            break
        count = _list_candidate(coverage, swaps, mode, np.uint32((mode + offset) % mode_count), count)
    return count


@inlined
def _list_candidate(coverage: Coverage, swaps: Swaps, mode: int, other: np.uint32, count: int) -> int:
    """Append `other` to the `count` candidates of `mode`, and return their new number.

    It is left out if it is listed already, or if it counts for another family's quota than `mode` does.
    """
    # Each row of `coverage.layers` lists the requirements that a mode counts towards. The rows differ only in their
    # last entry, which is the requirement of the sensor's family if families have their own.
    last = coverage.layers.shape[1] - 1
    is_new = (swaps.listed_for[other] != mode) & (coverage.layers[other, last] == coverage.layers[mode, last])
    swaps.listed_for[other] = mode
    swaps.candidates[count] = other  # overwritten by the next one unless it is new; an `if` would be mispredicted
    return count + is_new


@inlined
def _neighbourhood_radius(swaps: Swaps) -> tuple[int, int]:
    """Find how far the NEIGHBOURS - 1 nearest candidates extend, from `swaps.histogram`.

    Returns their greatest distance, and how many candidates at exactly that distance are needed to make up the number.
    """
    max_distance = 0
    wanted = NEIGHBOURS - 1
    while max_distance < FARTHEST and swaps.histogram[max_distance] < wanted:
        wanted -= swaps.histogram[max_distance]
        max_distance += 1
    return max_distance, wanted
