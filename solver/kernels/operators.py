"""The operators that turn a set of sources (sensors that are on to watch targets) into a cheap cover.

`repair` is a randomised form of the greedy heuristic for set covering (Chvátal, 1979): it adds the source with the
least cost for each needed target that it gains. `enrich` adds sources that cost less than the rewards of the targets
they gain. A reward is the dual price of a target's minimum watch time. `prune` removes the sources that the cover can
do without, the most costly first.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import ONE, lowest, random_below, signed, uniform
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.partial_cover import (
    add,
    append_cover,
    count_beyond,
    force,
    is_redundant,
    lacking_layer,
    load,
    random_watcher,
    recount,
    remove_at,
    reward_beyond,
    reward_of,
    unwatched_item,
)
from solver.kernels.routing import Router, connect
from solver.kernels.structures import ALL_MODES, NO_MODE, SOURCES, Costs, Coverage, CoverBuffer, PartialCover
from solver.tolerances import COST_TIE

# Repair and pruning treat every sensor as if it cost this much more. Among sensors that cost nothing, repair then
# prefers the one that gains the most targets, and pruning removes those that are not needed.
_EXTRA_COST = 10 * COST_TIE

# The most times that one repair may change the power or direction of a sensor that is already on. Such a change can
# lose targets as well as gain them, so without a limit the repair might never end.
_MAX_REPLACEMENTS = 50

# Under partial coverage, each step of the repair draws a random number of unwatched targets, at least 1 and at most
# this many. Of all the sensors that watch one of them, it adds the one with the least cost for each target gained. With
# a single draw it would often pay for a costly target that the cover could leave out.
_MAX_ITEMS_DRAWN = 3

# One call of `enrich` looks at the watchers of about this many unwatched targets, drawn in proportion to their rewards.
# Hundreds of targets may have a reward, and looking at all of them would take most of the time for a child.
_ITEMS_ENRICHED = 6


class Repair(NamedTuple):
    """The settings of one call of `repair`, which adds modes (sensors, each with a power and direction) to a cover."""

    shunned: int  # a mode to avoid, or NO_MODE; it may be added only if no other watcher of a target is eligible
    noise: float  # each mode's cost is raised by a random share of itself, which is uniform between 0 and this
    budget: float  # the most that the added modes may cost together; the repair fails rather than exceed it


@part
def repair(coverage: Coverage, costs: Costs, partial: PartialCover, settings: Repair, random: Array) -> bool:
    """Add sensors to `partial` until it meets every coverage requirement (layer). Returns whether that succeeded.

    Each iteration draws a few unwatched targets (items) of a requirement that is not met. Of their watchers, it adds
    the one with the least *rate*, which is cost for each target gained. After a failure, `partial` is left incomplete.
    """
    replacements = 0
    spendable = settings.budget
    while True:
        layer = lacking_layer(partial)
        if layer < 0:
            return True

        needs_all = coverage.need[layer] == coverage.targets
        draws = 1 if needs_all else 1 + random_below(random, _MAX_ITEMS_DRAWN)
        limits = Repair(settings.shunned, settings.noise, spendable)
        chosen = NO_MODE
        least_rate = np.inf
        item = -1
        for _ in range(draws):
            item = unwatched_item(coverage, partial, layer, random)
            if item < 0:
                return False
            chosen, least_rate = _best_watcher(coverage, costs, partial, item, limits, random, chosen, least_rate)

        if chosen == NO_MODE:
            # No watcher is eligible: each is the one to avoid, is too costly, or is another power or direction of a
            # sensor that is already on. As a last resort, take a random watcher of the last target drawn.
            chosen = signed(random_watcher(coverage, item, random))
            if partial.on[coverage.sensor[chosen]]:
                replacements += 1
                if replacements > _MAX_REPLACEMENTS:
                    return False
            elif costs.mode[chosen] > spendable:
                return False
        if not partial.on[coverage.sensor[chosen]]:
            spendable -= costs.mode[chosen]
        force(coverage, partial, chosen)


@inlined
def _best_watcher(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    item: int,
    settings: Repair,
    random: Array,
    best_mode: int,
    least_rate: float,
) -> tuple[int, float]:
    """Return the mode of the least rate, and that rate, among `best_mode` and the eligible watchers of target `item`.

        rate = (c + |c| * noise * U) / gain

    A mode is a sensor with its power and direction. Here c is the mode's cost minus the rewards that it would add, and
    U is uniform in [0, 1). The gain is the number of the mode's unwatched targets, summed over the coverage
    requirements (layers), and in each counted only up to the number still needed. A mode is eligible if its sensor is
    off, it is not `settings.shunned`, and its cost is within `settings.budget`.
    """
    is_plain = coverage.layers.shape[1] == 1 and not costs.has_rewards  # one coverage requirement, and no rewards
    for index in range(coverage.watcher_starts[item], coverage.watcher_starts[item + 1]):
        mode = coverage.watchers[np.uint64(index)]
        cost = costs.mode[mode] + _EXTRA_COST
        # If `is_plain`, the gain is at most lack[0], the number of targets still needed. So a mode that costs more than
        # least_rate * lack[0] cannot have the least rate.
        winning_cost = least_rate * partial.lack[0] if is_plain else np.inf
        if cost > min(settings.budget, winning_cost):
            continue
        gain = max(0, min(count_beyond(coverage, mode, 0, partial.watched), partial.lack[0]))
        if not is_plain:
            for i in range(1, coverage.layers.shape[1]):
                layer = coverage.layers[mode, i]
                if partial.lack[layer] > 0:
                    gain += min(count_beyond(coverage, mode, layer, partial.watched), partial.lack[layer])
            if costs.has_rewards:
                cost -= reward_beyond(coverage, costs, mode, partial.watched)
        if cost < least_rate * gain and mode != settings.shunned and not partial.on[coverage.sensor[mode]]:
            rate = (cost + abs(cost) * settings.noise * uniform(random)) / gain
            if rate < least_rate:
                best_mode = signed(mode)
                least_rate = rate
    return best_mode, least_rate


@part
def enrich(coverage: Coverage, costs: Costs, partial: PartialCover, shunned: int, random: Array) -> None:
    """Draw a few unwatched targets that have a reward. For each, add its most profitable watcher, if one has a profit.

    A watcher is a *mode*: a sensor with its power and direction. A reward is the dual price of a target's minimum watch
    time. A mode's profit is the sum of the rewards of its unwatched targets, minus its cost. The mode `shunned` is
    never added. The pass starts at a random word of the targets' bitset, so that the same targets do not always come
    first.
    """
    item_words = len(partial.watched)
    reward_left = 0.0
    for item_word in range(item_words):
        reward_left += reward_of(costs, item_word, ~partial.watched[item_word])
    first_word = random_below(random, item_words)
    for offset in range(item_words):
        item_word = (first_word + offset) % item_words
        pending = costs.rewarded[item_word] & ~partial.watched[item_word]
        while pending:
            item = 64 * item_word + lowest(pending)
            pending &= pending - ONE
            # A target is drawn with the probability min(1, _ITEMS_ENRICHED * its share of the rewards not yet earned).
            if reward_left * uniform(random) > _ITEMS_ENRICHED * costs.reward[item]:
                continue
            best_mode = NO_MODE
            best_profit = 0.0
            for mode in coverage.watchers[coverage.watcher_starts[item] : coverage.watcher_starts[item + 1]]:
                if costs.mode[mode] < reward_left and mode != shunned and not partial.on[coverage.sensor[mode]]:
                    profit = reward_beyond(coverage, costs, mode, partial.watched) - costs.mode[mode]
                    if profit > best_profit:
                        best_mode = signed(mode)
                        best_profit = profit
            if best_mode != NO_MODE:
                add(coverage, partial, best_mode)
                pending &= ~partial.watched[item_word]


@part
def prune(coverage: Coverage, costs: Costs, partial: PartialCover) -> None:
    """Remove the sensors that the cover can do without, one at a time, always the one whose removal saves the most.

    The saving is the sensor's cost, minus the rewards (dual prices) of those of its targets that have no watcher to
    spare. A sensor whose saving is negative stays. Only sensors that watch targets are considered, not relays.
    """
    while True:
        best_position = -1
        best_saving = -_EXTRA_COST
        for position in range(partial.size[SOURCES]):
            mode = partial.modes[position]
            if costs.mode[mode] > best_saving and is_redundant(coverage, partial, mode):
                saving = costs.mode[mode]
                if costs.has_rewards:
                    saving -= reward_beyond(coverage, costs, mode, partial.spare)
                if saving > best_saving:
                    best_position = position
                    best_saving = saving
        if best_position < 0:
            return
        remove_at(coverage, partial, best_position)
        recount(coverage, partial)


@kernel
def tidy(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    router: Router | None,
    covers: CoverBuffer,
    out: CoverBuffer,
    random: Array,
) -> None:
    """Remove the sensors that each of `covers` can do without, choose new relays, and append the result to `out`.

    `router` is None if covers need no routes. A cover that cannot be connected to the base station is left out.
    `partial` is scratch space.
    """
    for cover in range(covers.length[0]):
        load(coverage, partial, covers.modes, covers.starts[cover], covers.starts[cover + 1])
        prune(coverage, costs, partial)
        if router is not None:  # noqa: SIM102 (numba compiles for a router of None only if this test stands alone)
            if not connect(coverage, costs.mode, partial, router, np.inf, random):
                continue
        append_cover(out, partial.modes, partial.size[ALL_MODES])
