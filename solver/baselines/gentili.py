"""α-Greedy and its column generation: Gentili and Raiconi (2013), sections 5 and 6."""

from dataclasses import dataclass

import numpy as np

from instances.ragged import EMPTY, Ragged
from solver.baselines.common import MipPricing
from solver.kernels.published.greedy import Ledger, alpha_greedy
from solver.kernels.structures import Draft, Shelf
from solver.parameters import Parameters
from solver.pricing.exact.mip import Extension, Formulation
from solver.pricing.exact.subproblem import Outcome
from solver.pricing.source import Plan
from solver.search import Search


@dataclass(frozen=True)
class AlphaGreedy(Parameters):
    granularity: float = 0.25

    def plan(self, search: Search) -> Plan:
        return Plan(self.covers, [])

    def covers(self, search: Search) -> Ragged:
        model = search.model
        left = model.batteries[model.sensor] / model.batteries[model.sensor].mean()
        ledger = Ledger(left, np.zeros(model.targets), np.zeros(model.targets), self.granularity)
        draft = Draft.empty(model.coverage, model.sensors)
        shelf = Shelf.holding(EMPTY, int(model.sources * (1 + 1 / self.granularity)) + 1, model.longest_cover)
        while alpha_greedy(model.coverage, draft, ledger, shelf):
            search.pause()
        return shelf.since(0)


@dataclass(frozen=True)
class Gr(AlphaGreedy):
    def plan(self, search: Search) -> Plan:
        # With regularity the paper starts from the full-coverage optimum, which is in the pool already.
        return Plan(lambda search: EMPTY if len(search.pool) else self.covers(search), [_NovelPricing(search)])


class _Novelty(Extension):
    """Inequalities (11), or (13) and (14): a known cover is contained only in one that watches more."""

    def __init__(self, search: Search) -> None:
        self.search = search

    def extend(self, formulation: Formulation) -> None:
        model, known = formulation.model, self.search.pool.covers
        contained = known.owners, known.values, 1
        rows, watched = np.arange(known.length), formulation.watched[formulation.watched >= 0]
        if not formulation.prices.tariff.has_rewards:
            formulation.add(known.sizes - 1, contained)
            return
        wider = formulation.program.add_columns(np.zeros(known.length), upper=1, integer=True)
        formulation.add(known.sizes - 1, contained, (rows, wider, -1))
        counted = np.repeat(rows, len(watched)), np.tile(watched, known.length), -1
        limits = model.targets - model.watched(known)[:, formulation.watched >= 0].sum(axis=1)
        formulation.add(limits, (rows, wider, model.targets + 1), counted)


class _NovelPricing(MipPricing):
    def __init__(self, search: Search) -> None:
        super().__init__(search, [_Novelty(search)])

    def solve(self, search: Search) -> Outcome:
        outcome = super().solve(search)
        # The covers that the inequalities leave out cost no less than the known ones.
        return outcome._replace(least=search.prices.of(search.pool.covers).min(initial=outcome.least))
