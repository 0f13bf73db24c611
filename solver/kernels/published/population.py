"""The population of the four published genetic algorithms (GAs): how members are chosen, added and replaced.

A *chromosome* is a cover, stored as a list of sensors. Its *fitness* is its cost, so lower is fitter. The chromosomes
in the population are its *members*, and a new chromosome that equals a member is a *duplicate* and is discarded.

A run has two phases. *Seeding* fills the population with random covers. After that the GA is steady-state: it breeds
one *child* at a time, which replaces one member.

"GCG" is the GA of Carrabs, Cerulli, D'Ambrosio and Raiconi (2015) for partial coverage, whose paper is cited here.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NO_BITS, copy, random_below, uniform
from solver.kernels.compiler import inlined, part
from solver.kernels.partial_cover import cover_cost, mode_key
from solver.kernels.structures import ALL_MODES, Costs, PartialCover
from solver.tolerances import COST_TIE

# The indices of the counters in `Population.state`.
MEMBERS = 0  # how many members the population has
SEEDED = 1  # 0 while the population is being filled with random covers, and 1 once children are bred
STALE_CHILDREN = 2  # how many children, duplicates aside, have been bred since the best fitness last improved
DUPLICATES = 3  # how many new covers were in the population already; `GaLimits` says which ones count

# Passed in place of a member's index, to mean "no member".
NO_MEMBER = -1


class GaLimits(NamedTuple):
    """When a GA stops filling its first population, when its run ends, and which member a child replaces."""

    seeding_duplicates: int  # after this many duplicate covers, the first population is left as it is, even if not full
    seeding_in_a_row: bool  # whether `seeding_duplicates` counts only consecutive duplicates
    stale_children: int  # the run ends after this many children in a row, duplicates aside, set no new best fitness
    duplicates: int  # the run ends after this many consecutive children that were duplicates
    replace_worst: bool  # a child replaces the least fit member if True, and else a random member of the worse half


class Population(NamedTuple):
    """The members of one run of a GA, and the run's counters. Member m is the cover `modes[m, : sizes[m]]`."""

    modes: Array  # [member, place]: the member's sources, and then its relays
    sizes: Array  # [member]: how many sensors it has
    prices: Array  # [member]: its fitness, which is its cost plus any `size_penalty` given to `offer`
    keys: Array  # [member]: a hash of its sources and relays, by which duplicates are recognised
    ranking: Array  # the members' indices, fittest first
    state: Array  # the counters, at the indices MEMBERS, SEEDED, STALE_CHILDREN and DUPLICATES
    limits: GaLimits

    @staticmethod
    def empty(size: int, longest: int, limits: GaLimits) -> "Population":
        """Return a population without members, with room for `size` covers of up to `longest` sensors each."""
        return Population(
            modes=np.empty((size, longest), np.uint32),
            sizes=np.zeros(size, np.int64),
            prices=np.zeros(size),
            keys=np.zeros(size, np.uint64),
            ranking=np.arange(size),
            state=np.zeros(4, np.int64),
            limits=limits,
        )


@inlined
def is_finished(population: Population) -> bool:
    """Return whether the run is over, because one of its limits is reached or the population has under 2 covers.

    It is never over while the first population is still being built.
    """
    state = population.state
    limits = population.limits
    limit_reached = state[STALE_CHILDREN] >= limits.stale_children or state[DUPLICATES] >= limits.duplicates
    return state[SEEDED] != 0 and (limit_reached or state[MEMBERS] < 2)


