"""Builds the model of a network under its rules, and the model's cheap bound: a bound on the lifetime without an LP."""

from collections.abc import Callable

import numpy as np

from instances import Network, Rules, limits, settings
from instances.ragged import Ragged
from solver.model.blueprint import Blueprint, Layer
from solver.model.bounds import tightest
from solver.model.model import Model
from solver.model.prices import Bound
from solver.model.rules import rules_in
from solver.model.rules.directions import Directions
from solver.model.rules.levels import PowerLevels
from solver.model.rules.sectors import SECTOR_PAIRS

# The size of a model with directions is estimated from the median of this many sensors, which ignores a few odd ones.
_SAMPLED_SENSORS = 7
# A model is refused before it is built if that estimate exceeds this many times the size limit. With a lower estimate,
# the building starts, and stops if the exact size passes the limit.
_SURE_EXCESS = 2


def model_of(network: Network, rules: Rules, poll: Callable[[], None] = lambda: None) -> Model:
    """Return the model of the problem. It starts as plain full coverage, and each rule that applies then changes it.

    `poll` is called many times a second, and may raise an exception to give the building up.
    """
    if Directions().applies(network, rules):
        limits.at_most(SECTOR_PAIRS, _estimated_pairs(network, rules) / _SURE_EXCESS, limits.PAIRS)
    blueprint = _plain_blueprint(network, rules, network.reach)
    blueprint.poll = poll
    for rule in rules_in(network, rules):
        poll()
        rule.shape(blueprint)
    return Model(blueprint)


def _plain_blueprint(network: Network, rules: Rules, reach: Ragged) -> Blueprint:
    sensor_count = len(network.sensors)
    return Blueprint(
        network,
        rules,
        sensor_of=np.arange(sensor_count),
        watches=reach,
        rates=np.ones(sensor_count),
        usable=network.batteries > 0,
        layers=[Layer(family=None, need=len(network.targets))],
    )


def _estimated_pairs(network: Network, rules: Rules) -> float:
    """Estimate the model's number of pairs of a sector and a target in it. Return 0 if there cannot be too many.

    A sensor that reaches n targets has up to n sectors of up to n targets at each power level. The ratio
    pairs / (targets in reach) is worked out for a few sensors, and its median is taken to hold for all sensors.
    """
    reach = network.reach
    sizes = reach.sizes
    levels = 1 + np.bincount(settings.levels(network, rules).sensors, minlength=len(sizes))
    if levels @ sizes**2 <= _SURE_EXCESS * limits.PAIRS:
        return 0.0
    # A sensor's chance of being in the sample is proportional to the number of targets that it reaches.
    places = (np.arange(_SAMPLED_SENSORS) + 0.5) / _SAMPLED_SENSORS * len(reach.values)
    sample = np.searchsorted(reach.starts, places, side="right") - 1
    is_sampled = np.bincount(sample, minlength=len(sizes)) > 0
    blueprint = _plain_blueprint(network, rules, reach.where(is_sampled.repeat(sizes)))
    for rule in (PowerLevels(), Directions()):
        if rule.applies(network, rules):
            rule.shape(blueprint)
    pairs = np.bincount(blueprint.sensor_of, blueprint.watches.sizes)
    return float(np.median(pairs[sample] / sizes[sample])) * len(reach.values)


def best_cheap_bound(model: Model) -> Bound:
    """Return the tightest of the bounds on the lifetime that the model's rules give without an LP.

    The bound prices only the batteries, so it holds whether or not targets must be watched for a minimum time. A value
    of 0 proves that there is no schedule.
    """
    bounds = [rule.cheap_bound(model) for rule in rules_in(model.network, model.rules)]
    return tightest(*(bound for bound in bounds if bound is not None))
