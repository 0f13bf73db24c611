"""The search for a schedule in whole slots. The LP's bound, rounded down, is the value that it tries to reach."""

import math
from itertools import count

from solver.generation.effort import SlotBudgets
from solver.generation.loop import ColumnGeneration, StrategyMaker
from solver.generation.search import Search
from solver.model.covers import joined
from solver.model.objective import Schedule
from solver.slots.diving import Diving
from solver.slots.enumeration import usable_among, usable_covers
from solver.slots.incumbent import RelaxedIncumbent, SlottedIncumbent
from solver.slots.integer_master import solve_in_slots

# The names of the two methods that solve an integer program.
INTEGER_MASTER = "integer-master"
REDUCED_COST_ENUMERATION = "reduced-cost-enumeration"


class SlottedSearch(Search):
    """Searches for the best schedule in whole time slots. `relaxation` solves its LP by column generation."""

    incumbent: SlottedIncumbent

    def __init__(self, relaxed: RelaxedIncumbent, relaxation: ColumnGeneration, new_strategy: StrategyMaker) -> None:
        super().__init__(relaxed.slotted, relaxation.pool, relaxation.context)
        self.relaxed = relaxed
        self.relaxation = relaxation
        # A dive's LPs ignore the targets' minimum watch times (floors), so every dive begins with a schedule that
        # meets them: the incumbent, which an earlier phase of the solve found by maximising the watch time.
        kept = self.incumbent.schedule if self.objective.has_floors else Schedule()
        self.diving = Diving(self.model, kept, new_strategy, self.context)

    def run(self) -> None:
        """Run passes of column generation, primal heuristics and enumeration, with growing budgets of work.

        Without a time limit, give up after many passes in a row that improve neither a solution nor the bound.
        """
        effort = self.relaxation.effort
        self.relaxation.strategy.start(self.relaxation)
        fruitless_passes = 0
        for passes_done in count():
            before = self._progress()
            self._one_pass(effort.slot_budgets(passes_done))
            fruitless_passes = fruitless_passes + 1 if self._progress() == before else 0
            gives_up = effort.slot_search_has_stalled(fruitless_passes) and self.context.stop.time_limit == math.inf
            if self.is_over or gives_up or self.relaxation.was_abandoned:
                return
            self.context.stop.poll()

    def _one_pass(self, budgets: SlotBudgets) -> None:
        lp_is_solved = self._work_on_lp(budgets.relaxation_steps)
        if self.relaxation.was_abandoned:
            return
        strategy = self.relaxation.strategy
        has_all_covers = strategy.all_minimal_covers(self, steps=0) is not None
        if lp_is_solved and has_all_covers:
            # The integer program over all covers usually ends the search, and then no heuristic has to be compiled.
            self._enumerate(budgets)
        strategy.anneal(self)
        self.relaxed.offer(self.incumbent.schedule)
        self.improve(self.diving, budgets.dives, lp_solution=self.relaxed.schedule)
        if self.objective.has_floors or not self.objective.is_lifetime:
            # Diving only lengthens the lifetime, and cannot trade one target's watch time for another's. An integer
            # program over the known covers can.
            self._choose_from_pool(budgets)
        if lp_is_solved and not has_all_covers:
            self._enumerate(budgets)

    def _work_on_lp(self, steps: float) -> bool:
        """Run column generation for about `steps` of work, and return whether it has ended.

        The LP's solutions are not in whole slots. So if the LP takes long, it is interrupted now and then for timetable
        annealing, whose schedules are.
        """
        relaxation = self.relaxation
        effort = relaxation.effort
        while steps > 0:
            while effort.annealing_is_owed and self.can_use(relaxation.strategy.timetable) and not self.is_over:
                relaxation.strategy.anneal(self)
            allowed = min(steps, effort.steps_between_annealings)
            if relaxation.iterate(allowed):
                return True
            steps -= allowed - relaxation.steps_left
        return False

    def _progress(self) -> tuple[float, float, float]:
        return self.incumbent.value, self.incumbent.bound.value, self.relaxed.value

    def _choose_from_pool(self, budgets: SlotBudgets) -> None:
        """Ask the integer master for a schedule of the known covers that is one slot better than the incumbent."""
        if self.is_over or INTEGER_MASTER in self.context.without:
            return
        incumbent = self.incumbent
        covers = joined(incumbent.schedule.covers, self.pool.covers)
        wanted = max(incumbent.value, 0.0) + incumbent.slot
        with self.call_of(INTEGER_MASTER, "master"):
            answer = solve_in_slots(self.model, self.objective, covers, wanted, budgets.pool_nodes, self.context.stop)
            if answer.schedule is not None:
                incumbent.offer(answer.schedule)

    def _enumerate(self, budgets: SlotBudgets) -> None:
        """Close the gap by reduced-cost enumeration, until a budget runs out.

        Each round lists the covers that a schedule as good as the upper bound could use. An integer program over them
        then finds such a schedule, or proves that there is none, which lowers the bound by one slot. If all minimal
        covers of a small network are known, one integer program maximises the lifetime over them.
        """
        incumbent = self.incumbent
        stop = self.context.stop
        if self.is_over:
            return
        # The nearer the prices are to the LP's optimum, the fewer covers the enumeration has to list.
        self.relaxed.wants_optimum = True
        self.relaxation.iterate(budgets.relaxation_steps)
        all_covers = self.relaxation.strategy.all_minimal_covers(self, budgets.all_covers_steps)
        # With all covers at hand, CBC finds the longest schedule sooner than it can decide one lifetime after another.
        is_whole_problem = all_covers is not None and self.objective.is_lifetime
        while not self.is_over and REDUCED_COST_ENUMERATION not in self.context.without:
            with self.call_of(REDUCED_COST_ENUMERATION, "exact"):
                wanted = min(incumbent.bound.value, self.objective.goal)
                if is_whole_problem:
                    wanted = max(incumbent.value, 0.0) + incumbent.slot
                if all_covers is None:
                    covers = usable_covers(incumbent.bound, self.objective, wanted, budgets.listing_steps, stop)
                else:
                    covers = usable_among(all_covers, incumbent.bound, self.objective, wanted)
                if covers is None:
                    return
                nodes = budgets.listed_nodes
                answer = solve_in_slots(self.model, self.objective, covers, wanted, nodes, stop, is_whole_problem)
                if answer.schedule is not None:
                    incumbent.offer(answer.schedule)
                if answer.out_of_reach is not None:
                    incumbent.rule_out(answer.out_of_reach)
            if is_whole_problem or answer.out_of_reach is None:
                return
