"""Lengthening a timetable with radio links by negotiated congestion, in which a route may take any shape.

A timetable cuts time into periods, each with one cover. The periods compete for the batteries. They take turns at
annealing their covers, and a *sweep* gives each one turn. A period earns for every target that it watches, and pays a
*price* for every sensor that is on. It may overdraw a battery for a *fine*.

1. Cooling: the temperature falls and the fine rises. After each sweep, overdrawn batteries get dearer and the others
   cheaper. Whenever the periods watch enough spare targets to fill one more, a period is added.
2. Settling: settling.py removes the last overdrafts, and makes every period a cover.

Prices, fines and temperatures are in units of what an average sensor that is on earns for its period.
"""

import math

import numpy as np

from instances.ragged import Array
from instances.settings import slots_within
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.primal.contract import PrimalRequest
from solver.primal.timetable.lengths import leftover_share
from solver.primal.timetable.linked_periods import LinkedPeriods
from solver.primal.timetable.parameters import TimetableParameters
from solver.primal.timetable.settling import settle
from solver.stop import Stop
from solver.tolerances import ROUNDING, TINY

# Every sensor's price starts at this value. Prices also settle around it.
_FIRST_PRICE = 0.5
# After a sweep, a period that watches 1% fewer targets than the others earns this many percent more for each target.
_WORTH_RESPONSE = 3.0
# One sweep of cooling changes what a target earns by at most this share, since a period's count of targets is noisy.
_MOST_WORTH_CHANGE = 0.03
# Periods are added only during this share of the cooling. A later one would have no time to find routes of its own.
_GROWING_SHARE = 0.8
# The whole cooling is expected to raise the number of watched targets by this share of the required number. Half way
# through, half of that gain is still expected, and so on.
_GAIN_FROM_COOLING = 0.02
# If the same batteries must fill 1% more periods, each period watches about this many percent fewer targets.
_TARGETS_PER_PERIOD = 0.6
# The step size of the sensors' prices is at least this divided by the number of sweeps. Otherwise a short cooling could
# not raise the prices of the most wanted sensors far enough.
_LEAST_PRICE_RANGE = 2.0
# A sensor is on for whole periods only. If equal periods would leave more than this share of the batteries unused, the
# periods get unequal lengths.
_MOST_LEFTOVER = 0.01
# Those lengths, as shares of the equal length, in a pattern that repeats. The shortest periods use up the energy that
# is too little for a longer one.
_UNEVEN_LENGTHS = (0.5, 0.5, 0.5, 0.25)


def can_negotiate(model: Model, objective: Objective) -> bool:
    """Whether the objective is the lifetime, relaying uses energy, and coverage is partial.

    At full coverage no period has spare targets, from which to tell how many periods the batteries could fill.
    """
    return objective.is_lifetime and not model.has_free_relays and 0 < model.needs[0] < model.layer_sizes[0]


