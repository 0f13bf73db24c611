"""The exact pricer of `auto`: a portfolio of exact searches that share each budget.

In one turn on a subproblem, these run until one has found an attractive cover or proved that there is none:

1. With radio links and few targets, the dynamic program over Steiner trees, if it fits the budget.
2. The Lagrangian branch and bound, which ignores radio links. It goes on where its last turn ended.
3. With radio links and partial coverage, the branch and bound that grows connected covers from the base.
4. The integer program on CBC, which starts afresh in every turn.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from instances.ragged import EMPTY, Ragged
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.parameters import Parameters, parameter
from solver.pricing.contract import Kind, PricingRequest, PricingResult
from solver.pricing.exact.branch_and_bound import BranchAndBound
from solver.pricing.exact.connected import Separators
from solver.pricing.exact.hop_limit import LazyHopLayers
from solver.pricing.exact.mip import Extension, Mip, setup_steps
from solver.pricing.exact.reduction import Reduction
from solver.pricing.exact.steiner import SteinerTrees, steiner_work
from solver.pricing.exact.subproblem import WHOLE, Subproblem, split
from solver.stop import Stop
from solver.tasks.team import Team
from solver.tolerances import ROUNDING
from solver.workspace import Workspace


@dataclass(frozen=True)
class PortfolioParameters(Parameters):
    least_shared_steps: float = parameter(
        1e9, "From a budget of this many steps on, the pricing problem is split among the islands."
    )
    subproblems_per_island: int = parameter(
        4, "Pricing is split into this many subproblems for each island, since subproblems differ much in size.", 1
    )
    unlinked_share: float = parameter(
        0.01,
        "With radio links: the share of the budget for the branch and bound that ignores them. It seldom solves the "
        "pricing problem, but is quick when it does. The rest is split equally between CBC and the search that grows "
        "connected covers.",
        0,
        1,
    )
    ratio_step: float = parameter(
        3.0,
        "CBC's share of the budget is ratio_step**e times that of the branch and bound. The exponent e falls by 1 when "
        "the branch and bound finds an improving cover or proves that there is none, and rises by 2 when CBC does.",
        1,
    )
    least_exponent: int = parameter(-2, "The lowest exponent e, so that CBC is never left out for good.", -10)
    most_exponent: int = parameter(3, "The highest exponent e, so that the branch and bound is never left out.", -10)
    first_exponent: int = parameter(
        -1, "The first e in CBC's share of ratio_step**e. It is low, as the branch and bound is mostly quicker.", -10
    )
    directional_exponent: int = parameter(
        2, "The first exponent e for directional sensors, where CBC's LP bound is much the stronger.", -10
    )


DEFAULT = PortfolioParameters()


class PricingProblem(NamedTuple):
    """Is there a cover that costs less than `cutoff` under `prices`?"""

    prices: Prices
    cutoff: float

    def equals(self, other: "PricingProblem | None") -> bool:
        return other is not None and self.cutoff == other.cutoff and self.prices.equals(other.prices)

    def attractive(self, covers: Ragged) -> Ragged:
        return covers.take((self.prices.cost_of(covers) < self.cutoff).nonzero()[0])


class Portfolio:
    """Exact pricing by several searches, which share each call's budget on every subproblem that is not yet solved.

    A call with the same prices and cutoff as the last resumes that search. Without islands there is one subproblem, the
    whole problem.
    """

    name = "portfolio"
    kind: Kind = "exact"

    def __init__(self, team: Team, parameters: PortfolioParameters = DEFAULT) -> None:
        self.team = team
        self.parameters = parameters
        self.problem: PricingProblem | None = None  # the one that is being searched
        self.open: list[Subproblem] = []
        self.least_closed = math.inf  # a lower bound on the cost of any cover in the solved subproblems

    def supports(self, model: Model, objective: Objective) -> bool:
        return model.fits_bitsets

    def price(self, request: PricingRequest) -> PricingResult:
        problem = PricingProblem(request.prices, min(request.cutoff, request.sufficient_cost))
        if not problem.equals(self.problem):
            self.problem = problem
            self.open = [WHOLE]
            self.least_closed = math.inf
        self.team.poll()
        self._split_for_islands(request)
        turn = Turn(problem, request.budget.steps, self.parameters)
        finished = self.team.share(turn, self.open, request.stop, suffices=lambda result: result.covers.length > 0)
        done = {each.number: each.result for each in finished}
        results = [done.get(number, PricingResult(complete=False)) for number in range(len(self.open))]

        self.open = [part for part, result in zip(self.open, results, strict=True) if not result.complete]
        self.least_closed = min([self.least_closed, *(result.least_cost for result in results if result.complete)])
        least_cost = min([self.least_closed, *(result.least_cost for result in results if not result.complete)])
        covers = Ragged.join([result.covers for result in results])
        complete = covers.length > 0 or not self.open
        if complete:
            self.problem = None
        return PricingResult(covers, least_cost, complete, sum(result.work for result in results))

    def _split_for_islands(self, request: PricingRequest) -> None:
        """Split the unsolved subproblems further, if the budget is large and they are too few to occupy the islands."""
        is_hard = request.budget.steps >= self.parameters.least_shared_steps
        wanted = self.parameters.subproblems_per_island * self.team.ready
        if is_hard and request.prices.model.links is None and 2 * len(self.open) < wanted:
            pieces = math.ceil(wanted / len(self.open))
            self.open = [piece for part in self.open for piece in split(part, request.prices, request.solution, pieces)]


@dataclass(frozen=True, eq=False)
class Turn:
    """Exact pricing as work that islands can share. Each call of `run` searches one subproblem for about `steps`."""

    method: ClassVar[str] = Portfolio.name

    problem: PricingProblem
    steps: float
    parameters: PortfolioParameters = DEFAULT

    @property
    def model(self) -> Model:
        return self.problem.prices.model

    def run(self, part: Subproblem, workspace: Workspace, stop: Stop) -> PricingResult:
        return workspace.resident(_Searches).take_turn(self, part, stop)


class _Searches:
    """The exact pricing searches of one process, with the state that lets a later call resume them."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.has_links = workspace.model.links is not None
        extensions: list[Extension] = [Separators()] if self.has_links else []
        if workspace.model.max_hops is not None:
            extensions.append(LazyHopLayers())
        self.mip = Mip(extensions)
        self.exponent: int | None = None  # CBC gets `ratio_step**exponent` times the branch and bound's budget
        self._begin(None)

    def _begin(self, problem: PricingProblem | None) -> None:
        self.problem = problem
        self.steiner_has_run = False
        self.paused: dict[Subproblem, BranchAndBound] = {}  # the last call's search, if it did not finish
        self.growing: BranchAndBound | None = None

    def take_turn(self, turn: Turn, part: Subproblem, stop: Stop) -> PricingResult:
        if not turn.problem.equals(self.problem):
            self._begin(turn.problem)
        prices, cutoff = turn.problem
        parameters = turn.parameters
        model = prices.model
        if self.exponent is None:
            self.exponent = parameters.first_exponent if model.direction is None else parameters.directional_exponent

        may_use_steiner = self.has_links and part == WHOLE and not self.steiner_has_run
        if may_use_steiner and steiner_work(prices) <= turn.steps:
            self.steiner_has_run = True
            return SteinerTrees(prices).solve(cutoff, stop)

        share = parameters.unlinked_share if self.has_links else 1 / (1 + parameters.ratio_step**self.exponent)
        branched = self._branch(turn.problem, part, share * turn.steps, stop)
        if branched.covers.length or branched.complete:
            self.exponent = max(self.exponent - 1, parameters.least_exponent)
            return branched

        # At full coverage, CBC's connectivity cuts are strong, and the search that grows connected covers from the base
        # station would only waste time.
        work = branched.work
        steps = (1 - share) * turn.steps
        if self.has_links and part == WHOLE and not model.needs_all[0]:
            steps /= 2
            grown = self._grow(turn.problem, steps, stop)
            work += grown.work
            if grown.covers.length or grown.complete:
                return grown._replace(work=work)

        if steps < setup_steps(model):
            return branched._replace(work=work)
        solved = self._solve_mip(turn.problem, part, steps, stop)
        if solved.covers.length or solved.complete:
            self.exponent = min(self.exponent + 2, parameters.most_exponent)
        return solved._replace(least_cost=max(branched.least_cost, solved.least_cost), work=work + solved.work)

    def _branch(self, problem: PricingProblem, part: Subproblem, steps: float, stop: Stop) -> PricingResult:
        """Run the branch and bound that ignores radio links. Its lower bound also holds for connected covers."""
        search = self.paused.get(part) or BranchAndBound(Reduction(problem.prices, problem.cutoff, part))
        result = search.resume(steps, stop)
        self.paused = {} if result.complete else {part: search}
        covers = problem.attractive(self.workspace.tidy(problem.prices.costs, result.covers))
        if covers.length:
            # With radio links, `tidy` has added relays whose cost the search ignored. A cheaper connected cover may
            # then exist, so the search does not count as complete.
            return result._replace(covers=covers, complete=result.complete and not self.has_links)
        none_is_attractive = result.complete and result.least_cost >= problem.cutoff - ROUNDING
        return result._replace(covers=EMPTY, complete=none_is_attractive)

    def _grow(self, problem: PricingProblem, steps: float, stop: Stop) -> PricingResult:
        """Run the branch and bound that grows connected covers from the base station. It is quick on small covers."""
        search = self.growing or BranchAndBound(Reduction(*problem, keeps_all=True), growing=True)
        result = search.resume(steps, stop)
        self.growing = None if result.covers.length else search
        return result

    def _solve_mip(self, problem: PricingProblem, part: Subproblem, steps: float, stop: Stop) -> PricingResult:
        result = self.mip.solve(problem.prices, problem.cutoff, stop, part, steps)
        covers = self.workspace.tidy(problem.prices.costs, result.covers)
        if self.has_links:
            # `tidy` drops needless sensors and chooses new relays by a heuristic. Those may cost more than CBC's
            # relays, so both versions are kept.
            covers = Ragged.join([covers, result.covers])
        return result._replace(covers=problem.attractive(covers))
