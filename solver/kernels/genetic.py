"""The GA of `auto`: it improves one cover at a time, and may update its own prices between covers."""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.bits import ONE, bit, copy, lowest, popcount, random_below, uniform
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.operators import Repair, enrich, prune, repair
from solver.kernels.partial_cover import (
    append_cover,
    cover_cost,
    force,
    has_room,
    load,
    load_sources,
    nth_bit,
    random_watcher,
    recount,
    take_out,
)
from solver.kernels.routing import Router, connect, favour
from solver.kernels.structures import Costs, Coverage, CoverBuffer, PartialCover
from solver.kernels.swaps import Swaps, anneal

_GUIDE_TAKEN = 0.5  # the share of children that must use their guide; the others only lose what overlaps it
_MOST_REMOVED = 3  # sources for one hole; a larger one is seldom filled as cheaply again
_PRUNABLE = 0.5  # of a typical mode's cost: what pruning may yet take off a repaired child
_LONG_COVER = 100  # sources from which nearly all of them are compared to find a dear one
_REWARD_GROWTH = 2.0  # rewards rise this much faster than prices, so that floors are met early in a batch


class Breeding(NamedTuple):
    covers: int  # how many to make
    children: int  # bred for each cover
    tournament: int  # covers compared to choose its first parent
    noise: float  # on the repair's choices
    temperature: float  # how much dearer a child may be at first, as a share of the cost of a mode
    keep_below: float  # improvements below this price are kept, and not only the last
    swaps: int = 0  # steps of local search on the best child
    crossover: float = 0.3  # the share of children whose guide comes from a mate


class WeightUpdate(NamedTuple):
    """After each cover, its sensors grow dearer and its items less rewarding, as in multiplicative weights."""

    learning_rate: float  # 0 keeps the prices fixed
    wear: Array  # [mode]: the share of a typical battery's life that the mode uses up
    mode_starts: Array  # [sensor]: its first source mode
    relief: Array  # [layer]: the share of its required watch time that a cover supplies
    share: float  # the share of the lifetime that a cover supplies


@kernel
def evolve(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    router: Router | None,
    swaps: Swaps | None,
    population: CoverBuffer,
    kept: Array,
    breeding: Breeding,
    update: WeightUpdate,
    random: Array,
) -> None:
    """Append covers to `population`. `kept` is scratch space for the current parent and the best child."""
    parent, champion = kept[0], kept[1]
    for _ in range(breeding.covers):
        size, current = _first_parent(coverage, costs, partial, population, parent, breeding.tournament, random)
        best_size, best = size, current
        copy(parent, champion, size)
        for child in range(breeding.children):
            load_sources(coverage, partial, parent, size)
            typical = _cost(costs, partial) / max(size, 1)
            ceiling = (
                current
                + 1e-14
                - breeding.temperature * (1 - child / breeding.children) * typical * math.log(1 - uniform(random))
            )
            shunned = _vary(coverage, costs, partial, population, breeding.crossover, random) if size else -1
            if not size:
                recount(coverage, partial)
            # Pruning may yet take a little off, and rewards any amount.
            budget = np.inf if costs.has_rewards else ceiling - _cost(costs, partial) + _PRUNABLE * typical
            if not repair(coverage, costs, partial, Repair(shunned, breeding.noise, budget), random):
                continue
            if costs.has_rewards:
                enrich(coverage, costs, partial, shunned, random)
            prune(coverage, costs, partial)
            if cover_cost(costs, partial) > ceiling:
                continue
            if router is not None:
                favour(coverage, router, parent, size, random)
                if not connect(coverage, costs.mode, partial, router, ceiling - cover_cost(costs, partial), random):
                    continue
            size, current = partial.size[1], cover_cost(costs, partial)
            copy(partial.modes, parent, size)
            if current <= best + 1e-14:
                if current < best - 1e-12 and best < breeding.keep_below:
                    append_cover(population, champion, best_size)
                best_size, best = size, current
                copy(parent, champion, size)
        if swaps is not None:  # noqa: SIM102 (numba drops this branch only if the test stands alone)
            if best_size and breeding.swaps:
                load(coverage, partial, champion, 0, best_size)
                best_size = anneal(coverage, costs, partial, swaps, champion, breeding.swaps, random)
        if not best_size or not has_room(population, best_size):
            return
        append_cover(population, champion, best_size)
        if update.learning_rate:
            load(coverage, partial, champion, 0, best_size)
            _update_weights(coverage, costs, partial, update)


@kernel
def immigrate(coverage: Coverage, costs: Costs, partial: PartialCover, covers: Ragged, update: WeightUpdate) -> None:
    """Update the weights for covers that were bred elsewhere."""
    for cover in range(len(covers.starts) - 1):
        load(coverage, partial, covers.values, covers.starts[cover], covers.starts[cover + 1])
        _update_weights(coverage, costs, partial, update)