class Negotiation:
    """Lengthens schedules for one objective. The sensors' prices carry over from one call to the next."""

    def __init__(self, model: Model, objective: Objective, parameters: TimetableParameters, random: Array) -> None:
        self._model = model
        self.objective = objective
        self._parameters = parameters
        floors = model.over_items(objective.floors[:, None]) * ~model.outside_layer
        self.periods = LinkedPeriods(model, floors, _FIRST_PRICE, random)
        # [coverage requirement]: whether it asks for some of its targets, but not for all
        self._is_partial = (model.needs > 0) & ~model.needs_all
        self._cover_worth = 0.0  # a period's total score for watching just the required number of targets

    def lengthen(self, start: Schedule, sweeps: int, request: PrimalRequest) -> Schedule:
        """Return a schedule that outlasts the request's incumbent and keeps all rules, or else an empty schedule.

        The search begins with the covers of `start`, and cools for `sweeps` sweeps. If sensors drain while off, the
        caller must shorten all durations in proportion until the batteries hold, which leaves a smaller gain.
        """
        durations = self._first_durations(request.incumbent_value)
        if durations.sum() > request.bound.value * (1 + ROUNDING):
            return Schedule()
        # Each battery reserves energy for being off. If that reserve grew with each added period, the rest would no
        # longer last a whole number of periods. So the reserve is fixed at the incumbent's lifetime, and the caller
        # shortens the periods to pay for the excess. That is not possible with slots or required watch times.
        if not (self._model.rules.slot or self.objective.has_floors):
            self.periods.idling_time = request.incumbent_value
        self._begin(start, durations)
        self._cool(sweeps, request.bound.value, request.stop)
        return settle(self.periods, request.incumbent_value, self._parameters, request.stop)

    def _first_durations(self, lifetime_to_beat: float) -> Array:
        """The durations of the fewest periods that outlast `lifetime_to_beat`.

        The median battery lasts a whole number of periods, so that equal batteries can be used up exactly. If that
        length would leave too much of the other batteries unused, the periods are shorter and unequal.
        """
        model = self._model
        energy = model.batteries - model.idle_drain * lifetime_to_beat
        running_times = np.clip(energy / np.maximum(model.full_extra_drain, TINY), 0, lifetime_to_beat)
        median_time = float(np.median(running_times[running_times > 0])) if running_times.any() else lifetime_to_beat
        periods_per_battery = self._parameters.negotiated_periods * median_time / lifetime_to_beat
        length = median_time / math.ceil(periods_per_battery * (1 - ROUNDING))
        lengths = np.array([length])
        if leftover_share(running_times, length) > _MOST_LEFTOVER:
            lengths = length * np.array(_UNEVEN_LENGTHS)
        slot = model.rules.slot
        if slot:
            lengths = slot * np.array([max(slots_within(each, slot), 1) for each in lengths])
        durations = np.tile(lengths, math.ceil(lifetime_to_beat / lengths.sum()) + 1)
        return durations[: np.searchsorted(durations.cumsum(), lifetime_to_beat * (1 + ROUNDING)) + 1]

    def _begin(self, start: Schedule, durations: Array) -> None:
        """Give each period its first cover, from the schedule `start`.

        `start` is stretched to the periods' total duration. A period gets the cover that then runs at its midpoint.
        """
        middles = (durations.cumsum() - durations / 2) * start.lifetime / durations.sum()
        covers = start.covers.take(np.searchsorted(start.durations.cumsum(), middles))
        needs = self._model.needs
        self._cover_worth = covers.sizes.mean()
        target_worth = np.where(needs > 0, self._cover_worth / needs.sum(), 0.0)
        self.periods.replace(Schedule(covers, durations), np.tile(target_worth, (len(durations), 1)))

    def _cool(self, sweeps: int, lifetime_bound: float, stop: Stop) -> None:
        parameters = self._parameters
        periods = self.periods
        for progress in np.linspace(0, 1, sweeps):
            temperature = _between(parameters.first_negotiating_heat, parameters.last_negotiating_heat, progress)
            fine = _between(parameters.first_fine, parameters.last_fine, progress**2)
            periods.sweep(np.arange(len(periods.lacks)), temperature, fine, stop)
            self._adapt_prices(max(parameters.price_step, _LEAST_PRICE_RANGE / sweeps))
            self._adapt_target_worth()
            if progress <= _GROWING_SHARE:
                self._add_periods(_GAIN_FROM_COOLING * (1 - progress), lifetime_bound)

    def _adapt_prices(self, step: float) -> None:
        """Take a subgradient step on the batteries' prices, and on the rewards for required watch times."""
        periods = self.periods
        accounts = periods.accounts
        step_per_time = step / periods.schedule.durations.max()
        accounts.price[:] = np.maximum(accounts.price + step_per_time * periods.rounded_overdrafts, 0)
        accounts.reward[:] = np.maximum(accounts.reward + step_per_time * accounts.owed_time, 0)

    def _spare_share(self) -> float:
        """The average period's surplus of watched targets, as a share of the required number.

        With several coverage requirements, such as families' quotas, it is the least such share.
        """
        partial = self._is_partial
        return float((-self.periods.lacks[:, partial].mean(axis=0) / self._model.needs[partial]).min())

    def _adapt_target_worth(self) -> None:
        """Adapt the score for watching a target, which each period has for each coverage requirement.

        It rises in a period whose surplus of watched targets, as a share of the required number, is below
        `_spare_share()`. It falls in a period whose surplus is above that.
        """
        periods = self.periods
        needs = self._model.needs
        partial = self._is_partial
        lag = periods.lacks / np.maximum(needs, 1) + self._spare_share()
        change = np.clip(_WORTH_RESPONSE * lag, -_MOST_WORTH_CHANGE, _MOST_WORTH_CHANGE)
        # A requirement that asks for all its targets can have no surplus. Its score rises while targets are missing,
        # and never falls.
        worth = periods.target_worth * np.exp(np.where(partial, change, _MOST_WORTH_CHANGE * (periods.lacks > 0)))
        worth[:, partial] *= self._cover_worth / (worth[:, partial] @ needs[partial]).mean()
        periods.target_worth = worth

    def _add_periods(self, expected_gain: float, lifetime_bound: float) -> None:
        """Lengthen the schedule by copying the periods that watch most targets.

        Periods that watch more targets than they must could give up sensors to new periods. Let s be that surplus, as a
        share of the required targets. The share of the energy that is used beyond the batteries is subtracted from s,
        and `expected_gain`, the surplus that further annealing should bring, is added. Each 1% of extra lifetime costs
        about _TARGETS_PER_PERIOD percent of the targets. So the copies may lengthen the schedule by the share
        s / _TARGETS_PER_PERIOD, but not beyond `lifetime_bound`.
        """
        periods = self.periods
        durations = periods.schedule.durations
        lifetime = durations.sum()
        spare_share = self._spare_share() - periods.overdrawn_share + expected_gain
        room = min(lifetime * spare_share / _TARGETS_PER_PERIOD, lifetime_bound * (1 + ROUNDING) - lifetime)
        best_first = np.argsort(periods.lacks[:, 0], kind="stable")
        copied = best_first[durations[best_first].cumsum() <= room]
        if len(copied):
            periods.take(np.append(np.arange(len(durations)), copied))


def _between(first: float, last: float, progress: float) -> float:
    """Interpolate geometrically, from `first` at a `progress` of 0 to `last` at 1."""
    return float(first * (last / first) ** progress)
