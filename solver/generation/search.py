"""Runs primal heuristics and bounders for one objective, and passes what they find to the incumbent and the pool."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from solver.bounding.sequence import BoundSequence
from solver.generation import round_log
from solver.generation.context import Context
from solver.generation.incumbent import Incumbent
from solver.master.pool import ColumnPool
from solver.method import Method
from solver.model.objective import Schedule
from solver.primal.contract import PrimalHeuristic, PrimalRequest, PrimalResult


class Search:
    """Calls primal heuristics and bounders, and updates the incumbent and the column pool with what they return.

    Once the search `is_over`, such calls do nothing. A heuristic that is switched off, or does not support the problem,
    is skipped too. So an algorithm can list its phases one after another, without a test between them.
    """

    def __init__(self, incumbent: Incumbent, pool: ColumnPool, context: Context) -> None:
        self.incumbent = incumbent
        self.pool = pool
        self.context = context
        self.model = incumbent.model
        self.objective = incumbent.objective
        self.last_proposal = Schedule()  # the last schedule of a primal heuristic, even if it misses a watch time

    @property
    def is_over(self) -> bool:
        return self.incumbent.is_settled

    def can_use(self, method: Method) -> bool:
        return method.name not in self.context.without and method.supports(self.model, self.objective)

    def improve(self, heuristic: PrimalHeuristic, budget: int = 1, lp_solution: Schedule | None = None) -> int:
        """Run a primal heuristic until its budget is spent or the search is over. Returns the work that it did."""
        if self.is_over or not self.can_use(heuristic):
            return 0
        incumbent = self.incumbent
        request = PrimalRequest(
            objective=self.objective,
            incumbent_value=incumbent.value,
            bound=incumbent.bound,
            lifetime_bound=incumbent.cheap_bound.value,
            stop=self.context.stop,
            budget=budget,
            lp_solution=lp_solution or Schedule(),
            columns=self.pool.covers,
        )
        work = 0
        with self.call_of(heuristic.name, "heuristic"):
            for result in heuristic.schedules(request):
                work += result.work
                self._take_schedule(heuristic.name, result)
                if self.is_over:
                    break
                self.context.report_change()
        self.log_line(heuristic.name)
        return work

    def tighten(self, bounds: BoundSequence, count: float = math.inf) -> None:
        """Compute the next `count` upper bounds of `bounds` in this process, or all that are left if fewer."""
        while count > 0 and bounds.current_method is not None and not self.is_over:
            with self.call_of(bounds.current_method, "exact"):
                bound = bounds.next_here(self.context.stop)
                if bound is not None:
                    self.incumbent.prove(bound.prices, bound.least_cost)
                    count -= 1

    def tighten_on_island(self, bounds: BoundSequence) -> None:
        """Collect the upper bound that a worker process has finished, if any, and let it start on the next one."""
        bound = bounds.collect_from_island()
        if bound is not None:
            self.incumbent.prove(bound.prices, bound.least_cost)
            self.note_change()

    def note_change(self) -> None:
        """Called whenever the incumbent or the pool may have changed."""
        self.context.report_change()

    def log_line(self, method: str, number: int | None = None, master_value: float = math.nan) -> None:
        if self.context.logs_rounds:
            round_log.log_line(self.incumbent, self.context.stop.elapsed, len(self.pool), method, number, master_value)

    @contextmanager
    def call_of(self, method: str, total: str) -> Iterator[None]:
        """Time the enclosed call under the name `method`, and then report that the incumbent or pool may have changed.

        `total` names the solve-wide timer to which the time is also added: "master", "heuristic" or "exact".
        """
        stop = self.context.stop
        ledger = self.context.ledger
        stop.poll()
        # Calls can nest, as when the diving heuristic prices. The inner calls' time is left out of the outer one's.
        uncounted_before = stop.elapsed - ledger.counted_seconds
        try:
            yield
        finally:
            ledger.add_call(method, stop.elapsed - ledger.counted_seconds - uncounted_before, total)
        self.note_change()

    def _take_schedule(self, method: str, result: PrimalResult) -> None:
        ledger = self.context.ledger
        self.last_proposal = result.schedule
        is_incumbent = self.incumbent.offer(result.schedule)
        count = result.columns.length
        if count:
            # If several worker processes built the schedule, the statistics split its covers evenly among them.
            found_by = np.resize(result.islands, count) if result.islands else None
            origins = ledger.add_covers(method, count, found_by)
            new = self.pool.add(result.columns, origins, used=is_incumbent)
            ledger.statistics.columns += len(new)
            if is_incumbent:
                ledger.add_used(origins[new])
