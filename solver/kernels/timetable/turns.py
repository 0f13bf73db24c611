"""The *turns* of negotiated congestion, in each of which one period's cover is annealed while the others stand still.

Every move keeps the cover connected (see solver/kernels/connected_swaps.py). A cover may overdraw a battery, or leave
a target short of its required watch time, but it pays for that.
"""

from typing import NamedTuple

from instances.ragged import Array, Ragged
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.connected_cover import ConnectedCover, store, switch_all_off, switch_on
from solver.kernels.connected_swaps import ConnectedSwaps, Scoring, make_move
from solver.kernels.structures import Costs
from solver.tolerances import ROUNDING

# A move earns nothing for more targets than its cover lacks. Adding this to the lack makes every target count.
_ENDLESS_LACK = 10**9


class Accounts(NamedTuple):
    """What all periods share. Energy is counted in the time for which it runs the sensor as a source at full power.

    A mode is one way for a sensor to be on, and an item is a target as counted in one coverage requirement.
    """

    drain: Array  # [mode]: the energy that it uses in a unit of time, beyond what its sensor uses when off
    overdraft: Array  # [sensor]: the energy that the periods use, less its battery; negative if some is left
    price: Array  # [sensor]: what a period pays for having it on at full power
    owed_time: Array  # [item]: its required watch time, less the time for which the periods watch it
    reward: Array  # [item]: what a period earns for watching it, on account of its required watch time


class Turns(NamedTuple):
    """The periods that take a turn each, and the terms on which they do."""

    covers: Ragged  # [period]: the modes that are on before its turn
    durations: Array  # [period]
    moves: Array  # [period]: how many moves it makes
    target_worth: Array  # [period, coverage requirement]: what it earns for each target that it watches
    temperature: float
    fine: float  # for overdrawing a battery by one period's energy, and for leaving a target short of its watch time
    # If this is true, targets beyond the required number earn nothing, and a period that lacks targets after its moves
    # makes up to as many again until it has them.
    is_settling: bool


@kernel
def take_turns(
    swaps: ConnectedSwaps, costs: Costs, accounts: Accounts, turns: Turns, covers: Ragged, lacks: Array, random: Array
) -> None:
    """Give each period its turn, and keep `accounts.overdraft` and `accounts.owed_time` up to date.

    The new covers are written into `covers`, which needs room for one more sensor for each move. `lacks[period, layer]`
    is set to how many more targets a coverage requirement needs. The arrays of `costs` are scratch space.
    """
    model = swaps.model
    cover = swaps.cover
    scoring = Scoring(costs, 1.0, turns.temperature)
    added_lack = 0 if turns.is_settling else _ENDLESS_LACK
    for period in range(len(turns.durations)):
        duration = turns.durations[period]
        for index in range(turns.covers.starts[period], turns.covers.starts[period + 1]):
            switch_on(model, costs, cover, turns.covers.values[index])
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
    """Enter into the accounts that `cover` runs for `duration`. A negative duration takes that back."""
    for position in range(cover.size[0]):
        sensor = cover.sensors[position]
        accounts.overdraft[sensor] += duration * accounts.drain[cover.mode[sensor]]
    if has_watch_times:
        for item in range(len(cover.missing)):
            accounts.owed_time[item] -= duration if cover.missing[item] <= 0 else 0.0


@part
def _set_costs(sensor_of: Array, accounts: Accounts, duration: float, fine: float, costs: Costs) -> None:
    """Work out the costs and rewards for a period of this duration, whose own cover is not in the accounts."""
    per_duration = 1 / duration
    for mode in range(len(sensor_of)):
        sensor = sensor_of[mode]
        drain = accounts.drain[mode]
        overdraft = accounts.overdraft[sensor] * per_duration + drain
        # Even a tiny overdraft makes the mode unusable, so it is fined as if none of the energy were there.
        charged = max(overdraft, drain) if overdraft > ROUNDING else 0.0
        costs.mode[mode] = accounts.price[sensor] * drain + fine * charged
    if costs.has_rewards:
        for item in range(len(costs.reward)):
            is_short = accounts.owed_time[item] * per_duration > ROUNDING
            costs.reward[item] = accounts.reward[item] + fine * is_short
