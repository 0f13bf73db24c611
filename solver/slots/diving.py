"""Diving (Sadykov et al., 2019), a primal heuristic for whole slots.

A dive fixes whole slots of the covers in the LP's solution. It then solves the residual LP, on the charge that those
slots leave, and fixes slots of that solution too, until no further slot fits. Most dives begin with a random part of
the best dive so far, as in a large neighbourhood search.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.generation.context import Context
from solver.generation.incumbent import Incumbent
from solver.generation.loop import ColumnGeneration, StrategyMaker
from solver.master.pool import ColumnPool
from solver.model.building import best_cheap_bound, model_of
from solver.model.covers import joined
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound
from solver.parameters import Parameters, parameter
from solver.pricing.exact.portfolio import Portfolio
from solver.primal.contract import PrimalRequest, PrimalResult
from solver.slots.rounding import in_whole_slots, is_affordable, rounded_down, slot_of
from solver.tasks.team import Team
from solver.tolerances import BATTERY_SLACK


@dataclass(frozen=True)
class DivingParameters(Parameters):
    residual_gap: float = parameter(
        0.05, "A dive's LP, which schedules the remaining charge, is solved to within this many slots of its bound."
    )
    careful_slots: int = parameter(
        40,
        "Once the LP's schedule for the remaining charge lasts at most this many slots, a dive rounds up the duration "
        "of at most one cover before it solves the LP again.",
    )
    fixed_share: float = parameter(
        0.25,
        "If the LP's solution lasts L slots, dive number n aims to fix at least "
        "(L - careful_slots) * fixed_share / sqrt(n) more slots before it solves the next LP.",
        0,
        1,
    )
    noise: float = parameter(
        0.3,
        "A dive rounds up the longest covers first. So that dives differ, it ranks them by their duration times a "
        "random factor between 1 and 1 + noise.",
    )
    least_kept: float = parameter(0.3, "The least share of the best dive's slots that a new dive begins with.", 0, 1)
    most_kept: float = parameter(0.95, "The largest share of the best dive's slots that a new dive begins with.", 0, 1)
    restart_share: float = parameter(0.15, "The share of the dives that take no slots from the best dive.", 0, 1)


DEFAULT = DivingParameters()


class _Residual(NamedTuple):
    """The result of the residual LP. Its covers are translated back, so they are valid in the original model."""

    solution: Schedule
    covers: Ragged  # all columns of that LP's restricted master
    bound: float  # an upper bound on the time that further whole slots can add to the fixed ones


class Diving:
    """The primal heuristic that makes `request.budget` dives in each call.

    Every dive begins with the slots of the schedule `kept` already fixed. `kept` may be empty.
    """

    name = "diving"

    def __init__(
        self,
        model: Model,
        kept: Schedule,
        new_strategy: StrategyMaker,
        context: Context,
        parameters: DivingParameters = DEFAULT,
    ) -> None:
        self.model = model
        self.slot = slot_of(model)
        self.new_strategy = new_strategy
        self.parameters = parameters
        seed = int(context.team.random[0])
        self.random = np.random.RandomState(seed % 2**32)
        # A dive's LPs have smaller batteries, but worker processes know only the original ones. So these LPs are solved
        # in this process alone, which is what a `Team` without workers does.
        self.context = replace(context, team=Team(seed), logs_rounds=False)
        if model.links is not None:
            # With radio links, dives do without exact pricing: even its shortest call takes longer than a whole dive.
            self.context = replace(self.context, without=context.without | {Portfolio.name})
        self.dives = 0
        self.longest_dive = Schedule()
        self.kept = kept

    def supports(self, model: Model, objective: Objective) -> bool:
        return model.rules.slot is not None and objective.is_lifetime and model.fits_bitsets

    def schedules(self, request: PrimalRequest) -> Iterator[PrimalResult]:
        for _ in range(request.budget):
            self.dives += 1
            yield from self._dive(request)

    def _dive(self, request: PrimalRequest) -> Iterator[PrimalResult]:
        covers = joined(request.lp_solution.covers, request.columns)
        if self.longest_dive.covers.length and self.random.rand() > self.parameters.restart_share:
            fixed = self._part_of_longest_dive()
            covers = joined(covers, self.longest_dive.covers)
        elif self.kept.covers.length:
            fixed = self.kept
        else:
            fixed = self._fix_more(Schedule(), request.lp_solution)
        while True:
            if fixed.lifetime >= self.longest_dive.lifetime:
                self.longest_dive = fixed
            yield PrimalResult(fixed)
            residual = self._solve_residual(fixed, covers)
            if fixed.lifetime + residual.bound < self.longest_dive.lifetime - self.slot / 2:
                return
            longer = self._fix_more(fixed, residual.solution)
            if longer.lifetime <= fixed.lifetime:
                return
            fixed = longer
            covers = residual.covers

    def _part_of_longest_dive(self) -> Schedule:
        """Return the slots that a new dive starts with: a random sample of those of the longest schedule of any dive.

        The sample always includes `self.kept`, the schedule with which every dive must begin.
        """
        probability = self.random.uniform(self.parameters.least_kept, self.parameters.most_kept)
        slots = np.rint(self.longest_dive.durations / self.slot).astype(int)
        durations = self.random.binomial(slots, probability) * self.slot
        durations[: self.kept.covers.length] = self.kept.durations
        return Schedule(self.longest_dive.covers, durations)

    def _fix_more(self, fixed: Schedule, solution: Schedule) -> Schedule:
        """Return the schedule `fixed`, followed by the LP's `solution` with its durations rounded down to whole slots.

        If that adds too little time, the solution's longest covers get one more slot each, where the batteries allow.
        """
        parameters = self.parameters
        hasty_time = solution.lifetime - parameters.careful_slots * self.slot
        wanted = fixed.lifetime + max(parameters.fixed_share * hasty_time / self.dives**0.5, self.slot / 2)
        fixed = self._followed_by(fixed, in_whole_slots(self.model, solution))
        noise = self.random.uniform(1, 1 + parameters.noise, solution.covers.length)
        for cover in np.argsort(-solution.durations * noise):
            if fixed.lifetime >= wanted:
                break
            one_slot = Schedule(solution.covers.take(np.array([cover])), np.array([self.slot]))
            fixed = self._followed_by(fixed, one_slot)
        return fixed

    def _followed_by(self, fixed: Schedule, more: Schedule) -> Schedule:
        """Both schedules, one after the other, if the batteries allow that. Otherwise `fixed` alone."""
        both = fixed.then(more)
        return both if is_affordable(self.model, both) else fixed

    def _solve_residual(self, fixed: Schedule, covers: Ragged) -> _Residual:
        model = self.model
        residual = model_of(model.network.with_batteries(self._usable_charge(fixed)), model.rules)
        cheap_bound = best_cheap_bound(residual)
        if not rounded_down(cheap_bound.value, self.slot):
            return _Residual(Schedule(), covers, 0.0)
        original_mode = _original_modes(model, residual)
        pool = ColumnPool()
        pool.add(_covers_in(residual, original_mode, model, covers))
        incumbent = _ResidualIncumbent(cheap_bound, self.parameters.residual_gap * self.slot)
        strategy = self.new_strategy(residual, self.context.team)
        strategy.takes_shortcuts = True
        ColumnGeneration(incumbent, pool, strategy, self.context).iterate(strategy.effort.parameters.residual_steps)

        def in_whole_model(covers: Ragged) -> Ragged:
            return Ragged(covers.starts, original_mode[covers.values])

        solution = Schedule(in_whole_model(incumbent.schedule.covers), incumbent.schedule.durations)
        return _Residual(solution, in_whole_model(pool.covers), rounded_down(incumbent.bound.value, self.slot))

    def _usable_charge(self, fixed: Schedule) -> Array:
        """Return each sensor's charge after the schedule `fixed`, or 0 if that is too little for one more slot."""
        model = self.model
        charge = np.maximum(model.batteries - model.drained(*fixed), 0) + BATTERY_SLACK * model.batteries
        if model.idle_drain.any():
            least_drain = model.idle_drain
        else:
            least_drain = np.full(model.sensor_count, np.inf)
            np.minimum.at(least_drain, model.sensor_of, np.where(model.total_drain > 0, model.total_drain, np.inf))
        return np.where(charge >= self.slot * least_drain, charge, 0.0)


