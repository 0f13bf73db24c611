"""What the four published GAs share: a steady-state population without duplicates, and random operators."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NONE, copy, random_below, uniform
from solver.kernels.compiler import inlined, part
from solver.kernels.partial_cover import (
    add,
    cover_cost,
    is_redundant,
    mode_key,
    random_watcher,
    recount,
    reward_beyond,
    take_out,
    unwatched_item,
)
from solver.kernels.structures import Costs, Coverage, PartialCover

MEMBERS, SEEDED, STALE, REPEATS = range(4)  # the places in `Population.state`


class Limits(NamedTuple):
    seeding_repeats: int  # duplicates after which the first population is left short
    in_a_row: bool  # whether those must be consecutive
    stale: int  # children without a new best, after which the run ends
    repeats: int  # consecutive duplicates, likewise
    replace_worst: bool  # or else a random one of the worse half


class Population(NamedTuple):
    modes: Array  # [member, place]
    sizes: Array
    prices: Array
    keys: Array
    ranking: Array  # the members, fittest first
    state: Array
    limits: Limits

    @staticmethod
    def empty(size: int, longest: int, limits: Limits) -> "Population":
        modes = np.empty((size, longest), np.uint32)
        arrays = np.zeros(size, np.int64), np.zeros(size), np.zeros(size, np.uint64), np.arange(size)
        return Population(modes, *arrays, np.zeros(4, np.int64), limits)


@inlined
def is_finished(population: Population) -> bool:
    state, limits = population.state, population.limits
    exhausted = state[STALE] >= limits.stale or state[REPEATS] >= limits.repeats
    return state[SEEDED] != 0 and (exhausted or state[MEMBERS] < 2)


@part
def offer(population: Population, costs: Costs, partial: PartialCover, tie_weight: float, random: Array) -> None:
    """Add the cover unless it is a duplicate. Each of its modes adds `tie_weight` to its price."""
    state, limits = population.state, population.limits
    members, key = state[MEMBERS], NONE
    for at in range(partial.size[1]):
        key += mode_key(partial.modes[at])
    for member in range(members):
        if population.keys[member] == key:
            state[REPEATS] += 1
            if not state[SEEDED] and state[REPEATS] >= limits.seeding_repeats:
                state[SEEDED], state[REPEATS] = 1, 0
            return
    fitness = cover_cost(costs, partial) + tie_weight * partial.size[1]
    if state[SEEDED]:
        state[REPEATS] = 0
        state[STALE] = 0 if fitness < population.prices[population.ranking[0]] - 1e-14 else state[STALE] + 1
        rank = members - 1 - (0 if limits.replace_worst else random_below(random, members // 2))
    else:
        rank = members
        state[MEMBERS] += 1
        state[SEEDED] = state[MEMBERS] == len(population.sizes)
        if limits.in_a_row or state[SEEDED]:
            state[REPEATS] = 0
    member = population.ranking[rank]
    copy(partial.modes, population.modes[member], partial.size[1])
    population.sizes[member], population.prices[member], population.keys[member] = partial.size[1], fitness, key
    ranking, prices = population.ranking, population.prices
    while rank > 0 and prices[ranking[rank - 1]] > fitness:
        ranking[rank], rank = ranking[rank - 1], rank - 1
    while rank + 1 < state[MEMBERS] and prices[ranking[rank + 1]] < fitness:
        ranking[rank], rank = ranking[rank + 1], rank + 1
    ranking[rank] = member


@part
def tournament(population: Population, barred: int, fitter_wins: float, random: Array) -> int:
    """A binary tournament between two different members, other than `barred`."""
    members = population.state[MEMBERS] - (barred >= 0)
    first = random_below(random, members)
    second = (first + 1 + random_below(random, members - 1)) % members if members > 1 else first
    if barred >= 0:
        first, second = first + (first >= barred), second + (second >= barred)
    if population.prices[second] < population.prices[first]:
        first, second = second, first
    return first if fitter_wins >= 1 or uniform(random) < fitter_wins else second


@inlined
def holds(modes: Array, mode: int) -> bool:
    found = False
    for at in range(len(modes)):
        found |= modes[at] == mode
    return found


@part
def add_common(coverage: Coverage, partial: PartialCover, mother: Array, father: Array) -> None:
    """The AND crossover, on sources."""
    for mode in mother:
        if mode < len(coverage.bits) and holds(father, mode):
            add(coverage, partial, mode)


@part
def flip(coverage: Coverage, partial: PartialCover, mode: int) -> None:
    for at in range(partial.size[0]):
        if partial.modes[at] == mode:
            take_out(coverage, partial, at)
            recount(coverage, partial)
            return
    add(coverage, partial, mode)


@part
def fill_at_random(coverage: Coverage, partial: PartialCover, layer: int, spared: int, random: Array) -> None:
    """Add a random watcher of a random unwatched target until the layer has enough; `spared` only if it must."""
    while partial.lack[layer] > 0:
        item = unwatched_item(coverage, partial, layer, random)
        mode = random_watcher(coverage, item, random)
        while mode == spared and coverage.watcher_starts[item + 1] - coverage.watcher_starts[item] > 1:
            mode = random_watcher(coverage, item, random)
        add(coverage, partial, mode)


@part
def prune_at_random(
    coverage: Coverage, costs: Costs, partial: PartialCover, spared: int, thrifty: bool, random: Array
) -> None:
    """Switch off random redundant sources, `spared` last. If `thrifty`, keep those that pay for themselves."""
    while True:
        chosen, fallback, seen = -1, -1, 0
        for at in range(partial.size[0]):
            mode = partial.modes[at]
            if not is_redundant(coverage, partial, mode):
                continue
            if thrifty and reward_beyond(coverage, costs, mode, partial.twice) > costs.mode[mode]:
                continue
            if mode == spared:
                fallback = at
            else:
                seen += 1
                chosen = at if random_below(random, seen) == 0 else chosen
        if chosen < 0 and fallback < 0:
            return
        take_out(coverage, partial, chosen if chosen >= 0 else fallback)
        recount(coverage, partial)
