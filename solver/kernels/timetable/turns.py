"""Improving a schedule by negotiated congestion: its covers compete for the batteries through prices and fines.

The schedule is cut into *periods*, with one cover each. In a period's *turn*, its cover is improved by simulated
annealing while the other covers stay fixed. Every move keeps the cover connected to the base station (see
solver/kernels/connected_swaps.py). A cover may use more energy than a battery has left, or leave a target short of its
required watch time, but a fine is then added to its cost.
"""

from typing import NamedTuple

from instances.ragged import Array, Ragged
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.connected_cover import ConnectedCover, store, switch_all_off
from solver.kernels.connected_swaps import ConnectedSwaps, Scoring, load_cover, make_move
from solver.kernels.structures import Costs
from solver.tolerances import ROUNDING

# Annealing rewards a cover for watching more targets only until it watches the required number. Raising that number by
# this much makes it reward every further target.
_ENDLESS_LACK = 10**9


class Accounts(NamedTuple):
    """The battery use, watch times, prices and rewards that all periods of a schedule share. A period runs one cover.

    One unit of energy lets a sensor sense at full power for one unit of time. A mode is one way for a sensor to be on,
    and an item is a target as counted in one coverage requirement, such as a family's quota.
    """

    drain: Array  # [mode]: the energy that it uses in a unit of time, beyond what its sensor uses when off
    overdraft: Array  # [sensor]: the energy that it uses in all periods, minus its battery; negative if some is left
    price: Array  # [sensor]: what it adds to a cover's cost if it is on at full power
    owed_time: Array  # [item]: its required watch time, less the time for which the periods watch it
    reward: Array  # [item]: taken off the cost of a cover that watches it, to help it reach its required watch time


class Turns(NamedTuple):
    """A schedule's periods, and the settings for their *turns*. In its turn, a period's cover is annealed alone."""

    covers: Ragged  # [period]: the modes that are on before its turn
    durations: Array  # [period]
    moves: Array  # [period]: how many annealing moves are tried on its cover
    target_worth: Array  # [period, coverage requirement]: taken off the cover's cost for each target that it watches
    temperature: float
    # The cost of exceeding a battery by the energy for one period at full power. It is also the cost of not watching a
    # target that is short of its required watch time.
    fine: float
    # If this is true, targets beyond the required number earn nothing. And if a cover watches too few targets after its
    # `moves`, annealing goes on until it watches enough, for at most twice `moves` in all.
    is_settling: bool


@kernel
def take_turns(
    swaps: ConnectedSwaps, costs: Costs, accounts: Accounts, turns: Turns, covers: Ragged, lacks: Array, random: Array
) -> None:
    """Anneal the cover of each period of a schedule in turn, and update the battery use and watch times in `accounts`.

    The new covers are written into `covers`. A move may add a sensor, so `covers` needs room for the old covers plus
    one sensor for each move. `lacks[period, layer]` is set to how many more targets the period's new cover must watch
    to meet the coverage requirement `layer`. The arrays of `costs` are scratch space.
    """
    model = swaps.model
    cover = swaps.cover
    scoring = Scoring(costs, 1.0, turns.temperature)
    added_lack = 0 if turns.is_settling else _ENDLESS_LACK
    for period in range(len(turns.durations)):
        duration = turns.durations[period]
        load_cover(swaps, costs, turns.covers.values[turns.covers.starts[period] : turns.covers.starts[period + 1]])
        _book(cover, accounts, -duration, costs.has_rewards)
        _set_costs(model.sensor_of, accounts, duration, turns.fine, costs)
        for layer in range(len(cover.lack)):
            swaps.penalties.penalty[layer] = turns.target_worth[period, layer]
            cover.lack[layer] += added_lack

        for move in range(2 * turns.moves[period]):
            if move >= turns.moves[period] and not (turns.is_settling and _lacks_targets(cover)):
                break
            make_move(swaps, scoring, move, random)

        for layer in range(len(cover.lack)):
            cover.lack[layer] -= added_lack
            lacks[period, layer] = cover.lack[layer]
        _book(cover, accounts, duration, costs.has_rewards)
        first = covers.starts[period]
        covers.starts[period + 1] = first + store(model, cover, covers.values[first:])
        switch_all_off(model, costs, cover)


@inlined
def _lacks_targets(cover: ConnectedCover) -> bool:
    lacks_targets = False
    for layer in range(len(cover.lack)):
        lacks_targets |= cover.lack[layer] > 0
    return lacks_targets


@part
def _book(cover: ConnectedCover, accounts: Accounts, duration: float, has_watch_times: bool) -> None:
    """Add to `accounts` the battery use and watch time of running `cover` for `duration`, or undo that if negative."""
    for position in range(cover.size[0]):
        sensor = cover.sensors[position]
        accounts.overdraft[sensor] += duration * accounts.drain[cover.mode[sensor]]
    if has_watch_times:
        for item in range(len(cover.missing)):
            accounts.owed_time[item] -= duration if cover.missing[item] <= 0 else 0.0


@part
def _set_costs(sensor_of: Array, accounts: Accounts, duration: float, fine: float, costs: Costs) -> None:
    """Fill `costs` with each sensor's cost and each target's reward for a cover that is to run for `duration`.

    `accounts` must hold the battery use and watch times of the schedule's other covers only. `fine` raises the cost of
    a sensor whose battery would be exceeded, and the reward of a target that is short of its required watch time.
    """
    per_duration = 1 / duration
    for mode in range(len(sensor_of)):
        sensor = sensor_of[mode]
        drain = accounts.drain[mode]
        overdraft = accounts.overdraft[sensor] * per_duration + drain
        # Exceeding a battery even slightly makes the schedule invalid. So the fine is then charged on at least all the
        # energy that the sensor would use in this cover, and not only on the excess.
        charged = max(overdraft, drain) if overdraft > ROUNDING else 0.0
        costs.mode[mode] = accounts.price[sensor] * drain + fine * charged
    if costs.has_rewards:
        for item in range(len(costs.reward)):
            is_short = accounts.owed_time[item] * per_duration > ROUNDING
            costs.reward[item] = accounts.reward[item] + fine * is_short