class _ResidualIncumbent(Incumbent):
    """The best solution and upper bound of a residual LP.

    Solving ends once the solution is within `absolute_gap` of the bound, or the bound is less than one time slot.
    """

    def __init__(self, cheap_bound: Bound, absolute_gap: float) -> None:
        super().__init__(Objective.lifetime(cheap_bound.prices.model), cheap_bound, 0.0)
        self.absolute_gap = absolute_gap

    def admissible(self, schedule: Schedule) -> Schedule:
        return schedule

    def is_settled_by(self, bound: float) -> bool:
        return not rounded_down(bound, slot_of(self.model)) or bound - self.value < self.absolute_gap


def _original_modes(model: Model, residual: Model) -> Array:
    """For each mode (a way for a sensor to be on) of `residual`, return its index in `model`.

    `residual` is `model` with only the charge that a dive has not yet spent. The indices differ because it leaves out
    the sensing modes of sensors whose batteries are used up.
    """
    sources = np.searchsorted(model.blueprint_mode, residual.blueprint_mode)
    relays = np.arange(model.source_count, len(model.sensor_of))
    return np.append(sources, relays).astype(np.uint32)


def _covers_in(residual: Model, original_mode: Array, model: Model, covers: Ragged) -> Ragged:
    """Keep the `covers` of `model` that need no used-up battery, and translate them to the indices of `residual`."""
    residual_mode = np.full(len(model.sensor_of), -1)
    residual_mode[original_mode] = np.arange(len(original_mode))
    if residual.can_relay is not None:
        residual_mode[model.source_count :][~residual.can_relay] = -1
    allowed = covers.take(np.flatnonzero(covers.sums(1.0 * (residual_mode < 0)) == 0))
    return Ragged(allowed.starts, residual_mode[allowed.values].astype(np.uint32))
