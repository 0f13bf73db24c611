"""From a network and its rules to the model."""

import numpy as np

from instances import Network, Rules
from solver.model.model import Blueprint, Layer, Model
from solver.model.prices import Bound
from solver.model.rules import rules_in


def model_of(network: Network, rules: Rules) -> Model:
    sensors, everyone = len(network.sensors), Layer(None, len(network.targets))
    plan = Blueprint(
        network, rules, np.arange(sensors), network.reach, np.ones(sensors), network.batteries > 0, [everyone]
    )
    for rule in rules_in(network, rules):
        rule.shape(plan)
    return Model(plan)


def cheap_bound(model: Model) -> Bound:
    """The best that the rules give. It holds whatever floors the watch times have."""
    found = (rule.cheap_bound(model) for rule in rules_in(model.network, model.rules))
    return min(filter(None, found), key=lambda bound: bound.value)
