"""α-Greedy and its column generation: Gentili and Raiconi (2013), sections 5 and 6."""

from dataclasses import dataclass

import numpy as np

from instances.ragged import EMPTY, Ragged
from solver.algorithms.baselines.common import MipPricer
from solver.algorithms.parameters import Proving, Published
from solver.generation.context import Plan
from solver.kernels.published.greedy import Ledger, alpha_greedy
from solver.pricing.contract import PricingRequest, PricingResult
from solver.pricing.exact.mip import Extension, Formulation
from solver.workspace import Workspace


@dataclass(frozen=True)
class AlphaGreedy(Published):
    granularity: float = 0.25

    def own_plan(self, workspace: Workspace) -> Plan:
        return Plan([GreedyCovers(workspace, self.granularity)], [])


@dataclass(frozen=True)
class Gr(AlphaGreedy, Proving):
    inequalities: bool = True  # those against known covers, which the paper offers as an option

    def own_plan(self, workspace: Workspace) -> Plan:
        exact = NovelPricer if self.inequalities else MipPricer
        return Plan([GreedyCovers(workspace, self.granularity, only_first=True)], [exact(workspace)])


@dataclass
class GreedyCovers:
    workspace: Workspace
    granularity: float
    only_first: bool = False  # with regularity the paper starts from the full-coverage optimum instead
    kind = "heuristic"

    def price(self, request: PricingRequest) -> PricingResult:
        if self.only_first and request.columns.length:
            return PricingResult()
        model = self.workspace.model
        left = model.batteries[model.sensor_of] / model.batteries[model.sensor_of].mean()
        ledger = Ledger(left, np.zeros(model.target_count), np.zeros(model.target_count), self.granularity)
        buffer = self.workspace.buffer(EMPTY, int(model.source_count * (1 + 1 / self.granularity)) + 1)
        while alpha_greedy(model.coverage, self.workspace.partial, ledger, buffer):
            request.stop.poll()
        return PricingResult(buffer.since(0))


@dataclass
class _Novelty(Extension):
    """(11) or, with regularity, (13) and (14): a known cover is contained only in one that watches more."""

    known: Ragged

    def extend(self, formulation: Formulation) -> None:
        model, known = formulation.model, self.known
        contained = known.owners, known.values, 1
        rows, watched = np.arange(known.length), formulation.watched[formulation.watched >= 0]
        if not model.rules.min_target_time:
            formulation.add(known.sizes - 1, contained)
            return
        wider = formulation.program.add_columns(np.zeros(known.length), upper=1, integer=True)
        formulation.add(known.sizes - 1, contained, (rows, wider, -1))
        counted = np.repeat(rows, len(watched)), np.tile(watched, known.length), -1
        limits = model.target_count - model.watched(known)[:, formulation.watched >= 0].sum(axis=1)
        formulation.add(limits, (rows, wider, model.target_count + 1), counted)


class NovelPricer(MipPricer):
    def solve(self, request: PricingRequest) -> PricingResult:
        answer = self.mip([_Novelty(request.columns)]).solve(request.prices, request.cutoff, request.stop)
        # The covers that the inequalities leave out cost no less than the known ones.
        return answer._replace(least_cost=request.prices.cost_of(request.columns).min(initial=answer.least_cost))
