"""Builds the model of a network under its rules, and the model's cheap bound: a bound on the lifetime without an LP."""

import numpy as np

from instances import Network, Rules
from solver.model.blueprint import Blueprint, Layer
from solver.model.bounds import tightest
from solver.model.model import Model
from solver.model.prices import Bound
from solver.model.rules import rules_in


def model_of(network: Network, rules: Rules) -> Model:
    """Return the model of the problem. It starts as plain full coverage, and each rule that applies then changes it."""
    sensor_count = len(network.sensors)
    blueprint = Blueprint(
        network,
        rules,
        sensor_of=np.arange(sensor_count),
        watches=network.reach,
        rates=np.ones(sensor_count),
        usable=network.batteries > 0,
        layers=[Layer(family=None, need=len(network.targets))],
    )
    for rule in rules_in(network, rules):
        rule.shape(blueprint)
    return Model(blueprint)


def best_cheap_bound(model: Model) -> Bound:
    """Return the tightest of the bounds on the lifetime that the model's rules give without an LP.

    The bound prices only the batteries, so it holds whether or not targets must be watched for a minimum time. A value
    of 0 proves that there is no schedule.
    """
    bounds = [rule.cheap_bound(model) for rule in rules_in(model.network, model.rules)]
    return tightest(*(bound for bound in bounds if bound is not None))
