"""The last resort of `auto`: branch and bound and an integer program take turns, on growing budgets."""

import math

from instances.ragged import EMPTY, Ragged
from instances.solution import OPTIMAL_GAP
from solver.model.prices import Prices
from solver.pricing.contract import PricingRequest, PricingResult
from solver.pricing.exact.branch_and_bound import BranchAndBound
from solver.pricing.exact.connected import Separators
from solver.pricing.exact.mip import START_NODES, Mip, node_work
from solver.pricing.exact.reduction import Reduction
from solver.pricing.exact.steiner import SteinerTrees, steiner_work
from solver.pricing.exact.subproblem import WHOLE, Subproblem, split
from solver.pricing.team import Team
from solver.workspace import Workspace

_FIRST_BUDGET = 2 * 10**7  # steps, in which most small problems end
_GROWTH = 3  # of the budget; CBC starts afresh each time, and so wastes half of its last turn at most
_HARD = 10**9  # steps from which the work is shared out
_PARTS = 4  # for each island, as parts differ much in size
_SAFE_GAP = 0.999  # of the wanted gap, so that rounding cannot leave a proof just short of it
_UNLINKED_SHARE = 0.1  # of the budget, for the search that ignores links and so seldom settles anything
_CUT_NODES = 1000  # more for CBC when it must do all the work
_GROWING = 8  # budgets for growing connected covers, which last as long as one of CBC with its rounds of cuts
_STEINER = 10  # budgets that the dynamic program may take, since it is sure to end
_LEANS = -1, 4  # powers of the growth by which the integer program's budget may exceed the other's, plus one
_DIRECTED_LEAN = 3  # with directions the LP is nearly tight, which subgradient steps cannot match


class Portfolio:
    """Works on one part of the pricing problem for the request's budget."""

    kind = "exact"

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.connected = workspace, workspace.model.links is not None
        self.mip = Mip([Separators()] if self.connected else [])
        self.relaxed: Prices | None = None  # the last prices that the dynamic program had its turn at
        self.paused: dict[tuple[Prices, float, Subproblem], BranchAndBound] = {}
        self.growing: BranchAndBound | None = None
        # Towards the integer program: whichever settled the last parts gets more of the budget.
        self.lean = 0 if workspace.model.direction is None else _DIRECTED_LEAN

    def price(self, request: PricingRequest) -> PricingResult:
        prices, cutoff, part = problem = request.prices, request.cutoff, request.part or WHOLE
        if part == WHOLE and prices is not self.relaxed and steiner_work(prices) <= _STEINER * request.budget:
            self.relaxed = prices
            return SteinerTrees(request).solve()
        tree = self.paused.pop(problem, None) or BranchAndBound(Reduction(prices, cutoff, part))
        share = _UNLINKED_SHARE if self.connected else 1 / (1 + float(_GROWTH) ** (self.lean - 1))
        answer = tree.resume(share * request.budget, request.stop)
        self.paused = {} if answer.complete else {problem: tree}
        covers = request.attractive(self.workspace.tidy(prices.costs, answer.covers))
        if covers.length or (answer.complete and answer.least_cost >= cutoff - 1e-9):
            self.lean = max(self.lean - 1, _LEANS[0])
            return answer._replace(covers=covers, complete=answer.complete and not (self.connected and covers.length))
        grows = (
            self.connected and part == WHOLE and not prices.model.needs_all[0]
        )  # at full coverage, the cuts are strong
        if grows and ((grown := self._grow(request)).complete or grown.covers.length):
            return grown
        nodes = (1 - share) * request.budget / node_work(prices.model) + _CUT_NODES * (self.connected and not grows)
        if nodes < START_NODES:
            return answer._replace(covers=EMPTY, complete=False)
        other = self.mip.solve(prices, cutoff, request.stop, part, nodes)
        covers = self.workspace.tidy(prices.costs, other.covers)
        covers = request.attractive(Ragged.join([covers, other.covers]) if self.connected else covers)
        if covers.length or other.complete:
            self.lean = min(self.lean + 2, _LEANS[1])
        return PricingResult(covers, max(answer.least_cost, other.least_cost), other.complete, answer.work + other.work)

    def _grow(self, request: PricingRequest) -> PricingResult:
        """Short covers are found sooner by growing them from the base than by cuts."""
        if (
            not self.growing
            or self.growing.prices is not request.prices
            or self.growing.reduction.asked != request.cutoff
        ):
            self.growing = BranchAndBound(Reduction(request.prices, request.cutoff, fixing=False), growing=True)
        answer = self.growing.resume(_GROWING * request.budget, request.stop)
        self.growing = None if answer.covers.length else self.growing
        return answer._replace(work=answer.work // _GROWING)


class Exact:
    """Has the team's portfolios prove that no cover is attractive. Each answer is one more turn."""

    kind = "exact"

    def __init__(self, team: Team) -> None:
        self.team = team
        self.prices: Prices | None = None
        self.parts, self.least = [WHOLE], math.inf  # those still open, and the least price in the closed ones

    def price(self, request: PricingRequest) -> PricingResult:
        if request.standing.estimated:
            return PricingResult()
        if self.prices is not request.prices:
            self._begin(request)
        hard = self.budget >= _HARD and request.prices.model.links is None
        if hard and 2 * len(self.parts) < (wanted := _PARTS * self.team.ready):
            share = -(-wanted // len(self.parts))
            self.parts = [
                piece for part in self.parts for piece in split(part, request.prices, request.solution, share)
            ]
        turn = request._replace(cutoff=self.cutoff, budget=self.budget)
        answers = dict(self.team.share(Portfolio, turn, self.parts, until_found=True))
        closed = [index for index, answer in answers.items() if answer.complete]
        self.least = min([self.least, *(answers[index].least_cost for index in closed)])
        rest = [
            answers.get(index, PricingResult()).least_cost for index in range(len(self.parts)) if index not in closed
        ]
        self.parts = [part for index, part in enumerate(self.parts) if index not in closed]
        self.budget *= _GROWTH
        covers = Ragged.join([EMPTY, *(answer.covers for answer in answers.values())])
        work = sum(answer.work for answer in answers.values())
        return PricingResult(covers, min([self.least, *rest]), covers.length > 0 or not self.parts, work)

    def _begin(self, request: PricingRequest) -> None:
        standing, self.prices, self.cutoff = request.standing, request.prices, request.cutoff
        if standing.wanted_gap > OPTIMAL_GAP and standing.value > 0:  # a weaker bound will do
            enough = standing.value / (1 - _SAFE_GAP * standing.wanted_gap)
            self.cutoff = min(self.cutoff, request.objective.dual_value(request.prices) / enough)
        self.budget = max(_FIRST_BUDGET, _GROWTH * standing.exact_work)
        self.parts, self.least = [WHOLE], math.inf
