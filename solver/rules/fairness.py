"""First maximise the least time for which any family watches any target.

This is a stage of its own, because a weighted objective is not lexicographic for fractional times.
"""

from typing import TYPE_CHECKING

import numpy as np

from instances import Rules
from solver.rules.rule import Rule

if TYPE_CHECKING:
    from solver.study import Study


class Fairness(Rule):
    def applies(self, rules: Rules) -> bool:
        return rules.fair

    def prepare(self, study: "Study") -> None:
        families = np.array([layer.family is not None for layer in study.model.layers])
        study.floors[families] = study.raise_layers(families).value
