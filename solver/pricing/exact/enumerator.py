"""Pricing by enumeration: list the covers that are nearly attractive, and try later prices on that list first.

A whole enumeration proves a bound, and runs whenever random probes say that it beats the alternative. On big dense
networks, where the GA misses the best covers and relaxations prove nothing, narrowed enumerations are the heuristic.
"""

import math

import numpy as np

from instances.ragged import EMPTY, Ragged
from solver.model.covers import joined
from solver.model.prices import Prices
from solver.pricing.contract import PricingRequest, PricingResult
from solver.pricing.exact.branch_and_bound import BranchAndBound
from solver.pricing.exact.enumeration import Enumeration, Scope, Stripe, can_enumerate
from solver.pricing.exact.reduction import Reduction
from solver.pricing.team import Team
from solver.workspace import Workspace

_NEARLY, _NARROW_NEARLY = 0.01, 0.04  # how far above the cutoff a whole and a narrowed list reach
_FAR_OFF = 0.7  # a least price at which the cheapest covers all share the same few sensors
_MANY = 150  # binding batteries, from which rounds of the GA and the master grow dear
_INSTANT = 10**5  # steps, less than a batch of the GA; on a tiny network the first master is often optimal
_BRIEF = 10**7  # steps that the GA at the master's prices and the branch and bound are sure to take
_LATE = 12  # rounds after which an enumeration may take as long as all of them did
_ROUND = 300  # steps in such a round, over the square of the binding batteries
_OVERRUN = 3  # probes more often say too little than too much
_FADING, _MOST_EXPECTED = 0.8, 10  # prices move, so an estimate that was too high is forgotten within ten rounds
_LEAST_HANDED = 20  # covers for the master, beyond two for each binding battery
_LEAST_KEPT, _MOST_KEPT = 4, 200  # listed covers for each binding battery
_STEPS_FOR_A_COVER = 3000  # between those, pricing the list costs a small share of making it
_FIRST_TRIAL, _TRIAL_GROWTH = 8, 1.5  # rounds at which a network is tested for being dense
_STALLED, _LOOKING_BACK = 0.6, 4  # but not while the GA cuts the gap to this share within so many rounds
_TRIAL_PASSES = 500  # over the coverage matrix, in which a useful relaxation would have settled that test
_NARROWEST = 3 * 10**7  # steps, about those of a batch of the GA
_WIDENING, _LITTLE = 3, 0.03  # narrowed searches grow when they find this few covers for each binding battery
_WHOLE = 20  # narrowed searches that are as dear as a whole one had better be that
_EXCESSES, _BISECTIONS = (-6.0, 2.0), 8  # the range of log(narrowing - 1), and the probes that find the wanted one
_SHARED, _STRIPE = 10**8, 2 * 10**9  # steps that repay sharing them out, and that an island's death may lose
_STRIPES = 4  # for each island, as they differ much in size


