"""Exact, Heur and Mixed: Deschinkel (2011), as Carrabs et al. (2015) describe them in section 3.1."""

from dataclasses import dataclass

from instances.ragged import EMPTY, Ragged
from solver.baselines.common import MipPricing, no_covers
from solver.kernels.published.greedy import cheapest_watchers
from solver.kernels.structures import Draft
from solver.parameters import Parameters
from solver.pricing.source import Batch, Plan
from solver.search import Search


@dataclass(frozen=True)
class Exact(Parameters):
    def plan(self, search: Search) -> Plan:
        return Plan(no_covers, [MipPricing(search)])


@dataclass(frozen=True)
class Heur(Parameters):
    attempts: int = 100
    kind = "heuristic"

    def plan(self, search: Search) -> Plan:
        return Plan(no_covers, [self])

    def price(self, search: Search) -> Batch:
        model, prices = search.model, search.prices
        draft = Draft.empty(model.coverage, model.sensors)
        for _ in range(self.attempts):
            if cheapest_watchers(model.coverage, prices.tariff, draft, search.random) < search.cutoff:
                return Batch(Ragged.of([draft.modes[: draft.size[0]]]))
            search.stop.check()
        return Batch(EMPTY)


@dataclass(frozen=True)
class Mixed(Heur):
    def plan(self, search: Search) -> Plan:
        return Plan(no_covers, [self, MipPricing(search)])
