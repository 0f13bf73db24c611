"""Each target is watched for at least a given time in all."""

from dataclasses import replace

import numpy as np

from instances import Network, Rules
from solver.model.model import Model
from solver.model.rules.rule import Rule, Stage


class Regularity(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return bool(rules.min_target_time)

    def stage(self, model: Model) -> Stage:
        wanted, first = model.rules.min_target_time, np.arange(len(model.layers)) == 0
        if wanted == "auto":
            return Stage(first, lifetime_under=replace(model.rules, alpha=None, min_covered=None, min_target_time=None))
        return Stage(first, wanted or 0.0)
