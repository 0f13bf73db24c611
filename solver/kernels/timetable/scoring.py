"""How useful one sensor would be in each of the 64 periods of a block. The loops over periods are vectorised.

A *mode* is one way for the sensor to be on, such as a power level. Its *gross score* in a period is the sum of:

- the weights of the targets that would become watched, with a bonus for those short of their required watch time;
- minus a penalty for each of its targets that is watched already;
- terms for the routes to the base station (see `_add_route_scores`);
- Gumbel noise times the temperature. The highest of such noisy scores is a heat-bath draw: it picks each choice with
  a probability proportional to exp(score without noise / temperature).

The *net score* is the gross score minus the price of the energy that the mode drains.
"""

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NO_BITS, ONE, lowest, random_below
from solver.kernels.compiler import inlined
from solver.kernels.timetable.structures import (
    BLOCK_PERIODS,
    Block,
    MoveScores,
    SharedState,
    SparseModel,
    SweepSettings,
)

# Periods are ranked by scores between minus and plus this limit, so that a score and a period's number fit in 32 bits.
SCORE_LIMIT = 6e4


@inlined
def score_sensor(
    model: SparseModel,
    block: Block,
    shared: SharedState,
    scores: MoveScores,
    sensor: int,
    settings: SweepSettings,
    has_cheap_mode: bool,
    random: Array,
) -> None:
    """Find the best way (*mode*) for `sensor` to be on in each of the 64 periods of `block`, and leave it in `scores`.

    The sensor must be off in all these periods. A mode's gross score says how useful it would be, and its net score is
    that minus the price of its energy. The best mode by net score is always found. The best mode by gross score is
    found only if `has_cheap_mode` says that one of the sensor's modes drains less than full power.
    """
    temperature = np.float32(settings.temperature)
    _weigh_targets(block, shared, scores, settings.least_lack)
    for period in range(BLOCK_PERIODS):
        scores.base[period] = block.initial_score[period]
        scores.best_net[period] = -SCORE_LIMIT
        scores.best_gross[period] = -SCORE_LIMIT
    if len(block.sensor_on):
        _add_route_scores(model, block, shared, scores, sensor, settings.stranding_penalty)

    for at in range(model.modes_of.starts[sensor], model.modes_of.starts[sensor + 1]):
        mode = model.modes_of.values[np.uint64(at)]
        noise_start = np.uint64(random_below(random, len(shared.noise) - BLOCK_PERIODS))
        cost = np.float32(shared.token_price[sensor] * model.drain[mode])
        for period in range(BLOCK_PERIODS):
            noise = shared.noise[noise_start + np.uint64(period)]
            scores.net[period] = scores.base[period] - cost + temperature * noise
        _add_item_scores(model, block, shared, scores, mode)
        _keep_best_net(scores, mode)
        if has_cheap_mode:
            _keep_best_gross(scores, mode, cost)


@inlined
def _weigh_targets(block: Block, shared: SharedState, scores: MoveScores, least_lack: float) -> None:
    """Set the score for watching one more target, for each coverage requirement (layer) and period.

    A score says how useful it would be to switch a sensor on in a period. This one grows with the number of targets by
    which the period falls short of the requirement. A shortfall below `least_lack` counts as `least_lack`.
    """
    least = np.float32(least_lack)
    for layer in range(len(scores.target_weight)):
        layer_weight = shared.layer_weight[layer]
        stiffness = shared.stiffness[layer]
        for period in range(BLOCK_PERIODS):
            lack = max(np.float32(block.lack[layer, period]), least)
            weight = layer_weight + block.extra_weight[layer, period] + stiffness * lack
            scores.target_weight[layer, period] = max(weight, np.float32(0))


@inlined
def _add_route_scores(
    model: SparseModel, block: Block, shared: SharedState, scores: MoveScores, sensor: int, penalty: float
) -> None:
    """Add to `scores.base` what switching `sensor` on would do for the routes to the base station.

    A sensor is stranded if it is on, but has no link to the base station and no neighbour nearer the base that is on.
    A penalty is subtracted in the periods in which `sensor` would be stranded. For each stranded neighbour whose data
    `sensor` would forward, that neighbour's penalty is added.
    """
    own_penalty = np.float32(penalty * shared.stranding_factor[sensor])
    stranded = NO_BITS if model.is_next_to_base[sensor] else ~block.has_forwarder[sensor]
    for period in range(BLOCK_PERIODS):
        scores.base[period] -= own_penalty if stranded >> np.uint64(period) & ONE else np.float32(0)
    for at in range(model.forwards_for.starts[sensor], model.forwards_for.starts[sensor + 1]):
        neighbour = model.forwards_for.values[np.uint64(at)]
        stranded = block.sensor_on[neighbour] & ~block.has_forwarder[neighbour]
        while stranded:
            scores.base[lowest(stranded)] += penalty * shared.stranding_factor[neighbour]
            stranded &= stranded - ONE


@inlined
def _add_item_scores(model: SparseModel, block: Block, shared: SharedState, scores: MoveScores, mode: int) -> None:
    """Add to `scores.net` what `mode` would earn in each period for the targets (items) that it watches.

    A mode is one way for a sensor to be on. If it is the last watcher that a target needs, it earns the target's
    weight, plus a bonus while the target is short of its required watch time. It earns a share of these if the target
    needs still more watchers. If the target has enough watchers already, `overlap_penalty` is subtracted instead.
    """
    for at in range(model.items_of.starts[mode], model.items_of.starts[mode + 1]):
        item = model.items_of.values[np.uint64(at)]
        layer = model.layer_of[item]
        bonus = shared.floor_bonus[item] if shared.periods_owed[item] > 0 else np.float32(0)
        penalty = shared.overlap_penalty[item]
        all_but_one = np.uint8(model.redundancy[item] - 1)
        for period in range(BLOCK_PERIODS):
            is_last_source = block.source_count[item, period] == all_but_one
            scores.net[period] += scores.target_weight[layer, period] + bonus if is_last_source else -penalty
        if all_but_one > 0:
            # The loop above also subtracted the penalty where the target needs two or more further watchers. Add it
            # back there, with a share of the target's weight and bonus.
            for period in range(BLOCK_PERIODS):
                credit = shared.partial_credit[layer] * (scores.target_weight[layer, period] + bonus) + penalty
                scores.net[period] += credit if block.source_count[item, period] < all_but_one else np.float32(0)


@inlined
def _keep_best_net(scores: MoveScores, mode: int) -> None:
    for period in range(BLOCK_PERIODS):
        is_better = scores.net[period] > scores.best_net[period]
        scores.best_net_mode[period] = np.int32(mode) if is_better else scores.best_net_mode[period]
        scores.best_net[period] = max(scores.best_net[period], scores.net[period])


@inlined
def _keep_best_gross(scores: MoveScores, mode: int, cost: np.float32) -> None:
    for period in range(BLOCK_PERIODS):
        gross = scores.net[period] + cost
        is_better = gross > scores.best_gross[period]
        scores.best_gross_mode[period] = np.int32(mode) if is_better else scores.best_gross_mode[period]
        scores.best_gross[period] = max(scores.best_gross[period], gross)
