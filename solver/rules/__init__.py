"""One file for each rule. They shape the model, and run their stages, in this order."""

from solver.rules.connectivity import Connectivity
from solver.rules.coverage import PartialCoverage
from solver.rules.directions import Directions
from solver.rules.fairness import Fairness
from solver.rules.families import Families
from solver.rules.idling import Idling
from solver.rules.regularity import Regularity

RULES = (PartialCoverage(), Families(), Directions(), Connectivity(), Idling(), Regularity(), Fairness())
