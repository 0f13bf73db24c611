"""Simulated annealing on one cover: swap a source for one of the modes most like it, by a heat-bath draw.

All of a source's neighbours are scored in one vectorised pass. A cover may lack targets on the way, at a penalty.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NONE, ONE, copy, lowest, popcount, random_below
from solver.kernels.compiler import inlined, part
from solver.kernels.partial_cover import (
    add,
    cover_cost,
    lacking_layer,
    random_watcher,
    recount,
    take_out,
    unwatched_item,
)
from solver.kernels.structures import Costs, Coverage, PartialCover

NEIGHBOURS = 64  # half as many make a step no quicker, and find less
FARTHEST = 255  # targets in which two modes differ; beyond this they are all equally unlike
_BARRED = 2**30  # the distance of a mode that is no candidate
_ADDING = 16  # one step in so many offers a further source, as few of those are taken
_ADAPTING = 0.02  # of a penalty after each cover, slowly enough to average over many
_RESOLUTION = 2.0**18  # of scores, for each cover's cost; they must fit 23 bits


class Swaps(NamedTuple):
    temperature: float  # in targets
    weighting: float  # how much an item gains on the others for each step in which it is missed
    valid: float  # the share of the steps that should end on a valid cover
    table: Array  # [word, mode]: its targets
    neighbours: Array  # [mode, i], itself first; filled when first needed, like the next two
    bits: Array  # [mode, word, i]: their targets
    reach: Array  # [mode, word]: the targets of any of them
    known: Array  # [mode]
    allowance: Array  # words that may still be compared to find neighbours, before the next look at the clock
    penalty: Array  # [layer]: for a lacking target, as a multiple of what a cover pays for each
    weight: Array  # [item]: its own factor on that, in a layer that needs all its targets
    noise: Array  # Gumbel draws
    distance: Array  # the rest is scratch space
    histogram: Array
    gain: Array
    score: Array
    met: Array


@part
def anneal(
    coverage: Coverage, costs: Costs, partial: PartialCover, swaps: Swaps, best: Array, steps: int, random: Array
) -> int:
    """Start from the valid cover in `partial`, and leave the cheapest in `best`. Returns its size."""
    size, least, cost = partial.size[0], cover_cost(costs, partial), 1e-100
    copy(partial.modes, best, size)
    for at in range(size):
        cost += costs.mode[partial.modes[at]]
    for layer in range(len(swaps.met)):
        swaps.met[layer] = 0
    for step in range(steps):
        lacking, at = lacking_layer(partial), random_below(random, partial.size[0])
        mode: Any = np.int64(partial.modes[at])
        if step % _ADDING == _ADDING - 1 and lacking >= 0:
            at, mode = (
                -1,
                np.int64(random_watcher(coverage, unwatched_item(coverage, partial, lacking, random), random)),
            )
        if not swaps.known[mode]:
            if swaps.allowance[0] <= 0:
                continue
            swaps.allowance[0] -= swaps.table.size
            _find_neighbours(coverage, swaps, mode)
        other = _draw(coverage, costs, partial, swaps, mode, at >= 0, cost, random)
        free = other >= 0 and not partial.on[coverage.sensor[other]]
        if at < 0:
            if free:
                add(coverage, partial, other)
        elif other != mode and (free or (other < 0 < partial.size[0] - 1) or _turns(coverage, mode, other)):
            take_out(coverage, partial, at)
            recount(coverage, partial)
            if other >= 0:
                add(coverage, partial, other)
            if lacking_layer(partial) < 0 and cover_cost(costs, partial) < least - 1e-14:
                size, least = partial.size[0], cover_cost(costs, partial)
                copy(partial.modes, best, size)
        _note_lacks(coverage, partial, swaps)
    _adapt(coverage, swaps, steps)
    return size


@inlined
def _turns(coverage: Coverage, mode: int, other: int) -> bool:
    return other >= 0 and coverage.sensor[other] == coverage.sensor[mode]


@inlined
def _draw(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    swaps: Swaps,
    mode: int,
    leaving: bool,
    cost: float,
    random: Array,
) -> int:
    """A neighbour of `mode` to switch on, or -1 for none, by the Gumbel-max trick. Scores are shares of `cost`."""
    words, gain, score = coverage.bits.shape[1], swaps.gain, swaps.score
    unit, scale = 1 / coverage.need[0], 1 / cost
    heat, draws = np.float32(swaps.temperature * unit), np.uint64(random_below(random, len(swaps.noise) - NEIGHBOURS))
    for i in range(NEIGHBOURS):
        score[i] = heat * swaps.noise[draws + np.uint64(i)] - np.float32(costs.mode[swaps.neighbours[mode, i]] * scale)
    for place in range(coverage.layers.shape[1]):
        layer = coverage.layers[mode, place]
        lack, whole, penalty = (
            partial.lack[layer],
            coverage.need[layer] == coverage.targets,
            swaps.penalty[layer] * unit,
        )
        for i in range(NEIGHBOURS):
            gain[i] = 0
        for word in range(words):
            at = layer * words + word
            own = coverage.bits[mode, word] & partial.watched[at] & ~partial.twice[at] if leaving else NONE
            lack += popcount(own)
            hole = (~partial.watched[at] | own) & swaps.reach[mode, word]
            if len(partial.below) and not whole:  # only the items that are one source short
                hole &= own | (
                    partial.below[len(partial.below) - 1, at] & ~(coverage.bits[mode, word] if leaving else NONE)
                )
            if hole and not whole:
                for i in range(NEIGHBOURS):
                    gain[i] += popcount(swaps.bits[mode, word, i] & hole)
            hole &= ~NONE if whole else costs.rewarded[at]
            while hole:
                item, one = 64 * at + lowest(hole), hole & ~(hole - ONE)
                worth = np.float32(costs.reward[item] * scale + whole * penalty * swaps.weight[item])
                for i in range(NEIGHBOURS):
                    score[i] += worth if swaps.bits[mode, word, i] & one else np.float32(0)
                hole ^= one
        most, each = np.int32(max(lack, 0)), np.float32(penalty)
        for i in range(NEIGHBOURS):
            score[i] += each * np.float32(min(np.int32(gain[i]), most))
    top = np.int32(0)
    for i in range(NEIGHBOURS):
        level = np.int32(max(min(score[i], np.float32(30)), np.float32(-1)) * np.float32(_RESOLUTION))
        top = max(top, np.int32(level << np.int32(8) | np.int32(i)))
    return np.int64(swaps.neighbours[mode, top & 255]) if top > 255 else -1  # type: ignore[return-value]


@inlined
def _note_lacks(coverage: Coverage, partial: PartialCover, swaps: Swaps) -> None:
    words = coverage.bits.shape[1]
    for layer in range(len(swaps.met)):
        swaps.met[layer] += partial.lack[layer] <= 0
        if partial.lack[layer] > 0 and coverage.need[layer] == coverage.targets:
            for word in range(layer * words, (layer + 1) * words):
                missed = coverage.reachable[word] & ~partial.watched[word]
                while missed:
                    swaps.weight[64 * word + lowest(missed)] += swaps.weighting
                    missed &= missed - ONE


@inlined
def _adapt(coverage: Coverage, swaps: Swaps, steps: int) -> None:
    """Move each penalty towards the share of valid steps that is wanted, and keep the weights' mean at 1."""
    wanted = swaps.valid ** (1 / len(swaps.met))
    for layer in range(len(swaps.met)):
        change = max(-1.0, 1 - swaps.met[layer] / (steps * wanted))
        swaps.penalty[layer] = min(max(swaps.penalty[layer] * math.exp(_ADAPTING * change), 1e-2), 1e3)
        if coverage.need[layer] == coverage.targets:
            first, total = 64 * layer * coverage.bits.shape[1], 0.0
            for item in range(first, first + coverage.targets):
                total += swaps.weight[item]
            for item in range(first, first + coverage.targets):
                swaps.weight[item] *= coverage.targets / total


