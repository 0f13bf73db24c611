"""The default algorithm."""

from dataclasses import dataclass

from solver.algorithms.parameters import Parameters
from solver.generation.context import Plan
from solver.model.model import Model
from solver.pricing.bounding import StrongBounds
from solver.pricing.contract import Pricer
from solver.pricing.exact.enumerator import Enumerator
from solver.pricing.exact.portfolio import Exact
from solver.pricing.heuristic.genetic import Genetic
from solver.pricing.heuristic.greedy import Greedy
from solver.pricing.heuristic.smoothing import DualSmoothing
from solver.pricing.team import Team
from solver.pricing.timetable.search import Timetabling, is_wide


@dataclass(frozen=True)
class Auto(Parameters):
    def plan(self, model: Model, team: Team) -> Plan:
        workspace = team.workspace(model)
        smoothing, enumerator = DualSmoothing(team), Enumerator(workspace, team)
        first: list[Pricer] = [Greedy(workspace), StrongBounds()]
        if is_wide(model):
            timetabling = Timetabling(model, team)
            first = [timetabling, StrongBounds(), timetabling]
        pricers: list[Pricer] = [enumerator, smoothing, enumerator, Genetic(workspace), Exact(team)]
        return Plan([*first, smoothing], pricers, shortcuts=True)
