"""First maximise the least time for which any family watches any target.

This is a stage of its own, because a weighted objective is not lexicographic for fractional times.
"""

from instances import Network, Rules
from solver.model.model import Model
from solver.model.rules.rule import Rule, Stage


class Fairness(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return rules.fair

    def stage(self, model: Model) -> Stage:
        return Stage(model.is_family_layer)
