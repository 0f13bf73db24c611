"""One problem, solved in stages. The early stages set floors, which are least times for which targets are watched:

1. With `--min-target-time`, reach that watch time. For `auto`, first find it: it is the lifetime at full coverage.
2. With `--fair`, maximise `w_min`, the least time for which any family watches any target.
3. Maximise the lifetime under those floors.

A stage that maximises a floor gets half of the time that is left. If that runs out, it passes on the best value that it
has. If the last stage then ends with time to spare, all the stages run again from the covers that are known by then.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from instances import Rules
from instances.cut_off import explain_cut_off
from instances.ragged import Array
from instances.solution import OPTIMAL_GAP
from solver.generation.context import Context
from solver.generation.stage import Reporter, Stage, StageResult, StageSolver
from solver.master.pool import ColumnPool
from solver.model import bounds
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound, Prices
from solver.model.rules import rules_in
from solver.model.rules.levels import without_stand_ins
from solver.model.rules.regularity import why_too_little_supply
from solver.stages.outcome import Outcome
from solver.stop import Stopped
from solver.tolerances import CLOSED_GAP

# A stage that maximises a floor may use this share of the time that is left until the time limit.
_FLOOR_TIME_SHARE = 0.5
# CBC may give up this many seconds before the time limit. A search that ends so late was stopped by that limit.
_EARLY_SECONDS = 0.1


@dataclass(frozen=True)
class StagedSolve:
    """Runs the stages of a solve in order. Each optimises one objective, and turns an `Outcome` into a new one."""

    context: Context
    report: Reporter  # is told the best schedule so far, with a bound on the lifetime
    gap: float = 0.0  # the relative gap at which the last stage, which maximises the lifetime, may end
    may_drop_short_covers: bool = True

    def solve(self, start: Outcome) -> Outcome:
        """Run all stages from `start`, which may be the outcome of a stopped solve that is to go on."""
        outcome = replace(start, stopped_by=None)
        if outcome.cheap_bound.value == 0:
            return self._concluded(_infeasible(outcome, outcome.cheap_bound, _why_no_cover(outcome)))
        outcome = self._all_stages(outcome)
        while outcome.floor_ran_out_of_time and not outcome.has_ended:
            outcome = self._all_stages_again(outcome)
        return self._concluded(outcome)

    def _all_stages(self, outcome: Outcome) -> Outcome:
        model = outcome.model
        outcome = replace(
            outcome,
            floors=np.zeros(len(model.layers)),
            bound=outcome.cheap_bound,
            fairness_bound=None,
            floor_ran_out_of_time=False,
        )
        for rule in rules_in(model.network, model.rules):
            stage = rule.stage(model)
            if stage is None:
                continue
            if stage.lifetime_under is not None:
                outcome = self._find_threshold(outcome, stage.layers, stage.lifetime_under)
            elif math.isinf(stage.floor):
                outcome = self._maximise_floor(outcome, stage.layers)
            else:
                outcome = self._reach_floor(outcome, stage.layers, outcome.stage_solver.attainable_floor(stage.floor))
            if outcome.has_ended:
                return outcome
        return self._maximise_lifetime(outcome)

    def _all_stages_again(self, outcome: Outcome) -> Outcome:
        """Use the time that is left to run all stages again, since an early one ran out of its share of the time.

        If this pass is stopped before its last stage ends, the earlier schedule and bounds stand.
        """
        if reason := self.context.stop.reason(grace=-_EARLY_SECONDS):
            return replace(outcome, stopped_by=reason)
        again = self._all_stages(outcome)
        return replace(outcome, stopped_by=again.stopped_by, pool=again.pool) if again.stopped_by else again

    def _find_threshold(self, outcome: Outcome, layers: Array, rules: Rules) -> Outcome:
        """Find the watch time that `--min-target-time auto` requires: the longest lifetime at full coverage.

        `rules` are those of full coverage. `layers` marks the groups of sensors, such as all sensors together, that
        must each watch every target for that time in the later stages.
        """
        full = outcome.full_coverage
        if full is None:
            # Building the model counts against the whole time limit, and the search then gets its share of the rest.
            new_strategy = outcome.stage_solver.new_strategy
            try:
                full = Outcome.before_solving(outcome.model.network, rules, new_strategy, self.context.stop)
            except Stopped as stopped:
                return replace(outcome, stopped_by=str(stopped))
        if not outcome.threshold_proved:

            def report(schedule: Schedule, bound: Bound, pool: ColumnPool) -> None:
                # A schedule at full coverage is valid for the user's problem too, so it is reported. The bound is not:
                # partial coverage may allow a longer lifetime.
                longer = max(outcome.schedule, schedule, key=lambda schedule: schedule.lifetime)
                self.report(longer, outcome.bound, outcome.pool)

            full = StagedSolve(self._with_share_of_time(), report, may_drop_short_covers=False).solve(full)
            self.context.stop.wait_for_abandoned_calls()
        pool = outcome.pool.copy()
        pool.add(full.schedule.covers)
        return replace(
            outcome,
            full_coverage=full,
            schedule=full.schedule,
            pool=pool,
            floors=np.where(layers, full.schedule.lifetime, outcome.floors),
            floor_ran_out_of_time=full.stopped_by == "time limit",
            stopped_by=self.context.stop.reason(),
        )

    def _maximise_floor(self, outcome: Outcome, layers: Array) -> Outcome:
        """Maximise the least time for which any target is watched, and require that time in the later stages.

        `layers` marks the groups of sensors, such as families, that must each watch every target for that time.
        """
        result = self._solve_floor_stage(outcome, Objective(outcome.floors, layers), self._with_share_of_time())
        self.context.stop.wait_for_abandoned_calls()
        ran_out_of_time = result.stopped_by == "time limit"
        return replace(
            outcome,
            schedule=result.schedule,
            pool=result.pool,
            floors=np.where(layers, max(result.value, 0.0), outcome.floors),
            fairness_bound=result.bound,
            floor_ran_out_of_time=outcome.floor_ran_out_of_time or ran_out_of_time,
            stopped_by=self.context.stop.reason() or (None if ran_out_of_time else result.stopped_by),
        )

    def _reach_floor(self, outcome: Outcome, layers: Array, floor: float) -> Outcome:
        """Find a schedule that watches every target for at least the time `floor`, or prove that there is none.

        `layers` marks the groups of sensors, such as all sensors together, that must each give that watch time.
        """
        result = self._solve_floor_stage(outcome, Objective(outcome.floors, layers, floor), self.context)
        outcome = replace(outcome, pool=result.pool, stopped_by=result.stopped_by)
        if result.value >= floor * (1 - OPTIMAL_GAP):
            floors = np.where(layers, min(floor, result.value), outcome.floors)
            return replace(outcome, schedule=result.schedule, floors=floors)
        if result.stopped_by or result.bound.value >= floor * (1 - CLOSED_GAP):
            return replace(outcome, stopped_by=result.stopped_by or outcome.stage_solver.unproved)
        reason = why_too_little_supply(outcome.model, floor)
        reason = reason or outcome.stage_solver.why_floor_is_out_of_reach(floor, result.bound)
        return _infeasible(outcome, result.bound, reason)

    def _solve_floor_stage(self, outcome: Outcome, objective: Objective, context: Context) -> StageResult:
        def report(schedule: Schedule, bound: Bound, pool: ColumnPool) -> None:
            # This stage's schedule may still miss the required watch time, and its bound is on a watch time, not on the
            # lifetime. So only its column pool is reported, with the earlier schedule and bound.
            self.report(outcome.schedule, outcome.bound, pool)

        stage = Stage(objective, outcome.cheap_bound, outcome.schedule, outcome.pool)
        return outcome.stage_solver.solve(stage, context, report)

    def _maximise_lifetime(self, outcome: Outcome) -> Outcome:
        objective = Objective.lifetime(outcome.model, outcome.floors)
        stage = Stage(
            objective, outcome.cheap_bound, outcome.schedule, outcome.pool, self.gap, self.may_drop_short_covers
        )
        result = outcome.stage_solver.solve(stage, self.context, self.report)
        outcome = replace(
            outcome, schedule=result.schedule, bound=result.bound, pool=result.pool, stopped_by=result.stopped_by
        )
        if result.bound.value == 0 and not result.stopped_by:
            return _infeasible(outcome, result.bound, outcome.stage_solver.no_cover)
        return outcome

    def _with_share_of_time(self) -> Context:
        return replace(self.context, stop=self.context.stop.after_share(_FLOOR_TIME_SHARE))

    def _concluded(self, outcome: Outcome) -> Outcome:
        """The outcome as the user gets it. It names a reason for stopping unless proved optimal or infeasible."""
        stopped_by = self._why_unproved(outcome)
        if outcome.threshold_proved is False and outcome.model.rules.fair:
            outcome = _with_bounds_that_ignore_floors(outcome)
        return replace(
            outcome,
            schedule=without_stand_ins(outcome.model, outcome.schedule),
            bound=outcome.stage_solver.attainable_bound(outcome.bound),
            stopped_by=stopped_by,
        )

    def _why_unproved(self, outcome: Outcome) -> str | None:
        if outcome.infeasible_because or outcome.is_within(0.0):
            return None
        if reason := outcome.stopped_by or self.context.stop.reason(grace=-_EARLY_SECONDS):
            return reason
        return "gap" if outcome.is_within(self.gap) else outcome.stage_solver.unproved


def _infeasible(outcome: Outcome, proof: Bound, reason: str) -> Outcome:
    """End the solve as infeasible. The reason also names any sensors that cannot reach a base, as a likely cause."""
    cut_off = explain_cut_off(outcome.model.network, outcome.model.rules)
    return outcome.infeasible(proof, f"{reason}; {cut_off}" if cut_off else reason)


def _why_no_cover(outcome: Outcome) -> str:
    """The message that says why no cover can run, from the first rule that can explain it."""
    model = outcome.model
    for rule in rules_in(model.network, model.rules):
        if obstacle := rule.obstacle(model):
            return obstacle
    return StageSolver.no_cover


def _with_bounds_that_ignore_floors(outcome: Outcome) -> Outcome:
    """Replace the bounds on the lifetime and on `w_min` by ones that hold without any required watch times.

    This is for `--fair` with `--min-target-time auto`, when the lifetime at full coverage was not proved optimal. The
    watch times that were required may then lie above or below the true ones, so no bound may rest on them.
    """
    model = outcome.model
    without_rewards = Prices.of_batteries(model, outcome.bound.prices.battery)
    bound = bounds.bound_from_prices(without_rewards, outcome.bound.least_cost)
    fairness = Objective(np.zeros(len(model.layers)), model.is_family_layer)
    return replace(
        outcome,
        bound=min(outcome.cheap_bound, bound, key=lambda bound: bound.value),
        fairness_bound=bounds.weakest_item(model, fairness, outcome.cheap_bound),
    )
