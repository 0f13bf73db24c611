"""What is known about a problem, between its stages and after the last."""

from dataclasses import dataclass, replace

import numpy as np

from instances import Network, Rules
from instances.ragged import Array
from instances.solution import OPTIMAL_GAP, relative_gap
from solver.generation.loop import StrategyMaker
from solver.generation.stage import StageSolver
from solver.master.pool import ColumnPool
from solver.model.building import best_cheap_bound, model_of
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.model.prices import Bound
from solver.slots.stage import SlottedStageSolver
from solver.stop import Stop

# Building a model may always take this many seconds, whatever the time limit. So a very short solve still has a bound.
_SHORT_BUILDING_SECONDS = 0.5


@dataclass(frozen=True, eq=False)
class Outcome:
    """The state of a solve. Each stage optimises one objective, such as the lifetime, and returns a new state."""

    model: Model
    stage_solver: StageSolver  # for fractional durations, or for whole slots
    cheap_bound: Bound  # a bound on the lifetime that holds whatever watch times are required
    bound: Bound  # the best bound on the lifetime of schedules that meet the minimum watch times in `floors`
    # The minimum watch times that the stages so far have set. There is one for each group of sensors (all of them, one
    # family, ...), and the group must watch each of its targets for that long.
    floors: Array
    pool: ColumnPool
    schedule: Schedule
    fairness_bound: Bound | None = None  # with `--fair`: bounds the least time for which a family watches a target
    # With `--min-target-time auto`: the same problem at full coverage. Its lifetime is the threshold, the time for
    # which every target must be watched.
    full_coverage: "Outcome | None" = None
    floor_ran_out_of_time: bool = False  # whether a stage before the last used up its share of the time limit
    stopped_by: str | None = None  # why the solve ended without a proof
    infeasible_because: str | None = None

    @staticmethod
    def before_solving(network: Network, rules: Rules, new_strategy: StrategyMaker, stop: Stop) -> "Outcome":
        """Build the model and its cheap bound. Raises Stopped if that outlasts the time limit, or is interrupted."""
        building = Stop(_SHORT_BUILDING_SECONDS)
        model = model_of(network, rules, lambda: stop.raise_if_due() if building.is_due else None)
        stage_solver = SlottedStageSolver(model, new_strategy) if rules.slot else StageSolver(model, new_strategy)
        cheap_bound = best_cheap_bound(model)
        floors = np.zeros(len(model.layers))
        return Outcome(model, stage_solver, cheap_bound, cheap_bound, floors, ColumnPool(), Schedule())

    def infeasible(self, proof: Bound, reason: str) -> "Outcome":
        bound = proof._replace(value=0.0)
        return replace(self, schedule=Schedule(), bound=bound, infeasible_because=reason, stopped_by=None)

    @property
    def has_ended(self) -> bool:
        """Whether no further stage should run."""
        return self.stopped_by is not None or self.infeasible_because is not None

    @property
    def rules(self) -> Rules:
        """The problem's rules, with `--min-target-time auto` replaced by the watch time that was found for it."""
        if self.full_coverage is None:
            return self.model.rules
        return replace(self.model.rules, min_target_time=self.full_coverage.schedule.lifetime)

    @property
    def threshold_proved(self) -> bool | None:
        """Whether the watch time for `--min-target-time auto`, the lifetime at full coverage, is proved optimal.

        None without that option.
        """
        return None if self.full_coverage is None else self.full_coverage.stopped_by is None

    @property
    def w_min(self) -> float:
        """The least time for which any family watches any target."""
        return float(self.model.watch_times(*self.schedule)[self.model.is_family_layer].min())

    def is_within(self, gap: float) -> bool:
        """Whether the lifetime is proved to be within the relative `gap` of optimal.

        `--fair` and `--min-target-time auto` first maximise a watch time. That must be proved optimal as well.
        """
        if self.threshold_proved is False:
            return False
        if self.model.rules.fair:
            if self.fairness_bound is None:
                return False
            # A `w_min` of 0 has no relative gap, so its error is measured against the smallest battery.
            scale = self.fairness_bound.value if self.w_min else self.model.network.least_battery
            if self.fairness_bound.value - self.w_min > OPTIMAL_GAP * scale:
                return False
        lifetime = self.schedule.lifetime
        return lifetime > 0 and relative_gap(lifetime, self.bound.value) <= max(gap, OPTIMAL_GAP)
