"""The default algorithm."""

from dataclasses import dataclass

from solver.algorithms.parameters import Parameters
from solver.generation.context import Plan
from solver.model.model import Model
from solver.pricing.bounding import NextBound, StrongBounds
from solver.pricing.contract import Limited, Pricer
from solver.pricing.exact.enumerator import Enumerator
from solver.pricing.exact.portfolio import Exact
from solver.pricing.heuristic.genetic import Genetic
from solver.pricing.heuristic.smoothing import DualSmoothing
from solver.pricing.team import Team
from solver.primal.greedy import Greedy
from solver.primal.timetable.search import Timetabling, is_wide

_FIRST_BOUNDS, _FIRST_TIMETABLES = 4, 4  # answers, which come quickly; each later one takes as long as all before it
_GREEDY_SENSORS = 1000  # up to which a greedy schedule takes no time, and with links it often beats a first timetable


@dataclass(frozen=True)
class Auto(Parameters):
    def plan(self, model: Model, team: Team) -> Plan:
        workspace = team.workspace(model)
        smoothing, enumerator = DualSmoothing(team), Enumerator(workspace, team)
        bounds = StrongBounds()
        greedy, first_bounds = Greedy(workspace), Limited(bounds, _FIRST_BOUNDS)
        first: list[Pricer] = [greedy, first_bounds]
        if is_wide(model):
            annealing = Timetabling(model, team)
            first = [Limited(annealing, 1), first_bounds, Limited(annealing, _FIRST_TIMETABLES), bounds, annealing]
            if model.sensor_count <= _GREEDY_SENSORS and model.fits_bitsets:
                first.insert(0, greedy)
        pricers: list[Pricer] = [
            NextBound(bounds, team),
            enumerator,
            smoothing,
            enumerator,
            Genetic(workspace),
            bounds,
            Exact(team),
        ]
        return Plan([*first, smoothing], pricers, shortcuts=True)
