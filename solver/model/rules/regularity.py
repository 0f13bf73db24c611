"""Regularity: over the whole schedule, each target must be watched for at least `min_target_time`.

A `min_target_time` of "auto" stands for the longest lifetime that the network has at full coverage.
"""

import numpy as np

from instances import Network, Rules
from instances.errors import listing
from instances.solution import OPTIMAL_GAP
from solver.model.model import Model
from solver.model.rules.coverage import why_unwatchable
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


def why_too_little_supply(model: Model, floor: float) -> str | None:
    """Name the targets that could not be watched for `floor` even if their sensors did nothing else, if there are any.

    Such a target is a plainer cause of infeasibility than the prices of the proof, or than whole slots.
    """
    supply = model.supply[0]
    demand = f"every target must be watched for {floor:.7g}"
    if floor > float(model.rules.min_target_time or 0) * (1 + OPTIMAL_GAP):
        demand += " (--min-target-time, rounded up to whole slots)"
    if (supply == 0).any():
        return f"{demand}, but {why_unwatchable(model, supply == 0)}"
    weak = np.flatnonzero(supply < floor * (1 - OPTIMAL_GAP))
    if not len(weak) or not model.rules.slot:  # without slots, the proof gives a tighter limit than the supply
        return None
    names = listing([model.network.targets[target] for target in weak])
    return f"{demand}, but {names} cannot be watched for more than {supply[weak].max():.7g}"
