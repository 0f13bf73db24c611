"""Maximises one objective in whole time slots: the lifetime, or the shortest time for which any target is watched."""

from functools import cached_property

import numpy as np

from instances.settings import slots_for
from solver.generation.context import Context
from solver.generation.incumbent import Incumbent
from solver.generation.loop import ColumnGeneration
from solver.generation.stage import Stage, StageSolver
from solver.master.pool import ColumnPool
from solver.model.objective import Schedule
from solver.model.prices import Bound
from solver.slots.incumbent import RelaxedIncumbent, SlottedIncumbent
from solver.slots.rounding import in_whole_slots, rounded_down, slot_of
from solver.slots.search import SlottedSearch


class SlottedStageSolver(StageSolver):
    """Optimises one objective (a stage of the solve) when every cover must last for a whole number of time slots."""

    @cached_property
    def no_cover(self) -> str:  # type: ignore[override]
        """The message if no cover can run. It mentions slots only if they rule out some sensor at full power."""
        batteries = self.model.network.batteries
        is_too_weak = (batteries > 0) & (batteries < slot_of(self.model) * self.model.rates)
        return StageSolver.no_cover + (" for a whole slot" if is_too_weak.any() else "")

    def new_incumbent(self, stage: Stage) -> Incumbent:
        return SlottedIncumbent(stage.objective, stage.cheap_bound, stage.gap)

    def new_generation(self, incumbent: Incumbent, pool: ColumnPool, context: Context) -> ColumnGeneration:
        assert isinstance(incumbent, SlottedIncumbent)
        return super().new_generation(RelaxedIncumbent(incumbent), pool, context)

    def search(self, generation: ColumnGeneration) -> None:
        assert isinstance(generation.incumbent, RelaxedIncumbent)
        SlottedSearch(generation.incumbent, generation, self.new_strategy).run()

    def thinned(self, incumbent: Incumbent, generation: ColumnGeneration) -> Schedule:
        """Return the schedule unchanged: no cover is shorter than a slot, so there are no very short ones to drop."""
        return incumbent.schedule

    @property
    def unproved(self) -> str:
        return "heuristic"

    def attainable_floor(self, floor: float) -> float:
        return slots_for(floor, slot_of(self.model)) * slot_of(self.model)

    def attainable_bound(self, bound: Bound) -> Bound:
        return bound._replace(value=rounded_down(bound.value, slot_of(self.model)))

    def attainable_schedule(self, schedule: Schedule) -> Schedule:
        return in_whole_slots(self.model, schedule)

    def why_floor_is_out_of_reach(self, floor: float, bound: Bound) -> str:
        """Whole slots are one of the rules, but the proof does not tell whether they are the cause."""
        return f"no schedule that keeps all the other rules watches every target for {floor:.7g}"

    def bound_under_floors(self, bound: Bound, floors: np.ndarray, cheap_bound: Bound) -> Bound:
        """Return `bound` unchanged.

        With continuous durations, the bound is adjusted for a schedule that misses the targets' minimum watch times
        (`floors`) by a rounding error. In whole slots no schedule does.
        """
        return bound

    def fractional_bound(self, bound: Bound, threshold: float, w_min: float) -> float | None:
        """Return the bound on the lifetime that `bound`'s prices prove if covers may last for any time, or None.

        This Lagrangian bound uses the batteries and minimum watch times before their rounding to whole slots: each
        target must be watched for `threshold` in all, and for `w_min` by each sensor family. The result is None if
        some cover may cost 0 or less at these prices, since they then prove no bound.
        """
        if bound.least_cost <= 0:
            return None
        model = self.model
        rewards = model.by_layer(bound.prices.reward).sum(axis=1)
        owed = rewards[0] * threshold + rewards[model.is_family_layer].sum() * w_min
        return float(bound.prices.battery @ model.network.batteries - owed) / bound.least_cost
