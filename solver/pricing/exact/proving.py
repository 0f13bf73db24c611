"""The exact pricing of `auto`: branch and bound and an integer program take turns, on growing budgets."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from instances.ragged import EMPTY, Ragged
from solver.goal import Prices
from solver.pricing.exact.branching import BranchAndBound
from solver.pricing.exact.connected import Separators
from solver.pricing.exact.enumerating import Enumeration
from solver.pricing.exact.mip import START_NODES, MipPricer, node_work
from solver.pricing.exact.reduction import Reduction
from solver.pricing.exact.subproblem import Outcome, Subproblem, split
from solver.pricing.source import Batch
from solver.pricing.workbench import Workbench
from solver.search import CLOSED, Search
from solver.stop import Stop

# Budgets count steps of the branch and bound, a nanosecond or two each, so that no clock decides anything.
_FIRST_BUDGET = 2 * 10**7
_HARD = 10**9  # from here the work is shared out, and weaker bounds are proved on the way


class Prover:
    """Works on parts of the pricing problem in this process."""

    def __init__(self, bench: Workbench) -> None:
        self.bench, self.connected = bench, bench.model.links is not None
        self.mip = MipPricer([Separators()] if self.connected else [])
        self.paused: tuple[Prices, Subproblem, BranchAndBound] | None = None
        # Towards the integer program: whichever settled the last parts gets more of the budget. With directions the
        # LP relaxation is nearly tight, which the subgradient steps of the branch and bound cannot match.
        self.lean = 0 if bench.model.direction is None else 3

    def attempt(self, prices: Prices, part: Subproblem, budget: float, stop: Stop) -> Outcome:
        if part.sweep:
            return Enumeration(Reduction(prices, part)).resume(part.sweep, budget, stop)
        if not self.paused or self.paused[:2] != (prices, part):
            self.paused = prices, part, BranchAndBound(Reduction(prices, part))
        share = 0.1 if self.connected else 1 / (1 + 3.0 ** (self.lean - 1))
        found, least, complete, work = self.paused[2].resume(int(share * budget), stop)
        covers = _below(prices, part, self.bench.tidy(prices.tariff, found))
        if covers.length or (complete and least >= part.cutoff - 1e-9):
            self.lean = max(self.lean - 1, -1)
            return Outcome(covers, least, complete and not (self.connected and covers.length), work)
        nodes = int((1 - share) * budget / node_work(prices.model)) + 1000 * self.connected
        if nodes < START_NODES:
            return Outcome(EMPTY, least, False, work)
        outcome = self.mip.solve(prices, part, stop, nodes)
        covers = self.bench.tidy(prices.tariff, outcome.covers)
        covers = _below(prices, part, Ragged.join([covers, outcome.covers]) if self.connected else covers)
        if covers.length or outcome.complete:
            self.lean = min(self.lean + 2, 4)
        return Outcome(covers, max(least, outcome.least), outcome.complete, work + outcome.work)


def _below(prices: Prices, part: Subproblem, covers: Ragged) -> Ragged:
    return covers.take(np.flatnonzero(prices.of(covers) < part.cutoff))


class Exact:
    kind = "exact"

    def __init__(self, bench: Workbench) -> None:
        self.prover = Prover(bench)

    def price(self, search: Search) -> Batch:
        if search.master.estimating:
            return Batch(EMPTY)
        search.statistics.exact_calls += 1
        cutoff = search.cutoff
        if search.wanted_gap > CLOSED and search.value > 0:  # a weaker bound will do
            cutoff = min(cutoff, search.goal.budget(search.prices) / search.value * (1 - 0.999 * search.wanted_gap))
        proof = _Proof(search, self.prover, cutoff)
        budget, search.exact_work = max(_FIRST_BUDGET, 3 * search.exact_work), 0
        while True:
            covers = proof.advance(budget)
            if covers.length or not proof.parts:
                return Batch(covers)
            if budget >= _HARD and search.goal.is_lifetime and (covers := self._climb(search, cutoff, budget)).length:
                return Batch(covers)
            budget *= 3

    def _climb(self, search: Search, cutoff: float, budget: int) -> Ragged:
        """Tighten the bound by ever larger steps, for as long as each is proved within the budget."""
        prover, stride = copy.copy(self.prover), 0.1  # so that the whole proof can resume
        while stride < 1:
            known = search.goal.budget(search.prices) / search.bound.value
            proof = _Proof(search, prover, known + stride * (cutoff - known))
            covers = proof.advance(budget)
            if covers.length or proof.parts:
                return covers
            stride *= 1.5
        return EMPTY


class _Proof:
    """The open parts of one claim: that no cover costs less than a cutoff."""

    def __init__(self, search: Search, prover: Prover, cutoff: float) -> None:
        self.search, self.prover = search, prover
        self.parts = [Subproblem(cutoff)]
        self.least = np.inf  # of the closed parts

    def advance(self, budget: int) -> Ragged:
        search, team = self.search, self.search.context.team
        if team and budget >= _HARD and len(self.parts) < 2 * team.size:
            covers, durations = search.best
            usage = np.bincount(covers.values, np.repeat(durations, covers.sizes), len(search.model.sensor))
            share = -(-4 * team.size // len(self.parts))
            self.parts = [
                p for part in self.parts for p in split(part, search.prices, usage[: search.model.sources], share)
            ]
        outcomes = dict(
            team.attempt(search, search.prices, self.parts, budget) if team else self._attempt(self.parts, budget)
        )
        search.exact_work += sum(outcome.work for outcome in outcomes.values())
        closed = [index for index, outcome in outcomes.items() if outcome.complete]
        self.least = min([self.least, *(outcomes[index].least for index in closed)])
        rest = [outcomes.get(index, Outcome()).least for index in range(len(self.parts)) if index not in closed]
        self.parts = [part for index, part in enumerate(self.parts) if index not in closed]
        if (least := min([self.least, *rest])) > -np.inf:
            search.prove(search.prices, least)
        search.pause()
        return Ragged.join([EMPTY, *(outcome.covers for outcome in outcomes.values())])

    def _attempt(self, parts: Sequence[Subproblem], budget: int) -> Iterator[tuple[int, Outcome]]:
        for index, part in enumerate(parts):
            yield index, self.prover.attempt(self.search.prices, part, budget, self.search.stop)
