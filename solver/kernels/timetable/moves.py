"""The moves of simulated annealing on one block of a timetable, which holds up to 64 equal periods.

A *move* switches one sensor off in the whole block, scores every period for it (see scoring.py), and switches it on
again in the periods with the best scores. A *token* is a sensor's energy for one period at full power. A sensor never
spends more tokens than it has, so no move overdraws a battery.
"""

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import ONE, lowest
from solver.kernels.compiler import inlined, kernel
from solver.kernels.timetable.scoring import SCORE_LIMIT, score_sensor
from solver.kernels.timetable.structures import (
    BLOCK_PERIODS,
    Block,
    MoveScores,
    SharedState,
    SparseModel,
    SweepSettings,
)

# The two values of the argument `sign` of `_switch`.
_ON = 1
_OFF = -1
# To rank the periods by how useful a sensor would be in them, those scores are multiplied by this and cut to integers.
_SCORE_SCALE = 256.0
# A period's sort key holds the integer score, followed by this many bits for the period's number.
_PERIOD_BITS = 6
# The smallest 32-bit integer, which is below the sort key of any score.
_LOWEST_KEY = -(2**31)
# A period's score says how useful a sensor would be in it. A score up to this counts as no gain. Watching one more
# target scores about 1.
_LEAST_GAIN = 0.001
# Each score includes random noise times the annealing temperature. A score up to this multiple of the temperature may
# be due to that noise alone.
_NOISE_REACH = 6.0
# To choose when a sensor is on, the periods are tried in descending order of score. That stops once this many have been
# skipped for too low a score or too little battery, because those with still lower scores are seldom chosen.
_MOST_PASSED = 4
# A sensor pays a price, in score, for each token (its energy for one period at full power). Each time the sensor
# chooses its periods afresh, that price rises or falls by this share of (1 + price). With a larger share the price
# oscillates.
_PRICE_CHANGE = 0.05


@kernel
def load(model: SparseModel, block: Block, shared: SharedState, masks: Array) -> None:
    """Enter a timetable into `block`, which holds up to 64 of its periods, and deduct the energy from the batteries.

    A mode is one way for a sensor to be on. It is switched on in the periods whose bits are set in `masks[mode]`.
    """
    for mode in range(len(masks)):
        mask = masks[mode]
        while mask:
            _switch(model, block, shared, mode, np.uint64(lowest(mask)), _ON)
            shared.tokens_left[model.sensor_of[mode]] -= model.drain[mode]
            mask &= mask - ONE


@kernel
def sweep(
    model: SparseModel,
    block: Block,
    shared: SharedState,
    scores: MoveScores,
    sensors: Array,
    settings: SweepSettings,
    random: Array,
) -> None:
    """Reschedule each of `sensors` once within `block`, which holds up to 64 periods of the timetable.

    The sensor is switched off in all these periods, and on again in those where it scores best, that is, is most
    useful.
    """
    for sensor in sensors:
        refund = 0.0
        least_drain = 1.0
        for at in range(model.modes_of.starts[sensor], model.modes_of.starts[sensor + 1]):
            mode = model.modes_of.values[np.uint64(at)]
            least_drain = min(least_drain, model.drain[mode])
            while block.mode_on[mode]:
                _switch(model, block, shared, mode, np.uint64(lowest(block.mode_on[mode])), _OFF)
                refund += model.drain[mode]
        # In this block of periods the sensor may spend the energy that switching it off has just freed, plus a share of
        # the energy that it spends in no block. Energy is counted in tokens, each lasting one period at full power.
        allowance = refund + settings.spending_share * shared.tokens_left[sensor]
        shared.tokens_left[sensor] += refund
        if shared.tokens_left[sensor] >= least_drain:
            has_cheap_mode = least_drain < 1
            score_sensor(model, block, shared, scores, sensor, settings, has_cheap_mode, random)
            allowance = _place(model, block, shared, scores, sensor, allowance, least_drain, settings.temperature)
            if has_cheap_mode:
                _upgrade(model, block, shared, scores, sensor, allowance)


@inlined
def _switch(model: SparseModel, block: Block, shared: SharedState, mode: int, period: np.uint64, sign: int) -> None:
    """Switch `mode` on (`sign` is 1) or off (`sign` is -1) in `period`, and update the counts of watchers and routes.

    A mode is one way for a sensor to be on, such as a power level. The caller must update the sensor's battery.
    """
    for at in range(model.items_of.starts[mode], model.items_of.starts[mode + 1]):
        item = model.items_of.values[np.uint64(at)]
        before = block.source_count[item, period]
        block.source_count[item, period] = before + sign
        count_with_mode = before + 1 if sign == _ON else before
        # This is 1 if the target reaches its required number of watchers, -1 if it falls below that number, and
        # otherwise 0. Computing it so avoids an `if`.
        watched_change = sign * (count_with_mode == model.redundancy[item])
        block.lack[model.layer_of[item], period] -= watched_change
        shared.periods_owed[item] -= watched_change
    block.mode_on[mode] ^= ONE << period
    if len(block.sensor_on):
        sensor = model.sensor_of[mode]
        block.sensor_on[sensor] ^= ONE << period
        for at in range(model.forwards_for.starts[sensor], model.forwards_for.starts[sensor + 1]):
            neighbour = model.forwards_for.values[np.uint64(at)]
            before = block.forwarder_count[neighbour, period]
            block.forwarder_count[neighbour, period] = before + sign
            is_only_forwarder = before == (0 if sign == _ON else 1)
            block.has_forwarder[neighbour] ^= np.uint64(is_only_forwarder) << period


