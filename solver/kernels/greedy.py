"""A greedy first schedule, which needs no LP: find a cover, run it until one of its batteries is empty, and repeat.

The GA finds each cover, under costs that spare the sensors of the scarcest targets. A target's *supply* is the total
time for which its watchers could still run. With r = (least supply of any target) / (the target's own supply),

    scarcity(target) = r**32 + 0.1 * r**4, scaled so that the scarcities of all targets sum to 1
    cost(mode) = (sum of the scarcities of its targets) + (its cost under the prices of the bound) + a small constant

A *mode* is one way for a sensor to be on. An *item* is a target as counted in one coverage requirement. A further
requirement may ask for all of its items in every cover, as the required targets do, or a family whose quota is all
targets. Each of those items then has a supply and a scarcity of its own, as if it were one more target.

An item is *owed* the part of its required watch time that it has not had yet. While it is owed any, it gets a reward.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NO_BITS, bit
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.genetic import Breeding, best_child
from solver.kernels.partial_cover import append_cover, has_room, load
from solver.kernels.routing import Router
from solver.kernels.structures import Costs, Coverage, CoverBuffer, PartialCover
from solver.tolerances import NEGLIGIBLE, TINY

# Let T be the least time for which any target's watchers could still run, in total. The sensors' costs are worked out
# again once the greedy schedule has grown by this share of T.
_REFRESH_SHARE = 1 / 32

# The GA runs again for one cover if it finds none, or one that has an empty battery or would make the schedule miss the
# upper bound. That pays, since a schedule that meets the bound needs no column generation at all. After this many runs
# the bound is given up, and after as many again the schedule ends.
_ATTEMPTS = 10

# The cost of using a sensor whose battery is empty. Others cost a few units at most, so the GA avoids such a sensor.
_EMPTY_BATTERY_COST = 1000.0

# Every sensor that is on costs at least this, so that of two otherwise equal covers the smaller is cheaper.
_BASE_COST = 0.0001

# A target's *supply* is the total time for which its watchers could still run. Its scarcity has two terms, which are
# powers of (least supply of any target) / (its own supply). This is the exponent of the main term. It is high, so that
# the few scarcest targets stand out among thousands.
_STEEP_EXPONENT = 32

# The exponent of the second term of a target's scarcity. It is low, so that the term also ranks targets whose supply is
# far above the least. A target's urgency, defined below, has the same exponent.
_BROAD_EXPONENT = 4

# The weight of the second term of a target's scarcity. It is small, so that the term mostly breaks ties among sensors
# that watch none of the scarcest targets.
_BROAD_WEIGHT = 0.1

# A target that is still *owed* some of its required watch time has the urgency min(1, owed / supply) **
# _BROAD_EXPONENT. Each sensor that watches the target costs this much more, times the urgency.
_URGENCY_COST = 0.02

# The reward for watching a target that is short of its required watch time, for each unit of its urgency. It lies
# between _URGENCY_COST and twice that cost, so watching the target with one sensor pays, and with two does not.
_URGENCY_REWARD = 0.03

# A target that is owed watch time earns a further reward of this times min(1, owed / remaining lifetime) ** 2. This
# reward outweighs the one for urgency when the target must be watched for nearly all the lifetime that remains.
_DEADLINE_REWARD = 0.1

# A reward of at most this is ignored: it would hardly change the GA's choices, and every reward slows the GA down.
_MIN_REWARD = 0.001

# Each target adds a cost to the sensors that can watch it. A cost of at most this is not added, which saves time.
_MIN_ITEM_COST = _BASE_COST / 1000


class Remaining(NamedTuple):
    """The state of the greedy schedule, which lasts from one call of `extend_schedule` to the next.

    A *mode* is one way for a sensor to be on. An *item* is a target as counted in one coverage requirement.
    """

    left: Array  # [sensor]: the energy that is left in its battery
    drain: Array  # [mode]: the energy that it uses in one unit of time
    bound_cost: Array  # [mode]: its cost at the dual prices of the objective's upper bound, scaled to at most 1
    # [1]: a cover is *wasteful* if the sum of its modes' `bound_cost` is above this. A schedule that uses it cannot
    # meet the bound. The limit becomes infinite once the bound is given up.
    bound_limit: Array
    source: Array  # [sensor]: one of its modes that watch targets, or -1 if it has none
    owed: Array  # [item]: the target's required watch time minus its watch time so far; at most 0 once that is met
    horizon: Array  # [1]: the upper bound on the lifetime, less the durations of the covers so far
    supply: Array  # [item]: scratch; the total time for which the modes that watch it could still run
    durations: Array  # [cover]: the time for which each cover of the schedule runs


@kernel
def extend_schedule(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    router: Router | None,
    covers: CoverBuffer,
    kept: Array,
    breeding: Breeding,
    remaining: Remaining,
    count: int,
    random: Array,
) -> bool:
    """Extend the greedy schedule by up to `count` covers. Returns False once the schedule can be extended no further.

    Each cover is appended to `covers`, and its duration, which may be 0 for the last, is set in `remaining.durations`.
    The energy that sensors use while off is ignored, so the caller must shorten the schedule to fit the batteries.

    `costs` is overwritten, and `costs.has_rewards` must say whether any target has a required watch time. The other
    arguments go to the GA's `best_child`, which finds each cover.
    """
    time_until_refresh = 0.0
    for _ in range(count):
        if time_until_refresh <= 0:
            time_until_refresh = _set_costs(coverage, costs, remaining)
        _penalise_empty_batteries(coverage, costs, remaining)

        # `best_child` leaves its cover in kept[1].
        size = 0
        for attempt in range(2 * _ATTEMPTS):
            if attempt == _ATTEMPTS:
                remaining.bound_limit[0] = np.inf  # the bound is given up
            size = best_child(coverage, costs, partial, router, covers, kept, breeding, random).size
            is_wasteful = _bound_cost(remaining, kept[1, :size]) > remaining.bound_limit[0]
            if size and not is_wasteful and _longest_duration(coverage, remaining, kept[1, :size]) > 0:
                break
        if not size or not has_room(covers, size):
            return False
        cover = covers.length[0]
        append_cover(covers, kept[1], size)
        modes = covers.modes[covers.starts[cover] : covers.starts[cover + 1]]
        duration = _longest_duration(coverage, remaining, modes)
        remaining.durations[cover] = duration
        if duration <= 0:
            return False

        time_until_refresh -= duration
        remaining.horizon[0] -= duration
        _drain_batteries(coverage, remaining, modes, duration)
        if costs.has_rewards:
            load(coverage, partial, modes, 0, len(modes))
            for item in range(len(remaining.owed)):
                if partial.watched[item >> 6] & bit(item):
                    remaining.owed[item] -= duration
    return True


@inlined
def _bound_cost(remaining: Remaining, modes: Array) -> float:
    total = 0.0
    for mode in modes:
        total += remaining.bound_cost[mode]
    return total


@inlined
def _longest_duration(coverage: Coverage, remaining: Remaining, modes: Array) -> float:
    """The time for which the cover `modes` can run before one of its batteries is empty."""
    duration = np.inf
    for mode in modes:
        if remaining.drain[mode] > 0:
            duration = min(duration, remaining.left[coverage.sensor[mode]] / remaining.drain[mode])
    return duration


@inlined
def _drain_batteries(coverage: Coverage, remaining: Remaining, modes: Array, duration: float) -> None:
    """Take from the batteries what the cover `modes` uses in `duration`. A negligible remainder is set to 0."""
    for mode in modes:
        sensor = coverage.sensor[mode]
        used = duration * remaining.drain[mode]
        if used < remaining.left[sensor] * (1 - NEGLIGIBLE):
            remaining.left[sensor] -= used
        else:
            remaining.left[sensor] = 0


@inlined
def _penalise_empty_batteries(coverage: Coverage, costs: Costs, remaining: Remaining) -> None:
    for mode in range(len(costs.mode)):
        can_run = (remaining.left[coverage.sensor[mode]] > 0) | (remaining.drain[mode] == 0)
        costs.mode[mode] = costs.mode[mode] if can_run else _EMPTY_BATTERY_COST


@part
def _set_costs(coverage: Coverage, costs: Costs, remaining: Remaining) -> float:
    """Set the GA's costs so that it spares scarce targets' sensors, and rewards targets that need more watch time.

    Each mode (one way for a sensor to be on) is charged the scarcities of the targets that it watches.

    A target is scarce if its *supply*, the total time for which its watchers could still run, is low. Returns the time
    for which covers may run before the costs must be set again. Within that time no supply changes much, and no target
    reaches its required watch time.
    """
    least_supply = _measure_supplies(coverage, remaining, costs.mode)
    total_scarcity = TINY
    for item in range(len(remaining.supply)):
        if remaining.supply[item] and _can_be_scarce(coverage, item):
            total_scarcity += _scarcity(least_supply / remaining.supply[item])

    for mode in range(len(costs.mode)):
        costs.mode[mode] = _BASE_COST
    for item_word in range(len(costs.rewarded)):
        costs.rewarded[item_word] = NO_BITS
    time_until_refresh = least_supply * _REFRESH_SHARE
    for item in range(len(remaining.supply)):
        supply = remaining.supply[item]
        if not supply:
            continue
        item_cost = _scarcity(least_supply / supply) / total_scarcity if _can_be_scarce(coverage, item) else 0.0
        owed = remaining.owed[item]
        if owed > NEGLIGIBLE * supply:
            urgency = min(1.0, owed / supply) ** _BROAD_EXPONENT
            owed_share_of_lifetime = min(1.0, owed / max(remaining.horizon[0], TINY))
            item_cost += _URGENCY_COST * urgency
            costs.reward[item] = _URGENCY_REWARD * urgency + _DEADLINE_REWARD * owed_share_of_lifetime**2
            if costs.reward[item] > _MIN_REWARD:
                costs.rewarded[item >> 6] |= bit(item)
            time_until_refresh = min(time_until_refresh, owed, supply * _REFRESH_SHARE)
        if item_cost > _MIN_ITEM_COST:
            for mode in coverage.watchers[coverage.watcher_starts[item] : coverage.watcher_starts[item + 1]]:
                costs.mode[mode] += item_cost

    # A relay uses a battery that could have watched targets, so it costs as much as sensing with that sensor.
    first_relay_mode = len(coverage.bits)
    for relay_mode in range(first_relay_mode, len(costs.mode)):
        source_mode = remaining.source[relay_mode - first_relay_mode]
        if source_mode >= 0:
            costs.mode[relay_mode] = costs.mode[source_mode]
    for mode in range(len(costs.mode)):
        costs.mode[mode] += remaining.bound_cost[mode]
    return time_until_refresh


@inlined
def _can_be_scarce(coverage: Coverage, item: int) -> bool:
    """Whether the item is a target in the overall requirement, or in one whose items every cover must all watch."""
    layer = item // (64 * coverage.bits.shape[1])
    return layer == 0 or coverage.need[layer] == coverage.targets


@inlined
def _measure_supplies(coverage: Coverage, remaining: Remaining, mode_life: Array) -> float:
    """Set `remaining.supply`, and return the least positive supply of any item that can be scarce.

    An item is a target as counted in one requirement, such as a family's. Its supply is the sum of (battery left /
    drain) over the modes that watch it. It is left at 0 if the item cannot be scarce and needs no more watch time.
    `mode_life` is scratch space, with a place for each mode (one way for a sensor to be on).
    """
    for mode in range(len(coverage.bits)):
        mode_life[mode] = remaining.left[coverage.sensor[mode]] / remaining.drain[mode]
    least_supply = np.inf
    for item in range(len(remaining.supply)):
        can_be_scarce = _can_be_scarce(coverage, item)
        supply = 0.0
        if can_be_scarce or remaining.owed[item] > 0:
            for mode in coverage.watchers[coverage.watcher_starts[item] : coverage.watcher_starts[item + 1]]:
                supply += mode_life[mode]
        remaining.supply[item] = supply
        if can_be_scarce and supply > 0:
            least_supply = min(least_supply, supply)
    return least_supply


@inlined
def _scarcity(supply_ratio: float) -> float:
    """A target's scarcity before scaling, where supply_ratio = (least supply of any target) / (the target's supply).

    A target's supply is the total time for which its watchers could still run.
    """
    return supply_ratio**_STEEP_EXPONENT + _BROAD_WEIGHT * supply_ratio**_BROAD_EXPONENT
