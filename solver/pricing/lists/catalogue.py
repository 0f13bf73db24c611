"""Enumerating the covers that are nearly attractive, here or on the islands."""

import math

from instances.ragged import Ragged
from solver.goal import Prices
from solver.pricing.exact.enumerating import Enumeration
from solver.pricing.exact.reduction import Reduction
from solver.pricing.exact.subproblem import Outcome, Subproblem, Sweep
from solver.search import Search

_SLICE = 10**8  # steps between reports of progress; a shorter sweep is not shared out
_STRIPE = 2 * 10**9  # steps that an island's death may lose


class Catalogue:
    def __init__(self, search: Search, prices: Prices, margin: float) -> None:
        """It holds the covers below the cutoff plus `margin`, or plus the gap if that is less."""
        self.search, self.prices = search, prices
        self.part = Subproblem(search.cutoff + min(margin, search.gap))
        self.enumeration = Enumeration(Reduction(prices, self.part))

    def steps(self, at_stake: float, narrowing: float = 1.0) -> float:
        """An estimate for a sweep, made with the more care the more steps depend on it."""
        paths = int(min(max(at_stake / 2e5, 50), 10_000))
        return self.enumeration.estimate(narrowing, paths, self.search.random)

    def sweep(self, sweep: Sweep, steps: float, budget: float) -> Outcome:
        """Run a sweep that is expected to take `steps`, and record the bound that it proves. Call it once."""
        search = self.search
        search.statistics.exact_calls += sweep.narrowing == 1
        shared = search.context.team and steps > _SLICE
        outcome = self._shared(sweep, steps, budget) if shared else self._alone(sweep, budget)
        if outcome.least > -math.inf:
            search.prove(self.prices, outcome.least)
        return outcome

    def _alone(self, sweep: Sweep, budget: float) -> Outcome:
        done = 0
        while True:
            outcome = self.enumeration.resume(sweep, min(_SLICE, budget - done), self.search.stop)
            done += outcome.work
            if outcome.complete or done >= budget:
                return outcome._replace(work=done)
            self.search.pause()

    def _shared(self, sweep: Sweep, steps: float, budget: float) -> Outcome:
        team = self.search.context.team
        assert team is not None
        count = max(4 * team.size, math.ceil(steps / _STRIPE))
        share = sweep._replace(most=sweep.most // count + 1, stripes=count)
        stripes = [self.part._replace(sweep=share._replace(stripe=index)) for index in range(count)]
        outcomes = [outcome for _, outcome in team.attempt(self.search, self.prices, stripes, 2 * budget / count)]
        covers, least, complete, work = zip(*outcomes, strict=True)
        return Outcome(Ragged.join(covers), min(least), all(complete), sum(work))
