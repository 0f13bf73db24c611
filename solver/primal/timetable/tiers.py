"""Building one schedule from timetables with ever shorter periods. Each of these timetables is a *tier*.

The first tier spends most of the energy. What a sensor has left is usually too little for one more of its periods, so
the next tier has shorter ones. A sensor's *source time* is the time for which it could still watch its targets at full
power, and its *tokens* are that time counted in periods.
"""

import math

import numpy as np

from instances.ragged import Array, Ragged
from instances.settings import slots_within
from solver.kernels.timetable.structures import BLOCK_PERIODS
from solver.model.bounds import lifetime_from_supplies
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.primal.contract import PrimalRequest
from solver.primal.timetable.annealing import TimetableAnnealer
from solver.primal.timetable.filling import LEAST_SWEEPS, FilledPeriods, PeriodFiller
from solver.primal.timetable.lengths import Ambition, choose_periods
from solver.primal.timetable.sweeps import TokenProblem
from solver.tolerances import CLOSED_GAP, ROUNDING, TINY

# A schedule joins at most this many tiers. The last one's periods are about as short as a lifetime's rounding error.
_MOST_TIERS = 16
# A watch time that is still owed counts as at most this many periods. No timetable has so many, and in the short
# periods of a late tier the true number could overflow the kernels' 32-bit integers.
_MOST_OWED_PERIODS = 10**6
# The second timetable is annealed for half as many sweeps (passes over all sensors) as the first. Every later one gets
# the first one's sweeps divided by this.
_MOST_SWEEP_DIVISOR = 4
# No tier is added to gain less than this share of the lifetime, which is well within the tolerance for optimality.
_LEAST_GAIN = CLOSED_GAP / 10


