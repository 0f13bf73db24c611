"""One stage of a solve: one objective, from a start to a result."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances.errors import listing
from solver.cbc import SolverFailure
from solver.generation.context import Context
from solver.generation.incumbent import Incumbent
from solver.generation.loop import ColumnGeneration, StrategyMaker
from solver.generation.round_log import log_heading
from solver.kernels.compiler import stoppable
from solver.master.pool import ColumnPool
from solver.master.thinning import without_short_covers
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound
from solver.stop import Stopped
from solver.tolerances import CLOSED_GAP

# A callback that gets the best schedule, the best upper bound and the column pool whenever one may have changed.
Reporter = Callable[[Schedule, Bound, ColumnPool], None]


class Stage(NamedTuple):
    """The input of a stage, which optimises one objective, such as the lifetime. The stage changes none of this."""

    objective: Objective
    cheap_bound: Bound  # a bound on the lifetime that is known at the start; `cheap_bound.prices.model` is the model
    schedule: Schedule  # to start from
    pool: ColumnPool  # covers to start from
    gap: float = 0.0  # the relative gap at which it may end
    may_drop_short_covers: bool = False  # whether very short covers may be dropped, at a negligible loss of lifetime


class StageResult(NamedTuple):
    schedule: Schedule
    value: float  # the schedule's objective value; minus infinity if no schedule met the required watch times
    bound: Bound
    pool: ColumnPool
    stopped_by: str | None  # "time limit", "interrupt" or "solver failure"; None if the search ended by itself


class StageSolver:
    """Optimises one objective by column generation, where a cover may last for any time.

    A subclass in solver/slots/stage.py handles durations that must be whole time slots. It may override any of the
    functions after `solve`.
    """

    no_cover = "no choice of sensors, roles and directions meets all the rules at once"

    def __init__(self, model: Model, new_strategy: StrategyMaker) -> None:
        self.model = model
        self.new_strategy = new_strategy

    def solve(self, stage: Stage, context: Context, report: Reporter) -> StageResult:
        """The best schedule and bound that are found before the search ends or is stopped."""
        incumbent = self.new_incumbent(stage)
        incumbent.offer(stage.schedule)
        log_heading(incumbent)
        pool = stage.pool.copy()
        context = replace(context, report_change=lambda: report(incumbent.schedule, incumbent.bound, pool))
        generation = self.new_generation(incumbent, pool, context)
        stopped_by = None
        try:
            with stoppable(context.stop.raise_if_interrupted):
                self.search(generation)
        except Stopped as stopped:
            stopped_by = str(stopped)
        except SolverFailure:
            stopped_by = "solver failure"
        schedule = self.thinned(incumbent, generation) if stage.may_drop_short_covers else incumbent.schedule
        context.ledger.statistics.restarts += generation.master.rebuilds
        return StageResult(schedule, incumbent.value, incumbent.bound, pool, stopped_by)

    def new_incumbent(self, stage: Stage) -> Incumbent:
        return Incumbent(stage.objective, stage.cheap_bound, stage.gap)

    def new_generation(self, incumbent: Incumbent, pool: ColumnPool, context: Context) -> ColumnGeneration:
        return ColumnGeneration(incumbent, pool, self.new_strategy(self.model, context.team), context)

    def search(self, generation: ColumnGeneration) -> None:
        generation.strategy.start(generation)
        generation.iterate()

    def thinned(self, incumbent: Incumbent, generation: ColumnGeneration) -> Schedule:
        """The incumbent without the covers that run for the shortest times.

        The lifetime may fall by the tiny fraction CLOSED_GAP. If the search ended with a gap, it may fall further, as
        long as its gap to the upper bound stays within the one that the user accepts.
        """
        if not incumbent.schedule.covers.length:
            return incumbent.schedule
        bound = incumbent.bound.value
        least_lifetime = incumbent.value * (1 - CLOSED_GAP)
        if incumbent.value < bound * (1 - CLOSED_GAP):
            least_lifetime = min(least_lifetime, bound * (1 - incumbent.wanted_gap) * (1 + CLOSED_GAP))
        return without_short_covers(incumbent.schedule, incumbent.objective, least_lifetime, generation.master)

    @property
    def unproved(self) -> str:
        """The reason to report if the search ends before any limit, but without proving optimality.

        It is "precision" if rounding errors left a gap, and "heuristic" if the network is too big for the pricers.
        """
        return "precision" if self.model.fits_bitsets else "heuristic"

    def attainable_floor(self, floor: float) -> float:
        """Round a target's required watch time up to whole time slots. This class has no slots, so it is unchanged."""
        return floor

    def attainable_bound(self, bound: Bound) -> Bound:
        """Round a bound on the lifetime down to whole time slots. This class has no slots, so it is unchanged."""
        return bound

    def attainable_schedule(self, schedule: Schedule) -> Schedule:
        """Shorten the covers' durations to whole time slots. This class has no slots, so they are unchanged."""
        return schedule

    def why_floor_is_out_of_reach(self, floor: float, bound: Bound) -> str:
        """The error message if all targets must be watched for the time `floor`, but `bound` proves that impossible."""
        weak = [self.model.network.targets[target] for target in np.flatnonzero(bound.prices.reward)]
        which = weak[0] if len(weak) == 1 else f"at least one of {listing(weak)}"
        limit = f"{which} cannot be watched for more than {bound.value:.7g}"
        return f"every target must be watched for {floor:.7g}, but {limit}"

    def bound_under_floors(self, bound: Bound, floors: np.ndarray, cheap_bound: Bound) -> Bound:
        """The bound on the lifetime that the prices of `bound` prove if the required watch times fall to `floors`."""
        return Objective.lifetime(self.model, floors).bound(bound.prices, bound.least_cost, cheap_bound)

    def fractional_bound(self, bound: Bound, threshold: float, w_min: float) -> float | None:
        """For a problem with whole time slots, an upper bound on the lifetime of its relaxation to any durations.

        This class solves problems without slots, so it returns None.
        """
        return None
