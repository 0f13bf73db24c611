"""The phases that auto.py puts in order. Most get a budget from `Effort`, spend it, and tell `Effort` the result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from instances.ragged import Ragged
from solver.bounding.contract import BoundRequest
from solver.bounding.least_cuts import LeastCuts
from solver.bounding.relaxation import LpRelaxation
from solver.bounding.sequence import BoundSequence
from solver.generation.effort import Effort
from solver.generation.effort_parameters import EffortParameters
from solver.generation.loop import ColumnGeneration, Strategy
from solver.generation.search import Search
from solver.master.parameters import MasterParameters
from solver.model.model import Model
from solver.pricing.contract import UNLIMITED, Budget, Pricer
from solver.pricing.exact.all_covers import AllCovers
from solver.pricing.exact.enumerator import CompleteEnumeration, CoverList, ListingParameters, NarrowedEnumeration
from solver.pricing.exact.portfolio import Portfolio, PortfolioParameters
from solver.pricing.heuristic.batch import BatchParameters
from solver.pricing.heuristic.genetic import GaParameters, GeneticPricer
from solver.pricing.heuristic.smoothing import SmoothedGa
from solver.primal.greedy import Greedy
from solver.primal.timetable.search import TimetableAnnealing, TimetableParameters
from solver.tasks.team import Team

BOUNDERS = LeastCuts(), LpRelaxation()


@dataclass(frozen=True)
class MethodParameters:
    """The parameters of each component of `auto`: work limits, master LP, simulated annealing and pricers."""

    effort: EffortParameters = EffortParameters()
    master: MasterParameters = MasterParameters()
    timetable: TimetableParameters = TimetableParameters()
    ga: GaParameters = GaParameters()
    batch: BatchParameters = BatchParameters()
    listing: ListingParameters = ListingParameters()
    portfolio: PortfolioParameters = PortfolioParameters()


class AutoPhases(Strategy):
    """The pricers, primal heuristics and bounds that `auto` uses for one objective, with a function for each phase.

    A phase that prices returns whether it added a cover with a negative reduced cost.
    """

    takes_shortcuts = True

    def __init__(self, parameters: MethodParameters, model: Model, team: Team, migration: bool) -> None:
        super().__init__(Effort(model, parameters.effort), TimetableAnnealing(model, team, parameters.timetable))
        workspace = team.workspace(model)
        self.master_parameters = parameters.master
        self.all_covers = AllCovers()
        self.greedy = Greedy(workspace)
        self.smoothed_ga = SmoothedGa(team, parameters.batch, parameters.ga, migration)
        self.ga = GeneticPricer(workspace, parameters.ga)
        self.cover_list = CoverList(workspace, parameters.listing)
        self.enumeration = CompleteEnumeration(self.cover_list, team)
        self.narrowed = NarrowedEnumeration(self.cover_list, team)
        self.portfolio = Portfolio(team, parameters.portfolio)
        self.bounds_run_on_island = True
        self.network_is_dense = False
        self._bounds: BoundSequence | None = None

    @property
    def pricers(self) -> Sequence[Pricer]:
        return self.smoothed_ga, self.ga, self.enumeration, self.narrowed, self.cover_list, self.portfolio

    def all_minimal_covers(self, search: Search, steps: float) -> Ragged | None:
        pricer = self.all_covers
        is_possible = steps > 0 and self.effort.network_is_small and search.can_use(pricer)
        if pricer.covers is None and is_possible and not search.is_over:
            with search.call_of(pricer.name, "exact"):
                pricer.try_listing(search.model, search.objective, steps, search.context.stop)
        return pricer.covers

    def bounds(self, search: ColumnGeneration) -> BoundSequence:
        """The sequence of upper bounds on this objective. They are computed on demand, and each only once."""
        if self._bounds is None:
            bounders = [bounder for bounder in BOUNDERS if search.can_use(bounder)]
            request = BoundRequest(search.model, search.objective, search.incumbent.cheap_bound.value)
            self._bounds = BoundSequence(bounders, request, search.context.team)
        return self._bounds

    def tighten_bound(self, search: ColumnGeneration, count: float = math.inf) -> None:
        if not search.is_over:
            search.tighten(self.bounds(search), count)

    def anneal_while_it_pays(self, search: ColumnGeneration) -> None:
        """Improve the schedule by ever longer runs of simulated annealing, until column generation promises more.

        After each run, compute further upper bounds, as long as their total work stays within its limit.
        """
        bounds = self.bounds(search)
        while self.effort.should_anneal_again(search.context.team.ready) and not search.is_over:
            self.anneal(search)
            while self._can_afford(bounds) and not search.is_over:
                search.tighten(bounds, 1)

    def _can_afford(self, bounds: BoundSequence) -> bool:
        """Whether an upper bound is left to compute, and the total work on bounds would then stay within its limit."""
        if bounds.current_method is None:
            return False
        return bounds.spent_steps + bounds.next_steps <= self.effort.bounding_steps

    def go_on_without_pricers(self, search: ColumnGeneration) -> None:
        """Handle a network that is too big for the pricers, without proving optimality.

        If there is a time limit, simulated annealing improves the schedule until then. If not, the search ends now.
        """
        while math.isfinite(search.context.stop.time_limit) and not search.is_over:
            self.anneal(search)
        search.abandon()

    def next_bound(self, search: ColumnGeneration) -> None:
        """Compute one more upper bound, in the main process or on an island (a worker process).

        Each bound builds on the previous one, so an island is used only if, at every call of this function so far,
        some island was up and running. Otherwise the main process computes the bound, provided that the total work on
        bounds stays within its limit.
        """
        team = search.context.team
        bounds = self.bounds(search)
        if bounds.current_method is None:
            return
        team.poll()
        self.bounds_run_on_island = self.bounds_run_on_island and team.ready > 0
        if self.bounds_run_on_island:
            search.tighten_on_island(bounds)
        elif self._can_afford(bounds):
            search.tighten(bounds, 1)

    def try_listed_covers(self, search: ColumnGeneration) -> bool:
        return self.cover_list.covers.length > 0 and search.price(self.cover_list).added > 0

    def enumerate_if_instant(self, search: ColumnGeneration) -> bool:
        """Price by listing all attractive covers, ahead of the GA, if that is expected to be quick.

        Quick means next to no work or, late in a search with a big master, about the work of all rounds so far.
        """
        if self.network_is_dense or not search.can_use(self.enumeration):
            return False
        steps = self.effort.early_enumeration_steps(search.state)
        if not self.effort.early_enumeration_may_fit(steps):
            self.effort.review_skipped_enumeration(steps)
            return False
        priced = search.price(self.enumeration, Budget(steps))
        self.effort.review_early_enumeration(priced.result)
        return priced.added > 0

    def enumerate_if_quick(self, search: ColumnGeneration) -> bool:
        """Price by listing all attractive covers, if that is expected to be quicker than the branch and bound.

        It is skipped while the master is solved only approximately.
        """
        if search.master.estimated:
            return False
        return search.price(self.enumeration, self.effort.late_enumeration_budget()).added > 0

    def enumerate_if_dense(self, search: ColumnGeneration) -> bool:
        """Price by enumerating covers if the network is dense: pricing's bounds are too weak for branch and bound.

        Heuristic ("narrowed") enumerations skip unpromising branches. They are repeated with growing work limits until
        one finds an attractive cover. Once a complete enumeration is expected to cost no more than a fixed multiple of
        that limit, it runs instead.
        """
        effort = self.effort
        if not self.network_is_dense and not effort.should_test_density(search.state):
            return False
        if search.is_over or not search.can_use(self.narrowed) or search.master.prices.costs.has_rewards:
            return False
        if not self.network_is_dense:
            return self._test_density(search)
        while not search.is_over:
            budget = effort.dense_enumeration_budget()
            if self.enumeration.expected_steps(search.request(budget)) <= budget.steps:
                break
            priced = search.price(self.narrowed, effort.narrowed_budget())
            effort.review_narrowed(search.state, priced.attractive)
            if priced.added:
                return True
        if search.master.estimated:
            # A complete enumeration takes long, and is worth it only at exact duals. So solve the master exactly first.
            search.estimates.stop_estimating()
            return False
        return search.price(self.enumeration, UNLIMITED).added > 0

    def _test_density(self, search: ColumnGeneration) -> bool:
        """Decide whether to price by enumeration from now on.

        That is so if a trial of the branch and bound gets nowhere, and a heuristic enumeration then finds covers.
        """
        self.effort.review_density_test(search.state)
        if self.narrowed.is_needed(search.request()):
            self.network_is_dense = search.price(self.narrowed, self.effort.narrowed_budget()).added > 0
        return self.network_is_dense

    def first_batch(self, search: ColumnGeneration) -> None:
        """Breed the master's first covers. The islands go on breeding while the master is solved for the first time."""
        self._breed_until_attractive(search)

    def breed_at_smoothed_prices(self, search: ColumnGeneration) -> bool:
        """Let the GA breed a batch of covers at smoothed dual prices. If no cover is attractive, pause the islands."""
        has_new_covers = self._breed_until_attractive(search)
        if not has_new_covers:
            search.context.team.pause()
        return has_new_covers

    def _breed_until_attractive(self, search: ColumnGeneration) -> bool:
        """Breed batches until one has an attractive cover, and return whether one did.

        No batch is bred if the previous one achieved too little. A batch without an attractive cover is followed by
        another only while exact pricing has done far more work than the GA.
        """
        while not search.is_over and search.can_use(self.smoothed_ga):
            state = search.state
            budget = self.effort.batch_budget(state)
            if budget is None:
                break
            added, attractive, result = search.price(self.smoothed_ga, budget)
            self.effort.review_batch(state, attractive / max(result.covers.length, 1), result.work)
            if added:
                return True
            if not self.effort.breeding_is_owed:
                break
        return False

    def breed_at_master_prices(self, search: ColumnGeneration) -> bool:
        priced = search.price(self.ga, self.effort.ga_budget())
        self.effort.review_ga(priced.result.work)
        return priced.added > 0

    def price_exactly(self, search: ColumnGeneration) -> bool:
        """Run exact pricing, unless the master's duals are only approximate.

        All remaining upper bounds are computed first, since one of them may close the gap. If exact pricing reaches its
        work limit without an answer, the GA runs, and the two alternate until one of them succeeds.
        """
        self.tighten_bound(search)
        while not search.master.estimated:
            priced = search.price_exactly(self.portfolio, self.effort.exact_turn())
            if priced.result.complete:
                return priced.added > 0
            if self.breed_at_smoothed_prices(search):
                return True
        return False
