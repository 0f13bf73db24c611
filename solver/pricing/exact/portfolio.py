"""The last resort of `auto`: branch and bound and an integer program take turns, on growing budgets."""

import math

import numpy as np

from instances.ragged import EMPTY, Ragged
from instances.solution import OPTIMAL_GAP
from solver.model.prices import Prices
from solver.pricing.contract import Answer, Request
from solver.pricing.exact.branch_and_bound import BranchAndBound
from solver.pricing.exact.connected import Separators
from solver.pricing.exact.mip import START_NODES, Mip, node_work
from solver.pricing.exact.reduction import Reduction
from solver.pricing.exact.subproblem import WHOLE, Subproblem, split
from solver.pricing.team import Team
from solver.pricing.workspace import Workspace

_FIRST_BUDGET = 2 * 10**7  # steps, in which most small problems end
_GROWTH = 3  # of the budget; CBC starts afresh each time, and so wastes half of its last turn at most
_HARD = 10**9  # steps from which the work is shared out, and weaker bounds are proved on the way
_PARTS = 4  # for each island, as parts differ much in size
_FIRST_STRIDE, _STRIDE_GROWTH = 0.1, 1.5  # weaker bounds close this share of the gap, and more after each success
_SAFE_GAP = 0.999  # of the wanted gap, so that rounding cannot leave a proof just short of it
_CONNECTED_SHARE, _CONNECTED_NODES = 0.1, 1000  # the branch and bound ignores links, so CBC must do the work
_LEANS = -1, 4  # powers of the growth by which the integer program's budget may exceed the other's, plus one
_DIRECTED_LEAN = 3  # with directions the LP is nearly tight, which subgradient steps cannot match


class Portfolio:
    """Works on one part of the pricing problem for the request's budget."""

    kind = "exact"

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.connected = workspace, workspace.model.links is not None
        self.mip = Mip([Separators()] if self.connected else [])
        self.paused: dict[tuple[Prices, float, Subproblem], BranchAndBound] = {}
        # Towards the integer program: whichever settled the last parts gets more of the budget.
        self.lean = 0 if workspace.model.direction is None else _DIRECTED_LEAN

    def price(self, request: Request) -> Answer:
        prices, cutoff, part = problem = request.prices, request.cutoff, request.part or WHOLE
        tree = self.paused.pop(problem, None) or BranchAndBound(Reduction(prices, cutoff, part))
        share = _CONNECTED_SHARE if self.connected else 1 / (1 + float(_GROWTH) ** (self.lean - 1))
        answer = tree.resume(share * request.budget, request.stop)
        if not answer.complete:  # keep the hardest claim under these prices, which is the one to be asked again
            kept = {key: old for key, old in self.paused.items() if key[0] is prices and key[1] > cutoff}
            self.paused = kept or {problem: tree}
        covers = request.attractive(self.workspace.tidy(prices.costs, answer.covers))
        if covers.length or (answer.complete and answer.least >= cutoff - 1e-9):
            self.lean = max(self.lean - 1, _LEANS[0])
            return answer._replace(covers=covers, complete=answer.complete and not (self.connected and covers.length))
        nodes = (1 - share) * request.budget / node_work(prices.model) + _CONNECTED_NODES * self.connected
        if nodes < START_NODES:
            return answer._replace(covers=EMPTY, complete=False)
        other = self.mip.solve(prices, cutoff, request.stop, part, nodes)
        covers = self.workspace.tidy(prices.costs, other.covers)
        covers = request.attractive(Ragged.join([covers, other.covers]) if self.connected else covers)
        if covers.length or other.complete:
            self.lean = min(self.lean + 2, _LEANS[1])
        return Answer(covers, max(answer.least, other.least), other.complete, answer.work + other.work)


class Exact:
    """Has the team's portfolios prove that no cover is attractive. Each answer is one more turn."""

    kind = "exact"

    def __init__(self, team: Team) -> None:
        self.team = team
        self.claim: _Claim | None = None
        self.budget = _FIRST_BUDGET
        self.stride = math.inf  # of the next weaker bound to try

    def price(self, request: Request) -> Answer:
        standing = request.standing
        if standing.estimated:
            return Answer()
        if not self.claim or self.claim.request.prices is not request.prices:
            cutoff = request.cutoff
            if standing.wanted_gap > OPTIMAL_GAP and standing.value > 0:  # a weaker bound will do
                enough = standing.value / (1 - _SAFE_GAP * standing.wanted_gap)
                cutoff = min(cutoff, request.objective.budget(request.prices) / enough)
            self.claim = _Claim(self.team, request._replace(cutoff=cutoff))
            self.budget, self.stride = max(_FIRST_BUDGET, _GROWTH * standing.exact_work) // _GROWTH, math.inf
        if self.stride < 1:
            return self._weaker_bound(request, self.claim.request)
        self.budget *= _GROWTH
        answer = self.claim.advance(self.budget)
        self.stride = _FIRST_STRIDE if self.budget >= _HARD and request.objective.is_lifetime else math.inf
        return answer._replace(complete=answer.complete or answer.covers.length > 0)

    def _weaker_bound(self, request: Request, whole: Request) -> Answer:
        """Tighten the bound by ever larger steps, for as long as each is proved within the budget."""
        known = request.objective.budget(request.prices) / request.standing.bound
        weaker = _Claim(self.team, whole._replace(cutoff=known + self.stride * (whole.cutoff - known)))
        answer = weaker.advance(self.budget)
        self.stride = self.stride * _STRIDE_GROWTH if answer.complete else math.inf
        return answer._replace(complete=answer.covers.length > 0)


class _Claim:
    """That no cover is attractive for a request, and the parts for which that is still open."""

    def __init__(self, team: Team, request: Request) -> None:
        self.team, self.request = team, request
        self.parts = [WHOLE]
        self.least = math.inf  # of the closed parts

    def advance(self, budget: int) -> Answer:
        request, wanted = self.request, _PARTS * self.team.ready
        if budget >= _HARD and 2 * len(self.parts) < wanted:
            (covers, durations), model = request.solution, request.prices.model
            usage = np.bincount(covers.values, np.repeat(durations, covers.sizes), len(model.sensor))[: model.sources]
            share = -(-wanted // len(self.parts))
            self.parts = [piece for part in self.parts for piece in split(part, request.prices, usage, share)]
        requests = [request._replace(part=part, budget=budget) for part in self.parts]
        answers = dict(self.team.share(Portfolio, requests, until_found=True))
        closed = [index for index, answer in answers.items() if answer.complete]
        self.least = min([self.least, *(answers[index].least for index in closed)])
        rest = [answers.get(index, Answer()).least for index in range(len(self.parts)) if index not in closed]
        self.parts = [part for index, part in enumerate(self.parts) if index not in closed]
        covers = Ragged.join([EMPTY, *(answer.covers for answer in answers.values())])
        return Answer(covers, min([self.least, *rest]), not self.parts, sum(answer.work for answer in answers.values()))
