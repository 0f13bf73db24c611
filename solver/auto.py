"""The default algorithm."""

from dataclasses import dataclass
from functools import partial

from solver.parameters import Parameters
from solver.pricing.bounding import StrongBounds
from solver.pricing.exact.proving import Exact
from solver.pricing.heuristic.genetic import Genetic
from solver.pricing.heuristic.start import drained
from solver.pricing.heuristic.walking import Walking
from solver.pricing.lists.listing import EarlyListing, Listing
from solver.pricing.lists.reserve import Reserve
from solver.pricing.lists.sweeping import Sweeping
from solver.pricing.source import Plan, Source
from solver.pricing.workbench import Workbench
from solver.search import Search


@dataclass(frozen=True)
class Auto(Parameters):
    def plan(self, search: Search) -> Plan:
        bench, team = Workbench(search.model, search.random), search.context.team
        reserve, walkers = Reserve(bench), team.source() if team else Walking(bench)
        sources: list[Source] = [
            reserve,
            Sweeping(reserve),
            EarlyListing(reserve),
            walkers,
            Listing(reserve),
            Genetic(bench),
            Exact(bench),
        ]
        return Plan(partial(drained, bench=bench), sources, [StrongBounds(), walkers], shortcuts=True)
