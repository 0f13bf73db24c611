"""Fairness: maximise w_min, the least time for which any family watches any target, and only then the lifetime.

w_min is optimised by itself. A weighted sum of w_min and the lifetime would not do: times may be fractions, so no fixed
weight is sure to put every gain in w_min before every gain in lifetime.
"""

from instances import Network, Rules
from solver.model.model import Model
from solver.model.rules.rule import FloorStage, Rule


class Fairness(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return rules.fair

    def stage(self, model: Model) -> FloorStage:
        """Ask that the solve maximise, before the lifetime, the least time for which any family watches any target."""
        return FloorStage(model.is_family_layer)