@part
def _find_neighbours(coverage: Coverage, swaps: Swaps, mode: int) -> None:
    """The modes of the same layers that differ in the fewest targets, by a counting sort."""
    distance, histogram, last = swaps.distance, swaps.histogram, coverage.layers.shape[1] - 1
    for other in range(len(distance)):
        distance[other] = 0 if coverage.layers[other, last] == coverage.layers[mode, last] else _BARRED
    for word in range(len(swaps.table)):
        own = coverage.bits[mode, word]
        for other in range(len(distance)):
            distance[other] += popcount(swaps.table[word, other] ^ own)
    distance[mode] = _BARRED
    for far in range(FARTHEST + 1):
        histogram[far] = 0
    for other in range(len(distance)):
        histogram[min(distance[other], FARTHEST)] += distance[other] < _BARRED
    limit, room = 0, NEIGHBOURS - 1
    while limit < FARTHEST and histogram[limit] < room:
        room -= histogram[limit]
        limit += 1
    for i in range(NEIGHBOURS):
        swaps.neighbours[mode, i] = mode
    count = 1
    for step in range(len(distance)):  # from the mode on, so that ties favour nobody
        other = mode + step - len(distance) * (mode + step >= len(distance))
        far = min(distance[other], FARTHEST)
        if distance[other] < _BARRED and (far < limit or (far == limit and room > 0)):
            room -= far == limit
            swaps.neighbours[mode, count] = other
            count += 1
    for word in range(len(swaps.table)):
        for i in range(NEIGHBOURS):
            swaps.bits[mode, word, i] = coverage.bits[swaps.neighbours[mode, i], word]
            swaps.reach[mode, word] |= swaps.bits[mode, word, i]
    swaps.known[mode] = True
