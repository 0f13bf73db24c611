"""Regularity: over the whole schedule, each target must be watched for at least `min_target_time`.

A `min_target_time` of "auto" stands for the longest lifetime that the network has at full coverage.
"""

import numpy as np

from instances import Network, Rules
from solver.model.model import Model
from solver.model.rules.rule import FloorStage, Rule


class Regularity(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return bool(rules.min_target_time)

    def stage(self, model: Model) -> FloorStage:
        """Ask that the solve first find a schedule that watches each target for at least `min_target_time`."""
        only_layer_0 = np.arange(len(model.layers)) == 0
        floor = model.rules.min_target_time
        assert floor is not None
        if floor == "auto":
            return FloorStage(only_layer_0, lifetime_under=model.rules.at_full_coverage())
        return FloorStage(only_layer_0, floor)