class Enumerator:
    """Ask it before the GA, and again after that has failed, when it takes on more."""

    kind = "exact"

    def __init__(self, workspace: Workspace, team: Team) -> None:
        self.workspace, self.team = workspace, team
        self.listed = EMPTY
        self.asked: Prices | None = None
        self.expected = [0.0, 0.0]  # steps of a whole enumeration, as last seen before and after the GA
        self.next_trial: float = _FIRST_TRIAL
        self.dense = False
        self.narrow_work = float(_NARROWEST)
        self.gaps: list[float] = []  # by round

    def price(self, request: PricingRequest) -> PricingResult:
        again, self.asked = self.asked is request.prices, request.prices
        if not again and (covers := self._from_list(request)).length:
            return PricingResult(covers)
        if not can_enumerate(request.prices, request.objective):
            return PricingResult()
        if self.dense and not again:
            return self._price_dense(request)
        if not again and self._turns_out_dense(request) and (answer := self._narrowed(request)).covers.length:
            self.dense = True
            return answer
        return self._whole_if_quick(request, again)

    def _from_list(self, request: PricingRequest) -> Ragged:
        """The cheapest listed covers, if any of them is attractive."""
        if not self.listed.length or (prices := request.prices.cost_of(self.listed)).min() >= request.cutoff:
            return EMPTY
        cheapest = _cheapest(self.listed, prices, _LEAST_HANDED + 2 * request.standing.binding)
        return self.workspace.tidy(request.prices.costs, cheapest)

    def _whole_if_quick(self, request: PricingRequest, again: bool) -> PricingResult:
        standing = request.standing
        if again:
            allowed = 0 if standing.estimated else max(_BRIEF, 2 * standing.exact_work)
        else:
            late = standing.rounds >= _LATE and standing.binding >= _MANY
            allowed = _ROUND * standing.rounds * standing.binding**2 if late else _INSTANT * (not standing.estimated)
        if not allowed:
            return PricingResult()
        if self.expected[again] > allowed:
            self.expected[again] = _FADING * min(self.expected[again], _MOST_EXPECTED * allowed)
            return PricingResult()
        whole = _enumeration(request, _NEARLY if allowed > _INSTANT else 0.0)
        steps = self.expected[again] = whole.estimate(allowed, self.workspace.random)
        if steps > allowed:
            return PricingResult()
        least, most = _LEAST_KEPT * (_LEAST_HANDED + standing.binding), _MOST_KEPT * standing.binding
        room = int(max(least, min(steps / _STEPS_FOR_A_COVER, most)))
        answer = self._run(request, whole, Scope(room), steps, _OVERRUN * allowed)
        self.expected[again] = 0 if answer.complete else _OVERRUN * answer.work
        if not again and answer.complete and answer.least_cost < _FAR_OFF:
            return answer._replace(covers=EMPTY)
        listed = self._listing(request, answer, _OVERRUN * room)
        return listed._replace(wants_exact_prices=answer.complete and not listed.covers.length)

    def _turns_out_dense(self, request: PricingRequest) -> bool:
        """Whether the branch and bound cannot quickly tell if any cover costs far less than it is worth."""
        self.gaps.append(request.standing.gap)
        if request.standing.rounds < self.next_trial or self.gaps[-1] < _STALLED * self.gaps[-_LOOKING_BACK:][0]:
            return False
        self.next_trial = _TRIAL_GROWTH * request.standing.rounds
        if request.standing.binding < _MANY:
            return False
        return defies_relaxation(request)

    def _price_dense(self, request: PricingRequest) -> PricingResult:
        """Narrowed searches widen whenever one finds little, until a whole one is little dearer."""
        standing = request.standing
        whole = _enumeration(request, _NEARLY)
        while (
            steps := whole.estimate(_WHOLE * self.narrow_work / 2, self.workspace.random)
        ) > _WHOLE * self.narrow_work:
            answer = self._narrowed(request)
            found = request.attractive(self.listed).length
            little = found < _LITTLE * standing.binding
            self.narrow_work = self.narrow_work * _WIDENING if little else max(self.narrow_work / _WIDENING, _NARROWEST)
            if found:
                return answer
        if standing.estimated:  # a proof is worth its time only at the master's exact prices
            return PricingResult(wants_exact_prices=True)
        room = _MOST_KEPT * standing.binding
        return self._listing(request, self._run(request, whole, Scope(room), steps, math.inf), room)

    def _narrowed(self, request: PricingRequest) -> PricingResult:
        enumeration, work = _enumeration(request, _NARROW_NEARLY), self.narrow_work
        low, high = _EXCESSES
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            too_wide = enumeration.estimate(work, self.workspace.random, 1 + math.exp(middle)) > work
            low, high = (middle, high) if too_wide else (low, middle)
        room = _MOST_KEPT * request.standing.binding
        answer = self._run(request, enumeration, Scope(room, 1 + math.exp(high)), work, (1 + _OVERRUN) * work)
        return self._listing(request, answer._replace(work=0), room)

    def _run(
        self, request: PricingRequest, enumeration: Enumeration, scope: Scope, steps: float, budget: float
    ) -> PricingResult:
        """Search here or on the islands. It is expected to take `steps`."""
        if steps <= _SHARED or not self.team.ready:
            return enumeration.resume(scope, budget, request.stop)
        count = max(_STRIPES * self.team.ready, math.ceil(steps / _STRIPE))
        scope = scope._replace(most=scope.most // count + 1, stripes=count)
        share = request._replace(cutoff=enumeration.reduction.asked, budget=2 * budget / count)
        stripes = [scope._replace(stripe=index) for index in range(count)]
        covers, least, complete, work, *_ = zip(*dict(self.team.share(Stripe, share, stripes)).values(), strict=True)
        return PricingResult(Ragged.join(covers), min(least), all(complete), sum(work))

    def _listing(self, request: PricingRequest, answer: PricingResult, room: int) -> PricingResult:
        """Add the answer's covers to the list, keep the cheapest `room` of all, and answer from the list."""
        covers = joined(answer.covers, self.listed) if self.listed.length else answer.covers
        self.listed = _cheapest(covers, request.prices.cost_of(covers), room) if covers.length > room else covers
        return answer._replace(covers=self._from_list(request), complete=True)


def defies_relaxation(request: PricingRequest) -> bool:
    steps = _TRIAL_PASSES * len(request.prices.model.watchers.values)
    answer = BranchAndBound(Reduction(request.prices, _FAR_OFF)).resume(steps, request.stop)
    return not answer.complete and not answer.covers.length


def _enumeration(request: PricingRequest, margin: float) -> Enumeration:
    return Enumeration(Reduction(request.prices, request.cutoff + min(margin, request.standing.gap)))


def _cheapest(covers: Ragged, prices: np.ndarray, count: int) -> Ragged:
    return covers.take(np.argpartition(prices, count)[:count]) if count < covers.length else covers
