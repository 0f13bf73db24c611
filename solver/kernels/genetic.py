"""The genetic algorithm (GA) with which `auto` looks for cheap covers.

It is a steady-state memetic algorithm. `evolve` makes each new cover of the population like this:

    parent = best = the winner of a tournament among the population         selection
    repeat for each child:
        child = the parent, less a few sources near a chosen mode           crossover or mutation (variation.py)
        add cheap sources until the child watches enough items              repair (operators.py)
        remove the sources that the child does not need                     pruning (operators.py)
        add relays that connect its sources to the base station             routing (routing.py)
        if simulated annealing accepts the child, parent = child            acceptance
        if the parent costs no more than best, best = parent
    improve best by swapping its sensors for others                         local search (swaps.py, connected_swaps.py)
    append best to the population
    raise the costs of best's sensors, and adjust the rewards               multiplicative-weights update

The last step is optional. It follows the multiplicative-weights method for packing LPs (Garg and Könemann, 2007):
later covers avoid the batteries that earlier covers use, so the covers of one batch fit together in a schedule.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import ONE, bit, copy, lowest, random_below, uniform
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.connected_swaps import ConnectedSwaps, anneal_connected
from solver.kernels.operators import Repair, enrich, prune, repair
from solver.kernels.partial_cover import append_cover, cover_cost, has_room, load, load_sources, reward_of
from solver.kernels.routing import Router, connect, favour
from solver.kernels.structures import ALL_MODES, SOURCES, Costs, Coverage, CoverBuffer, PartialCover
from solver.kernels.swaps import Swaps, anneal
from solver.kernels.variation import vary
from solver.tolerances import COST_TIE, HUGE, NEGLIGIBLE

# Repair, which adds sensors to a child cover, may exceed the highest cost at which the child would be accepted by this
# share of the mean cost of a sensor in the parent. Removing the unneeded sensors may then bring the cost down again.
_PRUNING_ALLOWANCE = 0.5

# A target that must be watched for a share f of the lifetime earns covers a reward. The multiplicative-weights update
# raises that reward while the share of new covers that watch the target is below this times f. A value above 1 makes
# successive covers supply the required watch time early.
_REWARD_GROWTH = 2.0

# Each exponent in the multiplicative-weights update is limited to this, so that a single cover cannot make a nearly
# empty battery, or a very short required watch time, outweigh all the others.
_MAX_EXPONENT = 1.0


class Breeding(NamedTuple):
    """The settings of one call of `evolve`."""

    covers: int  # how many times to select a parent and improve it; each time appends one cover to the population
    children: int  # how many children are bred for each of those covers
    tournament: int  # how many covers are drawn to select a parent; with 0, the first child is built from nothing
    noise: float  # when repair picks a sensor to add, each cost is multiplied by a random 1 to 1 + noise
    temperature: float  # the first child's annealing temperature, as a share of its parent's mean cost per sensor
    keep_below: float  # when a child beats the best so far, the beaten one is also kept if it costs less than this
    swaps: int = 0  # how many moves of local search are tried on the best child
    crossover: float = 0.3  # the probability that a child is made by crossover and not by mutation
    elites: int = 0  # this many covers at the start of the population can always be selected as parents
    recent: int = 2**62  # of the other covers, only this many of the newest can be selected as parents


class WeightUpdate(NamedTuple):
    """The data of the multiplicative-weights update, which changes the costs and rewards after each new cover.

    The update imagines that every cover runs for the same time tau, which is about the life of a typical battery.
    """

    learning_rate: float  # eta, which multiplies every exponent of the update; with 0, costs and rewards stay fixed
    # A mode is one way for a sensor to be on. A source mode is one that watches targets, rather than only relaying.
    battery_share: Array  # [mode]: tau * (drain - drain when off) / battery, the share of the battery that it uses
    mode_starts: Array  # [sensor + 1]: sensor s has the source modes range(mode_starts[s], mode_starts[s + 1])
    floor_share: Array  # [coverage requirement]: tau / the time for which each of its targets must be watched
    lifetime_share: float  # tau / lifetime, the share of the schedule's lifetime that one cover supplies
    battery_change: Array  # [sensor]: each update adds the logarithm of its factor on the sensor's price
    reward_change: Array  # [target in a coverage requirement]: the same for the reward for watching the target

    @staticmethod
    def none() -> "WeightUpdate":
        """The update that leaves all costs and rewards as they are."""
        return WeightUpdate(0.0, np.zeros(0), np.zeros(0, np.int64), np.zeros(0), 0.0, np.zeros(0), np.zeros(0))


class _Individual(NamedTuple):
    """A cover that the GA holds on to while it builds children."""

    modes: Array  # [sensor + 1]: the cover is modes[:size], with the sources before the relays
    size: int  # the number of its modes, which is 0 while there is no cover yet
    cost: float  # its cost, which is infinite while there is no cover yet


@kernel
def evolve(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    router: Router | None,
    swaps: Swaps | None,
    connected_swaps: ConnectedSwaps | None,
    population: CoverBuffer,
    kept: Array,
    breeding: Breeding,
    update: WeightUpdate,
    random: Array,
) -> None:
    """Run the GA, which appends `breeding.covers` covers to `population`.

    Each is the cheapest of several children. A child that was the cheapest until a later one beat it is appended too,
    if it costs less than `breeding.keep_below`.

    The new covers are feasible, but may repeat and need not improve the master LP. The call ends early if it finds no
    cover, or if the population is full. It changes `costs` in place, unless `update.learning_rate` is 0.

    With radio links `swaps` is None, and without them `router` and `connected_swaps` are. `partial` and `kept`, which
    has the shape [2, sensor + 1], are scratch space. `random` is the state of the random number generator.
    """
    for _ in range(breeding.covers):
        best = best_child(coverage, costs, partial, router, population, kept, breeding, random)

        # Local search: swap sensors of the best cover for similar ones, and keep the cheapest cover that results.
        size = best.size
        if swaps is not None:  # noqa: SIM102 (numba compiles for swaps of None only if this test stands alone)
            if size and breeding.swaps:
                load(coverage, partial, best.modes, 0, size)
                size = anneal(coverage, costs, partial, swaps, best.modes, breeding.swaps, random)
        if connected_swaps is not None:  # noqa: SIM102 (as above)
            if size and breeding.swaps:
                size = anneal_connected(coverage, costs, connected_swaps, best.modes, size, breeding.swaps, random)

        if not size or not has_room(population, size):
            return
        append_cover(population, best.modes, size)

        # Multiplicative-weights update: make the new cover's sensors more costly for the covers that follow.
        if update.learning_rate:
            load(coverage, partial, best.modes, 0, size)
            _update_weights(coverage, costs, partial, update)


@part
def best_child(
    coverage: Coverage,
    costs: Costs,
    child: PartialCover,
    router: Router | None,
    population: CoverBuffer,
    kept: Array,
    breeding: Breeding,
    random: Array,
) -> _Individual:
    """Select a parent, breed `breeding.children` children one from another, and return the cheapest of them all.

    The result has the size 0 if there was no parent, and no child was a cover. Its modes are in `kept[1]`.
    `child` and `kept[0]` are scratch space.
    """
    # Selection: the parent is the cheapest of a few covers that are drawn from the population.
    parent = _select_parent(coverage, costs, child, population, breeding, kept[0], random)
    best = _stored(parent.modes, parent.size, parent.cost, kept[1])
    all_rewards = 0.0  # the sum of all targets' rewards, which is the most that a cover can earn
    for item_word in range(len(costs.rewarded)):
        all_rewards += reward_of(costs, item_word, costs.rewarded[item_word])

    for iteration in range(breeding.children):
        load_sources(coverage, child, parent.modes, parent.size)

        # The Metropolis rule accepts a child with probability min(1, exp((parent cost - child cost) / T)). Its
        # random number is drawn in advance, as a limit on the cost, so that a costly child is abandoned early.
        mean_mode_cost = _cost_of_sources(costs, child) / max(parent.size, 1)
        temperature = breeding.temperature * (1 - iteration / breeding.children) * mean_mode_cost
        cost_limit = parent.cost + COST_TIE - temperature * math.log(1 - uniform(random))

        # Variation: crossover or mutation removes a few sources (sensors that watch targets), and may add one.
        removed_mode = vary(coverage, costs, child, population, breeding.crossover, random)

        # Repair: add sources until the child watches enough targets, then sources that earn more than they cost.
        # The repair gives up once the child would exceed the cost limit even if it earned every reward, and if pruning
        # saved _PRUNING_ALLOWANCE times the mean cost of a mode.
        spendable = cost_limit + all_rewards - _cost_of_sources(costs, child) + _PRUNING_ALLOWANCE * mean_mode_cost
        if not repair(coverage, costs, child, Repair(removed_mode, breeding.noise, spendable), random):
            continue
        if costs.has_rewards:
            enrich(coverage, costs, child, removed_mode, random)

        # Pruning: remove the sources that the child does not need.
        prune(coverage, costs, child)
        child_cost = cover_cost(costs, child)
        if child_cost > cost_limit:
            continue

        # Routing: connect the sources to the base station, through the parent's sensors where possible.
        if router is not None:
            favour(coverage, router, parent.modes, parent.size, random)
            if not connect(coverage, costs.mode, child, router, cost_limit - child_cost, random):
                continue
            child_cost = cover_cost(costs, child)

        # Acceptance: the child is within the cost limit, so it becomes the parent of the next child.
        parent = _stored(child.modes, child.size[ALL_MODES], child_cost, parent.modes)
        if parent.cost <= best.cost + COST_TIE:
            if parent.cost < best.cost - NEGLIGIBLE and best.cost < breeding.keep_below:
                append_cover(population, best.modes, best.size)
            best = _stored(parent.modes, parent.size, parent.cost, best.modes)
    return best


@part
def _select_parent(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    population: CoverBuffer,
    breeding: Breeding,
    storage: Array,
    random: Array,
) -> _Individual:
    """Tournament selection: draw a few covers, and copy the cheapest into `storage`.

    Only the population's first `breeding.elites` covers and its newest `breeding.recent` covers can be drawn.

    If the population is empty or `breeding.tournament` is 0, the result is an empty cover of infinite cost.
    """
    winner_size = 0
    winner_cost = np.inf
    too_old = max(population.length[0] - breeding.elites - breeding.recent, 0)
    draws = breeding.tournament if population.length[0] else 0
    for _ in range(draws):
        member = random_below(random, population.length[0] - too_old)
        if member >= breeding.elites:
            member += too_old
        first = population.starts[member]
        last = population.starts[member + 1]
        cost = 0.0
        if costs.has_rewards:
            load(coverage, partial, population.modes, first, last)
            cost = cover_cost(costs, partial)
        else:
            for index in range(first, last):
                cost += costs.mode[population.modes[index]]
        if cost < winner_cost:
            winner_size = last - first
            winner_cost = cost
            copy(population.modes[first:last], storage, winner_size)
    return _Individual(storage, winner_size, winner_cost)


@inlined
def _stored(modes: Array, size: int, cost: float, storage: Array) -> _Individual:
    """Copy the cover `modes[:size]` into the array `storage`, and return the copy."""
    copy(modes, storage, size)
    return _Individual(storage, size, cost)


@inlined
def _cost_of_sources(costs: Costs, partial: PartialCover) -> float:
    """The total cost of the cover's sensors that watch targets. Relays and the targets' rewards are not counted."""
    total = 0.0
    for position in range(partial.size[SOURCES]):
        total += costs.mode[partial.modes[position]]
    return total


@part
def _update_weights(coverage: Coverage, costs: Costs, cover: PartialCover, update: WeightUpdate) -> None:
    """The multiplicative-weights update of the costs and the rewards, for one new cover."""
    _raise_costs(coverage, costs, cover, update)
    if costs.has_rewards:
        _adjust_rewards(coverage, costs, cover, update)


@inlined
def _raise_costs(coverage: Coverage, costs: Costs, cover: PartialCover, update: WeightUpdate) -> None:
    """Raise the price of each battery that the cover uses, and so the cost of every way (mode) to use its sensor.

    price *= exp(learning rate * battery share), where the battery share is the fraction of the battery that the cover
    would use if it ran for the fixed duration that the update assumes for every cover.
    """
    first_relay_mode = len(coverage.bits)
    has_relays = len(costs.mode) > first_relay_mode
    for position in range(cover.size[ALL_MODES]):
        used_mode = cover.modes[position]
        sensor = coverage.sensor[used_mode]
        exponent = min(update.learning_rate * update.battery_share[used_mode], _MAX_EXPONENT)
        update.battery_change[sensor] += exponent
        factor = math.exp(exponent)
        for mode in range(update.mode_starts[sensor], update.mode_starts[sensor + 1]):
            costs.mode[mode] = min(costs.mode[mode] * factor, HUGE)
        if has_relays:
            relay_mode = first_relay_mode + sensor
            costs.mode[relay_mode] = min(costs.mode[relay_mode] * factor, HUGE)


@inlined
def _adjust_rewards(coverage: Coverage, costs: Costs, cover: PartialCover, update: WeightUpdate) -> None:
    """Raise every target's reward, because the cover uses up lifetime, and lower the rewards of those that it watches:

        reward *= exp(learning rate * _REWARD_GROWTH * lifetime share)    for every item that has a reward
        reward *= exp(-learning rate * floor share)                       in addition, if the cover watches the item

    An item is a target as counted in one coverage requirement. The lifetime share is the duration assumed for every
    cover, divided by the lifetime. The floor share is that duration divided by the item's required watch time.
    """
    words = coverage.bits.shape[1]
    growth = min(_REWARD_GROWTH * update.learning_rate * update.lifetime_share, _MAX_EXPONENT)
    unwatched_factor = math.exp(growth)
    for item_word in range(len(cover.watched)):
        fall = min(update.learning_rate * update.floor_share[item_word // words], _MAX_EXPONENT)
        watched_factor = math.exp(growth - fall)
        rewarded = costs.rewarded[item_word]
        while rewarded:
            item = 64 * item_word + lowest(rewarded)
            is_watched = cover.watched[item_word] & bit(item)
            update.reward_change[item] += growth - fall if is_watched else growth
            factor = watched_factor if is_watched else unwatched_factor
            costs.reward[item] = min(costs.reward[item] * factor, HUGE)
            rewarded &= rewarded - ONE
