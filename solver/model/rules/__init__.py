"""One file for each rule."""

from instances import Network, Rules
from solver.model.rules.connectivity import Connectivity
from solver.model.rules.coverage import PartialCoverage
from solver.model.rules.directions import Directions
from solver.model.rules.fairness import Fairness
from solver.model.rules.families import Families
from solver.model.rules.idling import Idling
from solver.model.rules.levels import PowerLevels
from solver.model.rules.regularity import Regularity
from solver.model.rules.rule import Rule

# They shape the model, and their stages run, in this order.
RULES = (PartialCoverage(), Families(), Connectivity(), PowerLevels(), Directions(), Idling(), Regularity(), Fairness())


def rules_in(network: Network, rules: Rules) -> list[Rule]:
    return [rule for rule in RULES if rule.applies(network, rules)]
