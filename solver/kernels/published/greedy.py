"""Two published heuristics that build a cover one sensor at a time.

- `cheapest_watchers` is the pricing heuristic of Deschinkel (2011), as Carrabs, Cerulli, D'Ambrosio and Raiconi (2015)
  describe it in their section 3.1.
- `alpha_greedy` is α-Greedy, from section 6 of Gentili and Raiconi (2013). It ignores prices. It builds a schedule, in
  which each cover runs for a short time, and prefers the targets that have so far been watched least.

In both, a sensor is simply on or off, so what the code calls a *mode* is just a sensor.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import ONE, bit, lowest, random_below
from solver.kernels.compiler import inlined, kernel
from solver.kernels.partial_cover import add, append_cover, clear, cover_cost, has_room, unwatched_item
from solver.kernels.structures import SOURCES, Costs, Coverage, CoverBuffer, PartialCover
from solver.tolerances import ROUNDING


@kernel
def cheapest_watchers(coverage: Coverage, costs: Costs, cover: PartialCover, random: Array) -> float:
    """Build a new cover in `cover` by Deschinkel's heuristic, and return its cost.

    Each iteration draws an unwatched target, and adds the cheapest sensor that watches it.
    """
    clear(coverage, cover)
    while cover.lack[0] > 0:
        target = unwatched_item(coverage, cover, 0, random)
        add(coverage, cover, _cheapest_watcher(coverage, costs, target, random))
    return cover_cost(costs, cover)


@inlined
def _cheapest_watcher(coverage: Coverage, costs: Costs, target: int, random: Array) -> int:
    """Return the cheapest sensor that watches the target. Ties are broken uniformly, by reservoir sampling."""
    chosen = 0
    least_cost = np.inf
    tie_count = 0
    for mode in coverage.watchers[coverage.watcher_starts[target] : coverage.watcher_starts[target + 1]]:
        cost = costs.mode[mode]
        if cost <= least_cost:
            tie_count = tie_count + 1 if cost == least_cost else 1
            least_cost = cost
            if random_below(random, tie_count) == 0:
                chosen = mode
    return chosen


class AlphaGreedyState(NamedTuple):
    """The state of α-Greedy between covers. Batteries and times are in the same unit. Here a *mode* is a sensor."""

    battery_left: Array  # [mode]: what is left of its sensor's battery (the paper's R_s)
    watch_time: Array  # [target]: how long the covers so far have watched it (the paper's w_t)
    supply: Array  # [target]: scratch space for the sum of `battery_left` over the sensors that watch it
    granularity: float  # how long each cover runs, unless one of its batteries is empty sooner (the paper's gf)


@kernel
def alpha_greedy(coverage: Coverage, cover: PartialCover, state: AlphaGreedyState, covers: CoverBuffer) -> bool:
    """Build α-Greedy's next cover (the paper's Algorithm 1, lines 6 to 22), and append it to `covers`.

    The cover is built in the scratch space `cover`, and its running time is entered in `state`. Return whether to call
    again: False if the batteries that are left allowed no cover, or if `covers` is full.
    """
    watchable_count = _update_supplies(coverage, state)
    if watchable_count < coverage.need[0]:
        return False
    longest_watch_time = 0.0
    for watch_time in state.watch_time:
        longest_watch_time = max(longest_watch_time, watch_time)
    clear(coverage, cover)
    while cover.lack[0] > 0:
        target = _critical_target(coverage, cover, state)
        add(coverage, cover, _greatest_contributor(coverage, cover, state, target, longest_watch_time))
    _run_cover(coverage, cover, state)
    source_count = cover.size[SOURCES]
    append_cover(covers, cover.modes, source_count)
    return has_room(covers, 1)


@inlined
def _update_supplies(coverage: Coverage, state: AlphaGreedyState) -> int:
    """Set `state.supply[t]` to the total battery left in target t's sensors. Return for how many t it is positive."""
    watchable_count = 0
    for target in range(coverage.targets):
        state.supply[target] = 0.0
        for mode in coverage.watchers[coverage.watcher_starts[target] : coverage.watcher_starts[target + 1]]:
            state.supply[target] += state.battery_left[mode]
        if state.supply[target] > 0:
            watchable_count += 1
    return watchable_count


@inlined
def _critical_target(coverage: Coverage, cover: PartialCover, state: AlphaGreedyState) -> int:
    """Return the paper's critical target, which the cover is to watch next.

    Of the targets that the cover does not watch yet and whose sensors have some battery left, it is the one with the
    least watch time. A tie goes to the target whose sensors have the least battery left in total.
    """
    critical = -1
    least_time = np.inf
    least_supply = np.inf
    for target in range(coverage.targets):
        supply = state.supply[target]
        if supply > 0 and not _watches(cover, target):
            time = state.watch_time[target]
            if time < least_time or (time == least_time and supply < least_supply):
                critical = target
                least_time = time
                least_supply = supply
    return critical


@inlined
def _greatest_contributor(
    coverage: Coverage, cover: PartialCover, state: AlphaGreedyState, target: int, longest_watch_time: float
) -> int:
    """Of the sensors that watch the target and have some battery left, return the one that α-Greedy rates highest.

    The rating favours a sensor with much battery left, and one that adds targets which have been watched little so far.
    """
    chosen = 0
    greatest = -1.0
    for mode in coverage.watchers[coverage.watcher_starts[target] : coverage.watcher_starts[target + 1]]:
        if state.battery_left[mode] > 0:
            contribution = _contribution(coverage, cover, state, mode, longest_watch_time)
            if contribution > greatest:
                chosen = mode
                greatest = contribution
    return chosen


@inlined
def _contribution(
    coverage: Coverage, cover: PartialCover, state: AlphaGreedyState, mode: int, longest_watch_time: float
) -> float:
    """Return the paper's contribution of a sensor: its battery left + the sum of (1 + w_max - w_t) over targets t.

    The sum is over the targets that the sensor would add to the cover. w_t is the watch time of t so far, and w_max is
    the longest watch time of any target.
    """
    contribution = state.battery_left[mode]
    for word in range(len(cover.watched)):
        new_targets = coverage.bits[mode, word] & ~cover.watched[word]
        while new_targets:
            target = 64 * word + lowest(new_targets)
            contribution += 1 + longest_watch_time - state.watch_time[target]
            new_targets &= new_targets - ONE
    return contribution


@inlined
def _run_cover(coverage: Coverage, cover: PartialCover, state: AlphaGreedyState) -> None:
    """Run the cover for a fixed time step, or until a battery is empty, and update batteries and watch times."""
    sources = cover.modes[: cover.size[SOURCES]]
    duration = state.granularity
    for mode in sources:
        duration = min(duration, state.battery_left[mode])
    for mode in sources:
        if state.battery_left[mode] > duration * (1 + ROUNDING):
            state.battery_left[mode] -= duration
        else:
            state.battery_left[mode] = 0.0
    for target in range(coverage.targets):
        if _watches(cover, target):
            state.watch_time[target] += duration


@inlined
def _watches(cover: PartialCover, target: int) -> bool:
    return (cover.watched[target >> 6] & bit(target)) != 0