@inlined
def _cost(costs: Costs, partial: PartialCover) -> float:
    total = 0.0
    for at in range(partial.size[0]):
        total += costs.mode[partial.modes[at]]
    return total


@part
def _first_parent(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    population: CoverBuffer,
    kept: Array,
    tournament: int,
    random: Array,
) -> tuple[int, float]:
    size, best = 0, np.inf
    for _ in range(tournament if population.length[0] else 0):
        member = random_below(random, population.length[0])
        first, last = population.starts[member], population.starts[member + 1]
        total = 0.0
        if costs.has_rewards:
            load(coverage, partial, population.modes, first, last)
            total = cover_cost(costs, partial)
        else:
            for at in range(first, last):
                total += costs.mode[population.modes[at]]
        if total < best:
            size, best = last - first, total
            copy(population.modes[first:last], kept, size)
    return size, best


@part
def _vary(
    coverage: Coverage, costs: Costs, partial: PartialCover, population: CoverBuffer, crossover: float, random: Array
) -> int:
    """Open a hole in the cover around a guide, and return a mode that was taken out.

    The guide comes from a mate (crossover), or shares a target with a source of the cover (mutation).
    """
    guide = len(coverage.bits)
    if uniform(random) < crossover and population.length[0]:
        guide = population.modes[random_below(random, population.starts[population.length[0]])]
    if guide >= len(coverage.bits):
        anchor = partial.modes[random_below(random, partial.size[0])]
        # In a long cover, look where the cost is.
        for _ in range(random_below(random, 1 + partial.size[0] ** 2 // (partial.size[0] + _LONG_COVER))):
            other = partial.modes[random_below(random, partial.size[0])]
            anchor = other if costs.mode[other] > costs.mode[anchor] else anchor
        target = _random_target(coverage, anchor, random)  # it has no watchers if they are too few for its depth
        guide = random_watcher(coverage, target, random) if coverage.reachable[target >> 6] & bit(target) else anchor
    shunned = -1
    for _ in range(min(1 + random_below(random, _MOST_REMOVED), partial.size[0])):
        at = _most_overlapping(coverage, partial, guide, random)
        if shunned < 0:
            shunned = partial.modes[at]
        take_out(coverage, partial, at)
    recount(coverage, partial)
    if uniform(random) < _GUIDE_TAKEN and guide != shunned:
        force(coverage, partial, guide)
    return shunned


@inlined
def _random_target(coverage: Coverage, mode: int, random: Array) -> int:
    words = coverage.bits.shape[1]
    word = random_below(random, words)
    while not coverage.bits[mode, word]:
        word = (word + 1) % words
    bits = coverage.bits[mode, word]
    return 64 * word + nth_bit(bits, random_below(random, popcount(bits)))


@inlined
def _most_overlapping(coverage: Coverage, partial: PartialCover, guide: int, random: Array) -> int:
    """The place of a source that shares many targets with the guide, or else of any source."""
    best, most = random_below(random, partial.size[0]), 0.0
    for at in range(partial.size[0]):
        mode = partial.modes[at]
        shared = 0
        for word in range(coverage.bits.shape[1]):
            shared += popcount(coverage.bits[mode, word] & coverage.bits[guide, word])
        if shared > most:
            score = shared * uniform(random)
            if score > most:
                best, most = at, score
    return best


@part
def _update_weights(coverage: Coverage, costs: Costs, partial: PartialCover, update: WeightUpdate) -> None:
    sources = len(coverage.bits)
    for at in range(partial.size[1]):
        sensor = coverage.sensor[partial.modes[at]]
        factor = math.exp(min(update.learning_rate * update.wear[partial.modes[at]], 1.0))
        for mode in range(update.mode_starts[sensor], update.mode_starts[sensor + 1]):
            costs.mode[mode] = min(costs.mode[mode] * factor, 1e100)
        if len(costs.mode) > sources:
            costs.mode[sources + sensor] = min(costs.mode[sources + sensor] * factor, 1e100)
    if costs.has_rewards:
        words = coverage.bits.shape[1]
        wanting = math.exp(min(_REWARD_GROWTH * update.learning_rate * update.share, 1.0))
        for word in range(len(partial.watched)):
            served = wanting * math.exp(-min(update.learning_rate * update.relief[word // words], 1.0))
            bits = costs.rewarded[word]
            while bits:
                item = 64 * word + lowest(bits)
                factor = served if partial.watched[word] & bits & ~(bits - ONE) else wanting
                costs.reward[item] = min(costs.reward[item] * factor, 1e100)
                bits &= bits - ONE
