"""The one column-generation loop, which every algorithm uses.

    find a start
    until the gap is closed:
        solve the restricted master, which gives a schedule and dual prices
        price: look for covers with a negative reduced cost, and add them to the master
        if there were none: stop

An algorithm's `Strategy` says how to find a start and how to price. The loop never takes a lack of covers for a proof:
only a bound closes the gap.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from instances.ragged import Ragged
from instances.solution import OPTIMAL_GAP, relative_gap
from solver.generation.context import Context
from solver.generation.effort import Effort
from solver.generation.incumbent import Incumbent
from solver.generation.search import Search
from solver.master import parameters as master_parameters
from solver.master.estimate_policy import EstimatePolicy
from solver.master.pool import ColumnPool
from solver.master.restricted import RestrictedMaster
from solver.master.vertex import with_few_covers
from solver.model.covers import joined
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.pricing.contract import UNLIMITED, Budget, Pricer, PricingRequest, PricingResult, StageState
from solver.primal.timetable.search import TimetableAnnealing
from solver.tasks.contract import DRIVER
from solver.tasks.team import Team
from solver.tolerances import CLOSED_GAP, ESTIMATED_REDUCED_COST, LP_TOLERANCE, REDUCED_COST

# Names of components. MASTER labels the master's solves in the statistics. With `without=NAME`, a user can switch off
# ESTIMATES (solving a big master only approximately) and CATCHING_UP (making a schedule from such a solution).
MASTER = "master"
ESTIMATES = "estimates"
CATCHING_UP = "catching-up"
# If the user accepts a gap g (`--gap`), exact pricing tries to prove g times this, so that rounding errors cannot leave
# the proved gap just above g.
_SAFE_SHARE_OF_GAP = 0.999


class Strategy:
    """How an algorithm finds first columns and how it prices, for one objective.

    A subclass holds its pricers and heuristics, and calls them through the `search` that it is given.
    """

    # The papers solve the master exactly in every round, and stop only when pricing proves the optimum. If this is
    # true, a big master is solved approximately by a first-order method, and any valid bound may close the gap.
    takes_shortcuts = False
    master_parameters = master_parameters.DEFAULT

    def __init__(self, effort: Effort, timetable: TimetableAnnealing) -> None:
        self.effort = effort
        self.timetable = timetable

    @property
    def pricers(self) -> Sequence[Pricer]:
        """All the pricers that it may call, so that their kernels can be compiled before the clock starts."""
        raise NotImplementedError

    def start(self, search: "ColumnGeneration") -> None:
        """Find first columns, schedules and bounds, before the master is solved."""

    def price(self, search: "ColumnGeneration") -> bool:
        """Do the pricing of one round. Returns whether the master got an attractive cover."""
        raise NotImplementedError

    def all_minimal_covers(self, search: Search, steps: float) -> Ragged | None:
        """All minimal covers, if the algorithm has them already or can list them within `steps`. Otherwise None."""
        return None

    def anneal(self, search: Search) -> None:
        """Run simulated annealing on all covers of a schedule at once, for longer than its last run."""
        if search.is_over:
            return
        search.context.team.poll()
        sweeps = self.effort.timetable_sweeps(search.context.team.ready)
        work = search.improve(self.timetable, sweeps)
        incumbent = search.incumbent
        self.effort.review_timetable(sweeps, work, relative_gap(max(incumbent.value, 0.0), incumbent.bound.value))


StrategyMaker = Callable[[Model, Team], Strategy]


class Priced(NamedTuple):
    """What came of calling a pricer."""

    added: int = 0  # how many attractive covers it added to the master
    attractive: int = 0  # how many of the covers that it returned are attractive, whether new or not
    result: PricingResult = PricingResult()


class ColumnGeneration(Search):
    """Column generation for one objective. A call raises Stopped when the time is up."""

    def __init__(self, incumbent: Incumbent, pool: ColumnPool, strategy: Strategy, context: Context) -> None:
        super().__init__(incumbent, pool, context)
        self.strategy = strategy
        self.effort = strategy.effort
        parameters = strategy.master_parameters
        self.master = RestrictedMaster(
            pool, self.objective, incumbent.cheap_bound, context.team.new_program, context.stop, parameters
        )
        may_estimate = strategy.takes_shortcuts and self.objective.is_lifetime and ESTIMATES not in context.without
        self.estimates = EstimatePolicy(self.model.sensor_count, may_estimate, parameters)
        self.solution = Schedule()  # the master's last solution
        self.found_by = np.zeros(0, int)  # for each cover of that solution, the worker process that found it
        self.rounds = 0
        self.steps_left = math.inf
        self.was_abandoned = False
        self.finding = ""  # what pricing found in this round, for the log
        self.state = self._present_state()  # as of the end of the last master solve, pricing or heuristic

    @property
    def is_over(self) -> bool:
        incumbent = self.incumbent
        # A published algorithm stops only on a bound from its own pricing. It ignores the bound known at the start,
        # unless the user accepts a nonzero gap, or that bound is 0 and so shows infeasibility.
        any_bound_counts = (
            self.strategy.takes_shortcuts or incumbent.wanted_gap > CLOSED_GAP or incumbent.bound.value == 0
        )
        bound = incumbent.bound.value if any_bound_counts else incumbent.proved_value
        return self.steps_left <= 0 or self.was_abandoned or incumbent.is_settled_by(bound)

    def note_change(self) -> None:
        self.state = self._present_state()
        super().note_change()

    def _present_state(self) -> StageState:
        incumbent = self.incumbent
        master = self.master
        priced_in_bound = int(np.count_nonzero(incumbent.bound.prices.battery))
        return StageState(
            bound=incumbent.bound,
            lifetime_bound=incumbent.cheap_bound.value,
            master_value=max(incumbent.value, master.lifetime if self.objective.is_lifetime else 0.0),
            lifetime=max(incumbent.schedule.lifetime, master.lifetime or self.solution.lifetime),
            rounds=self.rounds,
            covers_in_use=self.solution.covers.length,
            binding=min(max(self.solution.covers.length, priced_in_bound), self.model.sensor_count),
            estimated=master.estimated,
        )

    def iterate(self, steps: float = math.inf) -> bool:
        """Do rounds until the gap is closed, pricing finds nothing, or about `steps` of work are spent.

        Returns False in the last case. Another call then goes on.
        """
        self.steps_left = steps
        self.state = self._present_state()  # the caller may have improved the incumbent since the last call
        while not self.is_over:
            self._solve_master()
            state = self.state
            self.finding = "no attractive cover"
            priced = int(np.count_nonzero(self.master.prices.battery))
            needs_exact_solve = self.estimates.needs_exact_solve(state.master_value, state.gap, state.binding, priced)
            has_new_covers = not needs_exact_solve and self.strategy.price(self)
            self.log_line(self.finding, self.rounds, state.master_value)
            if has_new_covers:
                self.steps_left -= self.effort.steps_per_round
            elif self.master.estimated:
                self.estimates.stop_estimating()
            else:
                break
        self.context.team.pause()
        return self.steps_left > 0

    def abandon(self) -> None:
        """End the search for this objective without a proof of optimality."""
        self.was_abandoned = True

    def start_from_best_schedule(self) -> None:
        """Before the first round, let a known schedule stand in for the master's solution, so pricers start from it.

        That is the incumbent, unless a primal heuristic has found a longer schedule that misses a required watch time.
        """
        schedule = self.incumbent.schedule
        if self.objective.is_lifetime and self.last_proposal.lifetime > schedule.lifetime:
            schedule = self.last_proposal
        if schedule.covers.length and not self.is_over:
            self.pool.set_solution(schedule)
            self.solution = schedule
            self.found_by = np.full(self.solution.covers.length, DRIVER)
            self.state = self._present_state()

    def request(self, budget: Budget = UNLIMITED) -> PricingRequest:
        """The pricing problem at the master's prices."""
        cutoff = self.objective.cover_value - self._least_reduced_cost()
        return PricingRequest(
            prices=self.master.prices,
            cutoff=cutoff,
            objective=self.objective,
            state=self.state,
            stop=self.context.stop,
            budget=budget,
            solution=self.solution,
            found_by=self.found_by,
            columns=self.pool.covers,
        )

    def price(self, pricer: Pricer, budget: Budget = UNLIMITED) -> Priced:
        """Call a pricer once. Its covers go to the master, and any bound that it proves to the incumbent."""
        if self.is_over or not self.can_use(pricer):
            return Priced()
        priced = self._call(pricer, self.request(budget))
        self.context.ledger.statistics.exact_calls += pricer.kind == "exact" and priced.result.work > 0
        return priced

    def price_exactly(self, pricer: Pricer, budgets: Iterable[Budget]) -> Priced:
        """Call an exact pricer with each budget in turn, until it finds an attractive cover or proves that none exists.

        If the budgets run out first, the result is marked as not `complete`. Its `work` is the sum over all calls.
        """
        if self.is_over or not self.can_use(pricer):
            return Priced()
        request = self.request()._replace(sufficient_cost=self._cost_that_proves_wanted_gap())
        work = 0
        for budget in budgets:
            priced = self._call(pricer, request._replace(budget=budget))
            work += priced.result.work
            complete = priced.added > 0 or priced.result.complete or self.is_over
            if complete:
                break
        self.context.ledger.statistics.exact_calls += work > 0
        self.effort.review_exact_pricing(work)
        return priced._replace(result=priced.result._replace(work=work, complete=complete))

    def _call(self, pricer: Pricer, request: PricingRequest) -> Priced:
        ledger = self.context.ledger
        statistics = ledger.statistics
        with self.call_of(pricer.name, "exact" if pricer.kind == "exact" else "heuristic"):
            result = pricer.price(request)
            self.steps_left -= result.work
            if result.least_cost > -math.inf:
                self.incumbent.prove(request.prices, result.least_cost)
            if result.least_cost >= request.cutoff:
                # No cover is attractive at these prices. If they were approximate, only exact duals can tell more.
                self.estimates.stop_estimating()
            columns_before = statistics.columns
            priced = self._add_covers(pricer.name, request, result)
            ledger.notes += result.notes
        if priced.added:
            self.finding = f"{pricer.name}: {priced.added} attractive"
        if pricer.kind == "ga":
            statistics.ga_calls += result.runs
            statistics.ga_columns += statistics.columns - columns_before
            statistics.ga_failures += result.failed_runs if priced.added else result.runs
        return priced

    def _add_covers(self, method: str, request: PricingRequest, result: PricingResult) -> Priced:
        if not result.covers.length:
            return Priced(result=result)
        ledger = self.context.ledger
        origins = ledger.add_covers(method, result.covers.length, result.found_by)
        new = self.pool.add(result.covers, origins)
        is_attractive = request.prices.cost_of(result.covers) < request.cutoff
        added = new[is_attractive[new]]
        ledger.statistics.columns += len(new)
        # Until the master is solved it has no prices of its own, and every new cover counts as attractive.
        ledger.add_attractive(origins[added if self.rounds else new])
        return Priced(len(added), int(np.count_nonzero(is_attractive)), result)

    def _least_reduced_cost(self) -> float:
        """The tolerance of pricing: a cover is attractive only if its reduced cost is below minus this."""
        objective = self.objective
        if self.master.estimated:
            return ESTIMATED_REDUCED_COST
        if objective.is_lifetime:
            return REDUCED_COST
        if not objective.has_floors:
            return LP_TOLERANCE
        # Here the shortest of some total watch times is maximised, and there are also required minimum watch
        # times ("floors"). The upper bound is then a difference of sums as large as the floors, so a small bound is
        # imprecise. To make up for that, the tolerance shrinks in proportion once the incumbent's value is under a
        # hundredth of the largest floor, by at most a factor of 100.
        relative_value = self.incumbent.value / objective.floors.max()
        return LP_TOLERANCE * min(max(100 * relative_value, 0.01), 1)

    def _cost_that_proves_wanted_gap(self) -> float:
        """The cost c such that, if no cover costs less, the Lagrangian bound proves the gap that the user asked for.

        A c below 1 is easier to prove than optimality. It is infinite if no gap was asked for, or there is no schedule.
        """
        incumbent = self.incumbent
        if incumbent.wanted_gap <= OPTIMAL_GAP or incumbent.value <= 0:
            return math.inf
        sufficient_bound = incumbent.value / (1 - _SAFE_SHARE_OF_GAP * incumbent.wanted_gap)
        return self.objective.dual_value(self.master.prices) / sufficient_bound

    def _solve_master(self) -> None:
        incumbent = self.incumbent
        pool = self.pool
        ledger = self.context.ledger
        with self.call_of(MASTER, "master"):
            # The incumbent's covers keep the master feasible when targets have required watch times. They are added
            # again, because an approximate solve may have dropped them from the pool.
            if self.objective.has_floors or not self.rounds:
                pool.add(incumbent.schedule.covers)
            state = self.state
            error = self.estimates.next_error(state.master_value, state.gap, state.binding)
            incumbent.offer(self.master.solve(error))
            self.rounds += 1
            self.solution = pool.solution()
            self._catch_up()
            ledger.statistics.iterations += 1
            ledger.add_used(pool.mark_used())
            if self.context.team.islands:
                self.found_by = ledger.islands_of(pool.origins[pool.durations > 0])

    def _catch_up(self) -> None:
        """Turn the master's approximate solution into a schedule that can become the incumbent.

        That solution may have more covers than the master has rows, which is the most that an incumbent may have. If
        targets have minimum watch times, it also misses those slightly, so the LP is now and then solved exactly over
        its covers and the incumbent's.
        """
        incumbent = self.incumbent
        if not self.master.estimated or self.is_over or CATCHING_UP in self.context.without:
            return
        if not self.objective.has_floors:
            master = self.master
            incumbent.offer(
                with_few_covers(self.solution, master.prices, self.objective, master.stop, master.parameters)
            )
            return
        state = self._present_state()
        if self.effort.should_catch_up(state, incumbent.value, incumbent.wanted_gap):
            self.effort.review_catching_up(state)
            incumbent.offer(self.master.solve_over(joined(incumbent.schedule.covers, self.solution.covers)))
