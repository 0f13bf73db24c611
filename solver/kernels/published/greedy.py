"""The constructive heuristics of Deschinkel (2011) and of Gentili and Raiconi (2013), section 6."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import ONE, bit, lowest, random_below
from solver.kernels.compiler import inlined, kernel
from solver.kernels.partial_cover import add, append_cover, clear, cover_cost, has_room, unwatched_item
from solver.kernels.structures import Costs, Coverage, CoverBuffer, PartialCover


@kernel
def cheapest_watchers(coverage: Coverage, costs: Costs, partial: PartialCover, random: Array) -> float:
    """Give each unwatched target, in random order, its cheapest sensor. Returns the cover's price."""
    clear(coverage, partial)
    while partial.lack[0] > 0:
        target = unwatched_item(coverage, partial, 0, random)
        chosen, least, ties = 0, np.inf, 0
        for mode in coverage.watchers[coverage.watcher_starts[target] : coverage.watcher_starts[target + 1]]:
            if costs.mode[mode] <= least:
                ties, least = ties + 1 if costs.mode[mode] == least else 1, costs.mode[mode]
                chosen = np.int64(mode) if random_below(random, ties) == 0 else chosen  # type: ignore[assignment]
        add(coverage, partial, chosen)
    return cover_cost(costs, partial)


class Ledger(NamedTuple):
    left: Array  # [mode]: battery
    watched_for: Array  # [target]
    supply: Array  # [target]: the battery left to its sensors
    granularity: float


@kernel
def alpha_greedy(coverage: Coverage, partial: PartialCover, ledger: Ledger, covers: CoverBuffer) -> bool:
    """Append one cover, and run it for a grain of time. Returns whether that was possible."""
    alive, longest = 0, 0.0
    for target in range(coverage.targets):
        ledger.supply[target] = 0.0
        for mode in coverage.watchers[coverage.watcher_starts[target] : coverage.watcher_starts[target + 1]]:
            ledger.supply[target] += ledger.left[mode]
        alive += ledger.supply[target] > 0
        longest = max(longest, ledger.watched_for[target])
    if alive < coverage.need[0]:
        return False
    clear(coverage, partial)
    duration = ledger.granularity
    while partial.lack[0] > 0:
        mode = _greatest_contribution(coverage, partial, ledger, _critical_target(coverage, partial, ledger), longest)
        add(coverage, partial, mode)
        duration = min(duration, ledger.left[mode])
    for mode in partial.modes[: partial.size[0]]:
        ledger.left[mode] = ledger.left[mode] - duration if ledger.left[mode] > duration * (1 + 1e-9) else 0.0
    for target in range(coverage.targets):
        if partial.watched[target >> 6] & bit(target):
            ledger.watched_for[target] += duration
    append_cover(covers, partial.modes, partial.size[0])
    return has_room(covers, 1)


@inlined
def _critical_target(coverage: Coverage, partial: PartialCover, ledger: Ledger) -> int:
    """The least watched so far, and of those the least supplied."""
    critical, time, supply = -1, np.inf, np.inf
    for target in range(coverage.targets):
        if ledger.supply[target] > 0 and not partial.watched[target >> 6] & bit(target):
            watched_for = ledger.watched_for[target]
            if watched_for < time or (watched_for == time and ledger.supply[target] < supply):
                critical, time, supply = target, watched_for, ledger.supply[target]
    return critical


@inlined
def _greatest_contribution(
    coverage: Coverage, partial: PartialCover, ledger: Ledger, target: int, longest: float
) -> int:
    chosen, most = 0, -1.0
    for mode in coverage.watchers[coverage.watcher_starts[target] : coverage.watcher_starts[target + 1]]:
        if ledger.left[mode] > 0:
            contribution = ledger.left[mode]
            for word in range(len(partial.watched)):
                bits = coverage.bits[mode, word] & ~partial.watched[word]
                while bits:
                    contribution += 1 + longest - ledger.watched_for[64 * word + lowest(bits)]
                    bits &= bits - ONE
            if contribution > most:
                chosen, most = np.int64(mode), contribution  # type: ignore[assignment]
    return chosen
