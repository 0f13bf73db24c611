"""Repairing a schedule whose covers are connected, but overdraw a few batteries or watch too few targets.

A period is one cover with its duration. Its *faults* are the targets that it lacks and its sensors that are overdrawn.
In each *round*, the periods with faults anneal their covers. They earn for each watched target, pay a price for each
sensor, and pay a fine for overdrawing a battery. All three grow while faults remain. The unit is what an average sensor
earns by watching targets.
"""

import math

import numpy as np

from solver.model.objective import Schedule
from solver.primal.timetable.linked_periods import LinkedPeriods
from solver.primal.timetable.parameters import TimetableParameters
from solver.stop import Stop
from solver.tolerances import ROUNDING

# Each round multiplies the fine for an overdraft by this.
_FINE_GROWTH = 1.3
# The fine stops growing here. So a period can still fill a gap with a sensor that has no energy left, and leave it to
# another period to replace that sensor.
_MOST_FINE = 2.0
# The fine once all overdrafts have been ended by force. It is above anything that a sensor can earn.
_PROHIBITIVE_FINE = 1e6
# In a period that watches too few targets, each round multiplies the score for watching a target by this.
_WORTH_GROWTH = 1.1
# Each round adds this to the price of an overdrawn sensor, and to the reward for a target that is short of watch time.
_SURCHARGE = 0.1
# A round makes progress if it leaves fewer faults than this share of those left by the last round that made progress.
_PROGRESS = 0.9
# After this many rounds without progress, overdrawn sensors are switched off by force. Annealing cannot take a sensor
# out of a cover if it is the only link between two parts of that cover.
_ROUNDS_BEFORE_EVICTING = 2
# At most this many sensors are switched off by force at once, since more overdrafts mean that there are too many
# periods. A hop limit is the exception: if more are overdrawn there, every overdraft is ended by force, and the periods
# that lose their routes grow new ones.
_MOST_EVICTIONS = 10
# After this many rounds without progress, the period with the most faults is dropped. While periods grow new routes,
# the worse half of those with faults is dropped, which leaves their sensors to the others.
_ROUNDS_BEFORE_DROPPING = 8


def settle(periods: LinkedPeriods, lifetime_to_beat: float, parameters: TimetableParameters, stop: Stop) -> Schedule:
    """Repair `periods` until each is a cover and all batteries and required watch times hold. Return the schedule.

    The repair may drop periods. If the rest no longer outlast `lifetime_to_beat`, the result is an empty schedule. The
    sensors' prices and the targets' rewards in `periods` are left as they were.
    """
    accounts = periods.accounts
    prices = accounts.price.copy()
    rewards = accounts.reward.copy()
    is_valid = _remove_faults(periods, lifetime_to_beat, parameters, stop)
    accounts.price[:] = prices
    accounts.reward[:] = rewards
    return periods.schedule if is_valid else Schedule()


def _remove_faults(
    periods: LinkedPeriods, lifetime_to_beat: float, parameters: TimetableParameters, stop: Stop
) -> bool:
    fine = parameters.last_fine
    least_faults = math.inf
    idle_rounds = 0
    is_regrowing = False  # whether all overdrafts have been ended by force, so that periods only lack targets
    # The first round anneals every period, so that those with more targets than required switch some sensors off.
    chosen = np.arange(len(periods.lacks))
    while periods.schedule.lifetime > lifetime_to_beat * (1 + ROUNDING):
        fine = _PROHIBITIVE_FINE if is_regrowing else min(fine * _FINE_GROWTH, _MOST_FINE)
        periods.target_worth[periods.lacks > 0] *= _WORTH_GROWTH
        periods.accounts.price[periods.is_overdrawn] += _SURCHARGE
        periods.accounts.reward[periods.is_owed_time] += _SURCHARGE
        periods.sweep(chosen, parameters.settling_heat, fine, stop, is_settling=True)

        fault_count = periods.faults.sum() + np.count_nonzero(periods.is_owed_time)
        if not fault_count:
            return True
        idle_rounds += 1
        if fault_count < _PROGRESS * least_faults:
            least_faults = fault_count
            idle_rounds = 0
        if idle_rounds == _ROUNDS_BEFORE_EVICTING and _is_stuck_on_tight_routes(periods):
            periods.evict_all()
            is_regrowing = True
            least_faults = math.inf
        elif idle_rounds == _ROUNDS_BEFORE_EVICTING:
            _evict_overdrawn(periods, stop)
        elif idle_rounds == _ROUNDS_BEFORE_DROPPING:
            count = max(int(np.count_nonzero(periods.faults)) // 2, 1) if is_regrowing else 1
            periods.take(np.argsort(periods.faults, kind="stable")[:-count])
            idle_rounds = 0
        # Next, anneal the periods that lack targets or use an overdrawn sensor. If a target is short of its required
        # watch time, anneal all periods, since any of them could watch it.
        chosen = np.flatnonzero((periods.faults > 0) | periods.is_owed_time.any())
    return False


def _is_stuck_on_tight_routes(periods: LinkedPeriods) -> bool:
    """Whether many batteries stay overdrawn under a hop limit. Annealing cannot move a route that is at the limit."""
    return periods.has_hop_limit and int(np.count_nonzero(periods.is_overdrawn)) > _MOST_EVICTIONS


def _evict_overdrawn(periods: LinkedPeriods, stop: Stop) -> None:
    for sensor in np.flatnonzero(periods.is_overdrawn)[:_MOST_EVICTIONS]:
        stop.poll()
        if periods.is_overdrawn[sensor]:  # an earlier eviction may have cut its route, and so switched it off
            periods.evict(sensor)