@inlined
def _place(
    model: SparseModel,
    block: Block,
    shared: SharedState,
    scores: MoveScores,
    sensor: int,
    allowance: float,
    least_drain: float,
    temperature: float,
) -> float:
    """Switch `sensor` on in the periods with the best net scores, and return what is left of its `allowance` of tokens.

    A token is the energy for one period at full power. A period's gross score says how useful the sensor would be in
    it, random noise included, and its net score is that minus the price of the tokens. The sensor takes a period that
    it can afford if the net score is positive, or if the gross score is clearly above the noise. If the sensor can be
    on for less than a token, as at a lower power, the call also adjusts the price of its tokens. The aim is that its
    net score is positive in just as many periods as it can afford.
    """
    price = shared.token_price[sensor]
    has_cheap_mode = least_drain < 1
    _set_sort_keys(scores)
    # The sign of this says whether the price of a token is to rise or to fall. The first period that shows the price to
    # be wrong sets it. It is positive if that period's net score is positive but the sensor lacks the tokens for it. It
    # is negative if the sensor has the tokens but the net score is negative, or if no useful period is left.
    excess_demand = 0.0
    passed = 0
    while passed < _MOST_PASSED:
        is_price_undecided = has_cheap_mode and excess_demand == 0
        if shared.tokens_left[sensor] < least_drain and not is_price_undecided:
            break
        period, net = _pop_best_period(scores)
        if net + price <= _LEAST_GAIN:  # this period and all later ones would be useless even if tokens were free
            if excess_demand == 0:
                excess_demand = -price
            break
        mode = scores.best_net_mode[period]
        drain = model.drain[mode]
        is_affordable = drain <= shared.tokens_left[sensor] and (allowance > 0 or drain == 0)
        is_wanted = net > _LEAST_GAIN
        if excess_demand == 0 and drain != 0 and is_affordable != is_wanted:
            excess_demand = net / drain
        is_above_noise = net + price * drain > _LEAST_GAIN + _NOISE_REACH * temperature
        if is_affordable and (is_wanted or is_above_noise):
            _switch(model, block, shared, mode, period, _ON)
            shared.tokens_left[sensor] -= drain
            allowance -= drain
        else:
            passed += 1
    if has_cheap_mode:
        shared.token_price[sensor] = max(price + _PRICE_CHANGE * (1 + price) * np.sign(excess_demand), 0.0)
    return allowance


@inlined
def _set_sort_keys(scores: MoveScores) -> None:
    """Pack each period's score and number into one integer, so that a vectorised maximum finds the best period."""
    for period in range(BLOCK_PERIODS):
        scaled = np.int32(min(scores.best_net[period], np.float32(SCORE_LIMIT)) * np.float32(_SCORE_SCALE))
        scores.sort_key[period] = scaled << np.int32(_PERIOD_BITS) | np.int32(period)


@inlined
def _pop_best_period(scores: MoveScores) -> tuple[np.uint64, np.float32]:
    """Return the period with the highest `scores.best_net`, and that score. Later calls skip this period."""
    top = np.int32(_LOWEST_KEY)
    for period in range(BLOCK_PERIODS):
        top = max(top, np.int32(scores.sort_key[period]))
    best = np.uint64(top & (BLOCK_PERIODS - 1))
    net = scores.best_net[best]
    scores.sort_key[best] = _LOWEST_KEY + best
    scores.best_net[best] = -SCORE_LIMIT
    return best, net


@inlined
def _upgrade(
    model: SparseModel, block: Block, shared: SharedState, scores: MoveScores, sensor: int, allowance: float
) -> None:
    """Spend the sensor's leftover energy on doing more in the periods in which it is on already.

    A mode is one way to be on, such as relaying, or sensing at one power level. In each of these periods, the sensor
    changes to the mode that would be most useful if energy were free, provided that this mode drains more and the
    battery can pay the difference. It stops once the extra energy has used up `allowance`.
    """
    for mode in model.modes_of.values[model.modes_of.starts[sensor] : model.modes_of.starts[sensor + 1]]:
        mask = block.mode_on[mode]
        while mask:
            period = np.uint64(lowest(mask))
            mask &= mask - ONE
            stronger = scores.best_gross_mode[period]
            extra_drain = model.drain[stronger] - model.drain[mode]
            if 0 < extra_drain <= shared.tokens_left[sensor] and allowance > 0:
                _switch(model, block, shared, mode, period, _OFF)
                _switch(model, block, shared, stronger, period, _ON)
                shared.tokens_left[sensor] -= extra_drain
                allowance -= extra_drain