class TierBuilder:
    """Builds one schedule for `request` out of tiers.

    `efficiency` is the share of the upper bound on the lifetime that annealing is expected to reach. It starts as the
    value in `ambition`, and `build` replaces it with an estimate from annealing the first timetable.
    """

    def __init__(self, annealer: TimetableAnnealer, request: PrimalRequest, ambition: Ambition) -> None:
        self._model = annealer.model
        self._parameters = annealer.parameters
        self._annealer = annealer
        self._request = request
        self._ambition = ambition
        self.efficiency = ambition.efficiency
        self._schedule = Schedule()
        lifetime_bound = request.bound.value if request.objective.is_lifetime else request.lifetime_bound
        # [sensor]: the time for which it can still watch its targets at full power
        self._source_times = _source_times(self._model, lifetime_bound, self.efficiency)
        # [target, for each coverage requirement]: the time for which it must still be watched
        self._owed_times = self._wanted_watch_times()
        self._overlap_penalty = self._overlap_penalties()

    def build(self) -> Schedule:
        """Return the schedule that runs all the timetables, one after another.

        It may overdraw a battery, because the energy that sensors use while off is only estimated.
        """
        slot = self._model.rules.slot
        length, period_count = choose_periods(self._model, self._source_times, self._ambition, self._parameters)
        if slot:
            length = max(slots_within(length, slot), 1) * slot
        self._add_first_tier(length, period_count)
        for tier in range(1, _MOST_TIERS):
            # No sensor needs to be on for longer than the schedule can still last.
            time_left = max(self._request.lifetime_bound - self._schedule.lifetime, 0)
            self._source_times = np.minimum(self._source_times, time_left)
            if length == slot or not self._is_worth_another_tier():
                break
            length = self._shortened(length)
            # A timetable after the first has at most 64 periods, as many as the annealing kernels handle at once.
            period_count = min(self._expected_period_count(length), BLOCK_PERIODS)
            if period_count == 0:
                continue
            sweeps = self._ambition.sweeps // min(2**tier, _MOST_SWEEP_DIVISOR)
            filled = self._fill(length, period_count, sweeps, most_periods=period_count)
            if not filled.covers.length:
                break
            self._append(filled.covers, length / filled.split)
        return self._schedule

    def _add_first_tier(self, length: float, period_count: int | None) -> None:
        """Add the first timetable to the schedule, with periods of this length that are each made a cover.

        The search starts with `period_count` periods or, if that is None, with as many as the energy should fill.
        """
        if period_count is None:
            period_count = self._expected_period_count(length)
        if period_count == 0:
            return
        sweeps = self._ambition.sweeps
        may_split = sweeps > self._parameters.quick_sweeps
        most_periods = self._parameters.most_periods if may_split else period_count
        filled = self._fill(length, period_count, sweeps, most_periods)
        if not filled.covers.length and self._model.needs_all.any():
            # Annealing penalises watching a target with more sensors than it needs, if their energy is scarce. In some
            # networks no cover can avoid that, so the penalty rules out all covers. Try again without it.
            self._overlap_penalty = np.zeros_like(self._overlap_penalty)
            filled = self._fill(length, period_count, sweeps, most_periods)
        self.efficiency = filled.efficiency
        self._append(filled.covers, length / filled.split)

    def _fill(self, length: float, period_count: int, sweeps: int, most_periods: int) -> FilledPeriods:
        """Find covers for periods of this length with the energy that is left. `PeriodFiller.fill` has the details."""
        floors = np.ceil(self._owed_times / length - ROUNDING).clip(0, _MOST_OWED_PERIODS)
        problem = TokenProblem(self._tokens(length), floors, self._overlap_penalty)
        slot = self._model.rules.slot
        rule_slots = round(length / slot) if slot else None
        filler = PeriodFiller(self._annealer, problem, self._request.stop)
        return filler.fill(period_count, max(sweeps, LEAST_SWEEPS), most_periods, rule_slots)

    def _append(self, covers: Ragged, duration: float) -> None:
        """Add `covers` to the schedule for `duration` each.

        Their use is subtracted from each sensor's remaining time, and from the time that each target must still be
        watched.
        """
        model = self._model
        durations = np.full(covers.length, duration)
        self._schedule = self._schedule.then(Schedule(covers, durations))
        drains = np.bincount(model.sensor_of[covers.values], model.extra_drain[covers.values], model.sensor_count)
        times_used = duration * drains / np.maximum(model.full_extra_drain, TINY)
        self._source_times = np.maximum(self._source_times - times_used, 0)
        if self._owed_times.any():
            watch_times, _ = model.tally(covers, durations)
            self._owed_times = self._owed_times - watch_times

    def _tokens(self, length: float) -> Array:
        """[sensor]: for how many periods of this length it can still watch its targets at full power.

        The number is rounded down, unless a fraction can be used by relaying or by watching at a lower power level.
        """
        tokens = self._source_times / length
        return tokens if self._model.has_cheap_modes else np.floor(tokens + ROUNDING)

    def _expected_period_count(self, length: float) -> int:
        """How many periods of this length the energy that is left is expected to fill with covers."""
        model = self._model
        tokens = self._tokens(length)
        if model.power is None:  # without power levels, only relays can use a fraction of a period's energy
            tokens = np.floor(tokens + ROUNDING)
        expected = lifetime_from_supplies(model.supply_of(tokens), model.needs) * self.efficiency
        return math.floor(expected + (ROUNDING if model.needs_all[0] else self._parameters.rounding_up))

    def _shortened(self, length: float) -> float:
        """The length of the next timetable's periods. If durations must be multiples of a slot, so is this length."""
        slot = self._model.rules.slot
        if slot:
            return max(round(length / slot / self._parameters.shortening), 1) * slot
        return length / self._parameters.shortening

    def _is_worth_another_tier(self) -> bool:
        """Whether the energy that is left justifies another timetable, with shorter periods.

        It does if some target still lacks required watch time, or if the expected gain in lifetime is a large enough
        share of the gap to the upper bound.
        """
        model = self._model
        lifetime = self._schedule.lifetime
        expected_gain = lifetime_from_supplies(model.supply_of(self._source_times), model.needs) * self.efficiency
        if expected_gain <= ROUNDING * lifetime:
            return False
        if self._owed_times.max() > _LEAST_GAIN * lifetime:
            return True
        if not self._request.objective.is_lifetime:
            return False
        bound = self._request.bound.value
        return expected_gain > max(self._parameters.least_leftover_gain * (bound - lifetime), _LEAST_GAIN * bound)

    def _wanted_watch_times(self) -> Array:
        """[target, for each coverage requirement]: for how long the schedule should watch it.

        That is the target's required watch time, unless the objective is to maximise the least watch time. Then it is
        the objective's upper bound, or `objective.goal` (a value at which the search may stop) if that is lower. If
        there is no goal, every second call of the heuristic (`is_bold` is false) aims only halfway from the incumbent's
        value to the bound.
        """
        request = self._request
        objective = request.objective
        aim = min(request.bound.value, objective.goal)
        if not self._ambition.is_bold and math.isinf(objective.goal):
            aim = (max(request.incumbent_value, 0) + aim) / 2
        return self._model.over_items(np.where(objective.maximised, aim, objective.floors)[:, None])

    def _overlap_penalties(self) -> Array:
        """[target, for each coverage requirement]: annealing's penalty for watching it with more sensors than it needs.

        Such an overlap wastes the target's supply: the total time for which its sensors' batteries can watch it. So the
        penalty grows steeply with the time for which the target must be watched, divided by that supply.
        """
        model = self._model
        parameters = self._parameters
        # If a requirement asks for all its targets, each must be watched for the whole lifetime. That is not known yet,
        # so the objective's upper bound is used.
        all_the_time = model.over_items(np.where(model.needs_all, self._request.bound.value, 0)[:, None])
        supply = model.over_items(model.supply_of(self._source_times))
        scarcity = np.minimum(np.maximum(self._owed_times, all_the_time) / np.maximum(supply, TINY), 1)
        return (parameters.overlap_penalty * scarcity**parameters.scarcity_exponent).astype(np.float32)


def _source_times(model: Model, lifetime_bound: float, efficiency: float) -> Array:
    """[sensor]: the time for which it can watch targets at full power, up to `lifetime_bound`.

    If sensors also use energy while off, each battery first sets aside what that takes during the expected lifetime L.
    The remaining energy gives an upper bound B(L) on the lifetime, and annealing is expected to reach the share
    `efficiency` of it. So L is found by bisection, as the solution of L = efficiency * B(L).
    """

    def after_idling(lifetime: float) -> Array:
        energy = np.maximum(model.batteries - model.idle_drain * lifetime, 0)
        unlimited = np.full(model.sensor_count, lifetime_bound)
        return np.divide(energy, model.full_extra_drain, out=unlimited, where=model.full_extra_drain > 0)

    low = 0.0
    high = lifetime_bound
    while model.rules.idle_drain and high - low > ROUNDING * lifetime_bound:
        middle = (low + high) / 2
        if efficiency * lifetime_from_supplies(model.supply_of(after_idling(middle)), model.needs) >= middle:
            low = middle
        else:
            high = middle
    return np.minimum(after_idling(high), lifetime_bound)
