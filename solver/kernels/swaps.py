"""The GA's local search: simulated annealing on one cover, at a constant temperature.

A *move* swaps a random source for one of its *neighbours*, which are the modes whose targets are most like its own, or
for nothing. solver/kernels/swap_neighbourhood.py finds the neighbours and draws among them.

On its way the search may leave a layer short of items, and pays a penalty for each lacking item. The penalties adapt so
that a set share of the moves ends on a cover. In a layer that needs all its items, each item also has a weight, which
multiplies its penalty and grows while the item is unwatched.
"""

import math

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import ONE, copy, lowest, random_below
from solver.kernels.compiler import inlined, part
from solver.kernels.partial_cover import (
    add,
    cover_cost,
    lacking_layer,
    random_watcher,
    recount,
    remove_at,
    unwatched_item,
)
from solver.kernels.structures import NO_MODE, SOURCES, Costs, Coverage, PartialCover
from solver.kernels.swap_neighbourhood import FARTHEST, NEIGHBOURS, Swaps, draw_neighbour, find_neighbours
from solver.tolerances import COST_TIE, TINY

__all__ = ["FARTHEST", "NEIGHBOURS", "Swaps", "anneal"]

# Once in this many moves, if the cover watches too few targets, the local search tries to add a source instead of
# swapping one. Few additions are accepted, so they are seldom tried.
_ADDITION_INTERVAL = 16

# Each coverage requirement has a penalty for every target that the cover is short of. After each local search, that
# penalty is multiplied or divided by at most exp(this). The rate is low, so that the penalty reflects many searches.
_PENALTY_ADAPTATION_RATE = 0.02

# The least penalty for a missing target, as a multiple of what a cover pays for each target that it needs.
_MIN_PENALTY = 0.01

# The greatest penalty for a missing target, as a multiple of what a cover pays for each target that it needs.
_MAX_PENALTY = 1000.0


@part
def anneal(
    coverage: Coverage, costs: Costs, partial: PartialCover, swaps: Swaps, best: Array, moves: int, random: Array
) -> int:
    """Try `moves` moves of local search, starting from the cover in `partial`, which must have no relays.

    Writes into `best` the cheapest cover among the first one and those that a swap led to, and returns its number of
    modes. `partial` is left in the search's last state, which may watch too few targets. The penalties for missing
    targets in `swaps` are adapted.
    """
    best_size = partial.size[SOURCES]
    best_cost = cover_cost(costs, partial)
    copy(partial.modes, best, best_size)
    cost_scale = TINY
    for position in range(best_size):
        cost_scale += costs.mode[partial.modes[position]]
    for layer in range(len(swaps.met)):
        swaps.met[layer] = 0

    for move in range(moves):
        # A mode's neighbours are the modes with the most similar targets. A swap draws among the neighbours of a random
        # source. An addition draws among the neighbours of a mode that watches a random unwatched target.
        layer = lacking_layer(partial)
        position = random_below(random, partial.size[SOURCES])
        mode: int = np.int64(partial.modes[position])  # type: ignore[assignment]
        is_swap = move % _ADDITION_INTERVAL != _ADDITION_INTERVAL - 1 or layer < 0
        if not is_swap:
            item = unwatched_item(coverage, partial, layer, random)
            mode = np.int64(random_watcher(coverage, item, random))  # type: ignore[assignment]
        if not swaps.known[mode]:
            if swaps.allowance[0] <= 0:
                continue
            swaps.allowance[0] -= swaps.table.size
            find_neighbours(coverage, swaps, mode)
        entering = draw_neighbour(coverage, costs, partial, swaps, mode, is_swap, cost_scale, random)

        if not is_swap:
            if entering != NO_MODE and not partial.on[coverage.sensor[entering]]:
                add(coverage, partial, entering)
        elif _can_swap(coverage, partial, mode, entering):
            remove_at(coverage, partial, position)
            recount(coverage, partial)
            if entering != NO_MODE:
                add(coverage, partial, entering)
            if lacking_layer(partial) < 0:
                cost = cover_cost(costs, partial)
                if cost < best_cost - COST_TIE:
                    best_size = partial.size[SOURCES]
                    best_cost = cost
                    copy(partial.modes, best, best_size)
        _record_lacks(coverage, partial, swaps)

    _adapt_penalties(coverage, swaps, moves)
    return best_size


@inlined
def _can_swap(coverage: Coverage, partial: PartialCover, leaving: int, entering: int) -> bool:
    """Whether the swap changes the cover, leaves it at least one source, and gives no sensor two modes."""
    if entering == NO_MODE:
        return partial.size[SOURCES] > 1
    sensor = coverage.sensor[entering]
    return entering != leaving and (not partial.on[sensor] or sensor == coverage.sensor[leaving])


@inlined
def _record_lacks(coverage: Coverage, partial: PartialCover, swaps: Swaps) -> None:
    """After a move, add 1 to `swaps.met` for each coverage requirement (layer) that the cover meets.

    If an unmet requirement asks for all targets, add `swaps.weighting` to the weight of each unwatched one. That weight
    multiplies the penalty for leaving the target unwatched.
    """
    words = coverage.bits.shape[1]
    for layer in range(len(swaps.met)):
        is_met = partial.lack[layer] <= 0
        swaps.met[layer] += is_met
        if not is_met and coverage.need[layer] == coverage.targets:
            for item_word in range(layer * words, (layer + 1) * words):
                unwatched = coverage.reachable[item_word] & ~partial.watched[item_word]
                while unwatched:
                    swaps.weight[64 * item_word + lowest(unwatched)] += swaps.weighting
                    unwatched &= unwatched - ONE


@inlined
def _adapt_penalties(coverage: Coverage, swaps: Swaps, moves: int) -> None:
    """Raise the penalty of a coverage requirement (layer) that was met too seldom, and lower it if met too often:

        penalty *= exp(_PENALTY_ADAPTATION_RATE * max(-1, 1 - met share / wanted share))

    The met share is the share of the moves after which the layer was met. With L layers the wanted share is swaps.valid
    ** (1 / L), so that independent layers would all be met together in the share swaps.valid of the moves. In a layer
    that asks for all targets, the targets' weights are also scaled back to a mean of 1.
    """
    layers = len(swaps.met)
    wanted_share = swaps.valid ** (1 / layers)
    for layer in range(layers):
        shortfall = max(-1.0, 1 - swaps.met[layer] / (moves * wanted_share))
        penalty = swaps.penalty[layer] * math.exp(_PENALTY_ADAPTATION_RATE * shortfall)
        swaps.penalty[layer] = min(max(penalty, _MIN_PENALTY), _MAX_PENALTY)
        if coverage.need[layer] == coverage.targets:
            first_item = 64 * layer * coverage.bits.shape[1]
            total_weight = 0.0
            for item in range(first_item, first_item + coverage.targets):
                total_weight += swaps.weight[item]
            for item in range(first_item, first_item + coverage.targets):
                swaps.weight[item] *= coverage.targets / total_weight
