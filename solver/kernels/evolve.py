"""The GA of `auto`: it improves one cover at a time, and may walk its own prices between covers."""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import ONE, below, copy, lowest, popcount, uniform
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.draft import force, has_room, load, nth_bit, price, random_watcher, recount, shelve, stage, take_out
from solver.kernels.operators import Repair, enrich, prune, repair
from solver.kernels.routing import Router, connect, favour
from solver.kernels.structures import Coverage, Draft, Shelf, Tariff


class Effort(NamedTuple):
    covers: int  # how many to make
    children: int  # bred for each cover
    entrants: int  # in the tournament for its first parent
    noise: float  # on the repair's choices
    heat: float  # how much dearer a child may be at first, as a share of the cost of a mode
    bar: float  # improvements below this price are kept, and not only the last


class Walk(NamedTuple):
    """After each cover, its sensors grow dearer and its items less rewarding, as in multiplicative weights."""

    step: float  # 0 keeps the prices fixed
    wear: Array  # [mode]: the share of a typical battery's life that the mode uses up
    mode_starts: Array  # [sensor]: its first source mode
    relief: Array  # [layer]: the share of its required watch time that a cover supplies
    pace: float  # the share of the lifetime that a cover supplies


@kernel
def evolve(
    coverage: Coverage,
    tariff: Tariff,
    draft: Draft,
    router: Router | None,
    population: Shelf,
    kept: Array,
    effort: Effort,
    walk: Walk,
    random: Array,
) -> None:
    """Append covers to `population`. `kept` is scratch space for the current parent and the best child."""
    parent, champion = kept[0], kept[1]
    for _ in range(effort.covers):
        size, current = _first_parent(coverage, tariff, draft, population, parent, effort.entrants, random)
        best_size, best = size, current
        copy(parent, champion, size)
        for child in range(effort.children):
            stage(coverage, draft, parent, size)
            typical = _cost(tariff, draft) / max(size, 1)
            ceiling = (
                current + 1e-14 - effort.heat * (1 - child / effort.children) * typical * math.log(1 - uniform(random))
            )
            shunned = _vary(coverage, tariff, draft, population, random) if size else -1
            if not size:
                recount(coverage, draft)
            # Pruning may yet take a little off, and rewards any amount.
            budget = np.inf if tariff.has_rewards else ceiling - _cost(tariff, draft) + 0.5 * typical
            if not repair(coverage, tariff, draft, Repair(shunned, effort.noise, budget), random):
                continue
            if tariff.has_rewards:
                enrich(coverage, tariff, draft, shunned, random)
            prune(coverage, tariff, draft)
            if price(tariff, draft) > ceiling:
                continue
            if router is not None:
                favour(coverage, router, parent, size, random)
                if not connect(coverage, tariff.cost, draft, router, ceiling - price(tariff, draft), random):
                    continue
            size, current = draft.size[1], price(tariff, draft)
            copy(draft.modes, parent, size)
            if current <= best + 1e-14:
                if current < best - 1e-12 and best < effort.bar:
                    shelve(population, champion, best_size)
                best_size, best = size, current
                copy(parent, champion, size)
        if not best_size or not has_room(population, best_size):
            return
        shelve(population, champion, best_size)
        if walk.step:
            load(coverage, draft, champion, 0, best_size)
            _walk(coverage, tariff, draft, walk)


@inlined
def _cost(tariff: Tariff, draft: Draft) -> float:
    total = 0.0
    for at in range(draft.size[0]):
        total += tariff.cost[draft.modes[at]]
    return total


@part
def _first_parent(
    coverage: Coverage, tariff: Tariff, draft: Draft, population: Shelf, kept: Array, entrants: int, random: Array
) -> tuple[int, float]:
    size, best = 0, np.inf
    for _ in range(entrants if population.length[0] else 0):
        member = below(random, population.length[0])
        first, last = population.starts[member], population.starts[member + 1]
        total = 0.0
        if tariff.has_rewards:
            load(coverage, draft, population.modes, first, last)
            total = price(tariff, draft)
        else:
            for at in range(first, last):
                total += tariff.cost[population.modes[at]]
        if total < best:
            size, best = last - first, total
            copy(population.modes[first:last], kept, size)
    return size, best


@part
def _vary(coverage: Coverage, tariff: Tariff, draft: Draft, population: Shelf, random: Array) -> int:
    """Open a hole in the draft around a guide, and return a mode that was taken out.

    The guide comes from a mate (crossover), or shares a target with a source of the draft (mutation).
    """
    guide = len(coverage.bits)
    if uniform(random) < 0.3 and population.length[0]:
        guide = population.modes[below(random, population.starts[population.length[0]])]
    if guide >= len(coverage.bits):
        anchor = draft.modes[below(random, draft.size[0])]
        # In a long cover, look where the cost is.
        for _ in range(below(random, 1 + draft.size[0] ** 2 // (draft.size[0] + 100))):
            other = draft.modes[below(random, draft.size[0])]
            anchor = other if tariff.cost[other] > tariff.cost[anchor] else anchor
        guide = random_watcher(coverage, _random_target(coverage, anchor, random), random)
    shunned = -1
    for _ in range(min(1 + below(random, 3), draft.size[0])):
        at = _most_overlapping(coverage, draft, guide, random)
        if shunned < 0:
            shunned = draft.modes[at]
        take_out(coverage, draft, at)
    recount(coverage, draft)
    if uniform(random) < 0.5 and guide != shunned:
        force(coverage, draft, guide)
    return shunned


@inlined
def _random_target(coverage: Coverage, mode: int, random: Array) -> int:
    words = coverage.bits.shape[1]
    word = below(random, words)
    while not coverage.bits[mode, word]:
        word = (word + 1) % words
    bits = coverage.bits[mode, word]
    return 64 * word + nth_bit(bits, below(random, popcount(bits)))


@inlined
def _most_overlapping(coverage: Coverage, draft: Draft, guide: int, random: Array) -> int:
    """The place of a source that shares many targets with the guide, or else of any source."""
    best, most = below(random, draft.size[0]), 0.0
    for at in range(draft.size[0]):
        mode = draft.modes[at]
        shared = 0
        for word in range(coverage.bits.shape[1]):
            shared += popcount(coverage.bits[mode, word] & coverage.bits[guide, word])
        if shared > most:
            score = shared * uniform(random)
            if score > most:
                best, most = at, score
    return best


@part
def _walk(coverage: Coverage, tariff: Tariff, draft: Draft, walk: Walk) -> None:
    sources = len(coverage.bits)
    for at in range(draft.size[1]):
        sensor = coverage.sensor[draft.modes[at]]
        factor = math.exp(min(walk.step * walk.wear[draft.modes[at]], 1.0))
        for mode in range(walk.mode_starts[sensor], walk.mode_starts[sensor + 1]):
            tariff.cost[mode] = min(tariff.cost[mode] * factor, 1e100)
        if len(tariff.cost) > sources:
            tariff.cost[sources + sensor] = min(tariff.cost[sources + sensor] * factor, 1e100)
    if tariff.has_rewards:
        words = coverage.bits.shape[1]
        wanting = math.exp(min(2 * walk.step * walk.pace, 1.0))
        for word in range(len(draft.watched)):
            served = wanting * math.exp(-min(walk.step * walk.relief[word // words], 1.0))
            bits = tariff.rewarded[word]
            while bits:
                item = 64 * word + lowest(bits)
                factor = served if draft.watched[word] & bits & ~(bits - ONE) else wanting
                tariff.reward[item] = min(tariff.reward[item] * factor, 1e100)
                bits &= bits - ONE