@part
def offer(population: Population, costs: Costs, cover: PartialCover, size_penalty: float, random: Array) -> None:
    """Put `cover` into the GA's population unless it is there already, and update the counters that end the run.

    While the first population is being built (*seeding*), the cover is added to it (GCG, section 4.5). Afterwards it
    replaces a member, even a fitter one (GCG, Algorithm 3, lines 10 to 17). Its fitness is its cost + `size_penalty` *
    its number of sensors.
    """
    mode_count = cover.size[ALL_MODES]
    key = NO_BITS
    for place in range(mode_count):
        key += mode_key(cover.modes[place])
    if _has_key(population, key):
        _count_duplicate(population)
        return
    fitness = cover_cost(costs, cover) + size_penalty * mode_count
    if population.state[SEEDED]:
        _count_child(population, fitness)
        rank = _rank_to_replace(population, random)
    else:
        rank = population.state[MEMBERS]
        _count_seeded_member(population)
    member = population.ranking[rank]
    copy(cover.modes, population.modes[member], mode_count)
    population.sizes[member] = mode_count
    population.prices[member] = fitness
    population.keys[member] = key
    _restore_ranking(population, rank)


@inlined
def _has_key(population: Population, key: np.uint64) -> bool:
    for member in range(population.state[MEMBERS]):  # noqa: SIM110 (numba cannot compile `any` of a generator)
        if population.keys[member] == key:
            return True
    return False


@inlined
def _count_duplicate(population: Population) -> None:
    """Count a cover that the population has already. After too many, stop filling the first population."""
    state = population.state
    state[DUPLICATES] += 1
    if not state[SEEDED] and state[DUPLICATES] >= population.limits.seeding_duplicates:
        state[SEEDED] = 1
        state[DUPLICATES] = 0


@inlined
def _count_seeded_member(population: Population) -> None:
    """Count one more cover of the first population. If that is then full, let the breeding of children begin."""
    state = population.state
    state[MEMBERS] += 1
    if state[MEMBERS] == len(population.sizes):
        state[SEEDED] = 1
    if state[SEEDED] or population.limits.seeding_in_a_row:
        state[DUPLICATES] = 0


@inlined
def _count_child(population: Population, fitness: float) -> None:
    """Update the counters that end the run, for a child that is not a duplicate."""
    state = population.state
    state[DUPLICATES] = 0
    best_fitness = population.prices[population.ranking[0]]
    if fitness < best_fitness - COST_TIE:
        state[STALE_CHILDREN] = 0
    else:
        state[STALE_CHILDREN] += 1


@inlined
def _rank_to_replace(population: Population, random: Array) -> int:
    member_count = population.state[MEMBERS]
    worst_rank = member_count - 1
    if population.limits.replace_worst:
        return worst_rank
    return worst_rank - random_below(random, member_count // 2)


@inlined
def _restore_ranking(population: Population, rank: int) -> None:
    """Move the member at `rank`, whose fitness has changed, up or down until the ranking is sorted again."""
    ranking = population.ranking
    member = ranking[rank]
    fitness = population.prices[member]
    while rank > 0 and population.prices[ranking[rank - 1]] > fitness:
        ranking[rank] = ranking[rank - 1]
        rank -= 1
    while rank + 1 < population.state[MEMBERS] and population.prices[ranking[rank + 1]] < fitness:
        ranking[rank] = ranking[rank + 1]
        rank += 1
    ranking[rank] = member


@part
def tournament(population: Population, barred: int, fitter_wins: float, random: Array) -> int:
    """Choose a parent by a binary tournament (GCG, section 4.2), and return its index.

    Two different members are drawn, and the fitter of them wins with the probability `fitter_wins`. The member `barred`
    is never drawn; pass NO_MEMBER to bar none. If only one member can be drawn, it wins.
    """
    candidate_count = population.state[MEMBERS]
    if barred != NO_MEMBER:
        candidate_count -= 1
    first = random_below(random, candidate_count)
    second = first
    if candidate_count > 1:
        second = (first + 1 + random_below(random, candidate_count - 1)) % candidate_count
    first = _skip_barred(first, barred)
    second = _skip_barred(second, barred)
    second_is_fitter = population.prices[second] < population.prices[first]
    if fitter_wins >= 1 or uniform(random) < fitter_wins:
        return second if second_is_fitter else first
    return first if second_is_fitter else second


@inlined
def _skip_barred(index: int, barred: int) -> int:
    """Turn an index among the members other than `barred` into an index among all members."""
    if barred != NO_MEMBER and index >= barred:
        return index + 1
    return index
