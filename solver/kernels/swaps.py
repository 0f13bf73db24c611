"""The GA's local search without radio links: simulated annealing on one cover, at a constant temperature.

A *mode* is a sensor with its power and direction, and the cover's modes are its *sources*. A *move* swaps a random
source for one of its *neighbours*, which are the modes whose targets are most like its own, or for nothing.
solver/kernels/swap_neighbourhood.py finds the neighbours and draws among them.

On its way the search may watch too few targets, and pays a penalty for each that it lacks. solver/kernels/penalties.py
adapts the penalties.
"""

from instances.ragged import Array
from solver.kernels.bits import ONE, copy, lowest, random_below, signed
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
from solver.kernels.penalties import Penalties, adapt_penalties
from solver.kernels.structures import NO_MODE, SOURCES, Costs, Coverage, PartialCover
from solver.kernels.swap_neighbourhood import FARTHEST, NEIGHBOURS, Swaps, draw_neighbour, find_neighbours
from solver.tolerances import COST_TIE, TINY

__all__ = ["FARTHEST", "NEIGHBOURS", "Swaps", "anneal"]

# Once in this many moves, if the cover watches too few targets, the local search tries to add a sensor instead of
# swapping one. Few additions are accepted, so they are seldom tried.
_ADDITION_INTERVAL = 16


@part
def anneal(
    coverage: Coverage, costs: Costs, partial: PartialCover, swaps: Swaps, best: Array, moves: int, random: Array
) -> int:
    """Try `moves` moves of local search, starting from the cover in `partial`, which must have no relays.

    Writes into `best` the cheapest valid cover among the starting one and those that a swap led to, and returns its
    number of sensors. `partial` is left in the search's last state, which may watch too few targets. The penalties for
    missing targets in `swaps` are adapted.
    """
    best_size = partial.size[SOURCES]
    best_cost = cover_cost(costs, partial)
    copy(partial.modes, best, best_size)
    cost_scale = TINY
    for position in range(best_size):
        cost_scale += costs.mode[partial.modes[position]]

    for move in range(moves):
        # A mode is a sensor with its power and direction, and its neighbours are the modes with the most similar
        # targets. A swap replaces a random mode of the cover by one of its neighbours, or by nothing. An addition draws
        # among the neighbours of a mode that watches a random unwatched target.
        layer = lacking_layer(partial)
        position = random_below(random, partial.size[SOURCES])
        mode: int = signed(partial.modes[position])
        is_swap = move % _ADDITION_INTERVAL != _ADDITION_INTERVAL - 1 or layer < 0
        if not is_swap:
            item = unwatched_item(coverage, partial, layer, random)
            mode = signed(random_watcher(coverage, item, random))
        if not swaps.known[mode]:
            if swaps.allowance[0] <= 0:
                continue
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
        _record_lacks(coverage, partial, swaps.penalties)

    adapt_penalties(coverage, swaps.penalties, moves)
    return best_size


@inlined
def _can_swap(coverage: Coverage, partial: PartialCover, leaving: int, entering: int) -> bool:
    """Whether the swap changes the cover, keeps at least one sensor on, and does not put a sensor in it twice."""
    if entering == NO_MODE:
        return partial.size[SOURCES] > 1
    sensor = coverage.sensor[entering]
    return entering != leaving and (not partial.on[sensor] or sensor == coverage.sensor[leaving])


@inlined
def _record_lacks(coverage: Coverage, partial: PartialCover, penalties: Penalties) -> None:
    """After a move, add 1 to `penalties.met` for each coverage requirement (layer) that the cover meets.

    If an unmet requirement asks for all targets, add `penalties.weighting` to the weight of each unwatched one. That
    weight multiplies the penalty for leaving the target unwatched.
    """
    words = coverage.bits.shape[1]
    for layer in range(len(penalties.met)):
        is_met = partial.lack[layer] <= 0
        penalties.met[layer] += is_met
        if not is_met and coverage.need[layer] == coverage.targets:
            for item_word in range(layer * words, (layer + 1) * words):
                unwatched = coverage.reachable[item_word] & ~partial.watched[item_word]
                while unwatched:
                    penalties.weight[64 * item_word + lowest(unwatched)] += penalties.weighting
                    unwatched &= unwatched - ONE
