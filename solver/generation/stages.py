"""One problem, solved in stages: those that its rules ask for, then the lifetime."""

import math
from dataclasses import replace

import numpy as np

from instances import Network, Rules
from instances.errors import listing
from instances.settings import slots_for
from instances.solution import OPTIMAL_GAP, relative_gap
from solver.cbc import SolverFailure
from solver.generation.context import Context
from solver.generation.incumbent import CLOSED, Incumbent, SlottedIncumbent
from solver.generation.loop import ColumnGeneration
from solver.generation.slotted import SlottedSearch
from solver.generation.thinning import thinned
from solver.master.pool import ColumnPool
from solver.model import bounds
from solver.model.building import cheap_bound, model_of
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound, Prices
from solver.model.rules import rules_in
from solver.model.rules.levels import without_stand_ins
from solver.model.rules.rule import Stage
from solver.model.slots import rounded_down
from solver.stop import Stopped

_NO_COVER = "no choice of sensors, roles and directions meets all the rules at once"
_SHARE = 0.5  # of the time that is left, for a stage before the last; what the last leaves over goes back to it
_EARLY = 0.1  # seconds before the limit at which CBC may give up


class _Infeasible(Exception):
    """The arguments are the proof and the reason."""


class StagedSolve:
    def __init__(self, network: Network, rules: Rules, context: Context, gap: float = 0.0) -> None:
        self.rules, self.context, self.gap = rules, context, gap
        self.model = model_of(network, rules)
        self.pool = ColumnPool()
        self.floors = np.zeros(len(self.model.layers))
        self.schedule = Schedule()  # the best that keeps every rule
        self.bound = self.cap = cheap_bound(self.model)
        self.fairness_bound: Bound | None = None
        self.last_stage: Incumbent | None = None
        self.reference: StagedSolve | None = None  # whose lifetime is the threshold of `auto`
        self.threshold_proved: bool | None = None
        self.is_reference = False  # and so must give up none of its lifetime
        self.hurried = False  # whether a stage ran out of its share of the time
        self.stopped_by: str | None = None
        self.reason: str | None = None  # why it is infeasible

    def run(self) -> None:
        """It may be run again after it was stopped, and then goes on from its covers."""
        self.stopped_by = None
        try:
            if self.cap.value == 0:
                obstacles = (rule.obstacle(self.model) for rule in rules_in(self.model.network, self.rules))
                raise _Infeasible(self.cap, next(filter(None, obstacles), _NO_COVER))
            self._pass()
            while self.hurried:
                self._pass_again()
            if not self._is_closed():
                self.context.stop.poll(grace=-_EARLY)
                self.stopped_by = "gap" if self._is_closed(self.gap) else self._unproved
        except Stopped as stopped:
            self.stopped_by = None if self._is_closed() else str(stopped)
        except SolverFailure:
            self.stopped_by = "solver failure"
        except _Infeasible as infeasible:
            proof, self.reason = infeasible.args
            self.schedule, self.bound, self.last_stage = Schedule(), proof._replace(value=0.0), None
        if self.threshold_proved is False and self.rules.fair:
            self._forget_floors()
        self.schedule = without_stand_ins(self.model, self.schedule)
        if self.rules.slot:
            self.bound = self.bound._replace(value=rounded_down(self.bound.value, self.rules.slot))

    def _pass(self) -> None:
        """Every stage once. One that is not proved in its share of the time leaves the best value that it found."""
        self.hurried, self.last_stage, self.floors, self.bound = False, None, 0 * self.floors, self.cap
        self.fairness_bound = None
        for stage in filter(None, (rule.stage(self.model) for rule in rules_in(self.model.network, self.model.rules))):
            self.floors[stage.layers] = self._floor(stage)
        self.last_stage = self._incumbent(Objective.lifetime(self.model, self.floors), self.gap)
        self._optimise(self.last_stage)
        if self.bound.value == 0:
            raise _Infeasible(self.bound, _NO_COVER + " for a whole slot" * bool(self.rules.slot))

    def _pass_again(self) -> None:
        """The lifetime was settled with time to spare. If the new pass cannot do so, the old one stands."""
        self.context.stop.poll(grace=-_EARLY)
        before = vars(self).copy()
        try:
            self._pass()
        except Stopped:
            vars(self).update(before)
            raise

    def _forget_floors(self) -> None:
        """With fairness, an unproved threshold may lie on either side of the true one, so no bound may rest on it."""
        plain = bounds.lifetime_bound(Prices.of_batteries(self.model, self.bound.prices.battery), self.bound.least_cost)
        self.bound, self.last_stage = min(self.cap, plain, key=lambda bound: bound.value), None
        self.fairness_bound = bounds.weakest_item(
            self.model, Objective(0 * self.floors, self.model.is_family_layer), self.cap
        )

    @property
    def so_far(self) -> tuple[Schedule, Bound]:
        if self.last_stage:
            return self.last_stage.schedule, self.last_stage.bound
        earlier = self.reference.so_far[0] if self.reference else self.schedule
        return max(self.schedule, earlier, key=lambda schedule: schedule.lifetime), self.bound

    @property
    def w_min(self) -> float:
        return float(self.model.watch_times(*self.schedule)[self.model.is_family_layer].min())

    def _floor(self, stage: Stage) -> float:
        if stage.lifetime_under:
            return self._lifetime_under(stage.lifetime_under)
        if (slot := self.rules.slot) and math.isfinite(stage.floor):
            stage = stage._replace(floor=slots_for(stage.floor, slot) * slot)
        best = self._incumbent(Objective(self.floors.copy(), stage.layers, stage.floor), 0.0)
        if math.isinf(stage.floor):
            with self.context.stop.within(_SHARE):
                try:
                    self._optimise(best)
                except Stopped:
                    self.hurried = True
            self.context.stop.poll()
            return max(best.value, 0.0)
        self._optimise(best)
        if best.value >= stage.floor * (1 - OPTIMAL_GAP):
            return min(stage.floor, best.value)
        if best.bound.value >= stage.floor * (1 - CLOSED):
            raise Stopped(self._unproved)
        if slot:
            raise _Infeasible(best.bound, f"no schedule in whole slots watches every target for {stage.floor:.7g}")
        weak = [self.model.network.targets[target] for target in np.flatnonzero(best.bound.prices.reward)]
        which = weak[0] if len(weak) == 1 else f"at least one of {listing(weak)}"
        limit = f"{which} cannot be watched for more than {best.bound.value:.7g}"
        raise _Infeasible(best.bound, f"every target must be watched for {stage.floor:.7g}, but {limit}")

    def _lifetime_under(self, rules: Rules) -> float:
        other = self.reference = self.reference or StagedSolve(self.model.network, rules, self.context)
        other.is_reference = True
        if not self.threshold_proved:
            with self.context.stop.within(_SHARE):
                other.run()
        self.threshold_proved, self.hurried = not other.stopped_by, other.stopped_by == "time limit"
        self.schedule, self.rules = other.schedule, replace(self.rules, min_target_time=other.schedule.lifetime)
        self.pool.add(other.schedule.covers)
        self.context.stop.poll()
        return other.schedule.lifetime

    def _incumbent(self, objective: Objective, gap: float) -> Incumbent:
        return (SlottedIncumbent if self.rules.slot else Incumbent)(objective, self.cap, gap)

    @property
    def _unproved(self) -> str:
        """Why a stage that ended by itself may have no proof."""
        return "heuristic" if self.rules.slot else "precision"

    def _optimise(self, best: Incumbent) -> None:
        objective = best.objective
        best.offer(self.schedule)
        generation: ColumnGeneration | SlottedSearch
        if isinstance(best, SlottedIncumbent):
            generation = SlottedSearch(best, self.pool, self.context)
        else:
            generation = ColumnGeneration(best, self.pool, self.context)
        try:
            generation.run()
        finally:
            if math.isinf(objective.goal) or best.value >= objective.goal * (1 - OPTIMAL_GAP):
                self.schedule = best.schedule
            if objective.is_lifetime:
                self.bound = best.bound
                if best.schedule.covers.length and not self.rules.slot and not self.is_reference:
                    self.schedule = thinned(best, generation.master)
            elif math.isinf(objective.goal):
                self.fairness_bound = best.bound
            self.context.statistics.restarts += generation.master.rebuilds

    def _is_closed(self, gap: float = 0.0) -> bool:
        if self.threshold_proved is False:
            return False
        if self.rules.fair:
            if self.fairness_bound is None:
                return False
            # When no time at all can be fair, there is nothing for the gap to be relative to.
            allowed = OPTIMAL_GAP * (self.fairness_bound.value if self.w_min else self.model.network.least_battery)
            if self.fairness_bound.value - self.w_min > allowed:
                return False
        lifetime = self.schedule.lifetime
        return lifetime > 0 and relative_gap(lifetime, self.bound.value) <= max(gap, OPTIMAL_GAP)
