"""The rules that covers and schedules must keep. Each rule is a subclass of `Rule`, in a file of its own."""

from instances import Network, Rules
from solver.model.rules.connectivity import Connectivity
from solver.model.rules.coverage import CoverageRule
from solver.model.rules.directions import Directions
from solver.model.rules.fairness import Fairness
from solver.model.rules.families import Families
from solver.model.rules.idling import Idling
from solver.model.rules.levels import PowerLevels
from solver.model.rules.regularity import Regularity
from solver.model.rules.rule import Rule

# The rules change the model in this order. Those that optimise a watch time before the lifetime also do so in this
# order. Connectivity comes before PowerLevels, which lowers the relays' drains. PowerLevels comes before Directions,
# which splits each power level into sectors.
RULES = (CoverageRule(), Families(), Connectivity(), PowerLevels(), Directions(), Idling(), Regularity(), Fairness())


def rules_in(network: Network, rules: Rules) -> list[Rule]:
    """Return the rules that apply to the problem, in the order in which they shape its model."""
    return [rule for rule in RULES if rule.applies(network, rules)]
