"""Turning connected periods that overdraw a few batteries, or lack a few targets, into a valid schedule.

A period's *faults* are the targets that it lacks and its sensors that are overdrawn. In each *round*, the periods with
faults anneal their covers, at ever higher stakes. Prices and fines are in units of what an average sensor earns.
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
# The fine stops growing here, so that a period can still pass its fault on to another that has a way out.
_MOST_FINE = 2.0
# Each round multiplies what a target earns by this, in a period that lacks targets.
_WORTH_GROWTH = 1.1
# Each round adds this to the price of an overdrawn sensor, and to the reward for a target that is short of watch time.
_SURCHARGE = 0.1
# A round makes progress if it brings the number of faults below this share of what it was at the last progress.
_PROGRESS = 0.9
# After this many rounds without progress, overdrawn sensors are switched off by force. No move can take a sensor out
# of a cover if it is the only link between two parts.
_ROUNDS_BEFORE_EVICTING = 2
# At most this many sensors are switched off by force at once. If more are overdrawn, there are too many periods.
_MOST_EVICTIONS = 10
# After this many rounds without progress, the period with the most faults is dropped.
_ROUNDS_BEFORE_DROPPING = 8


def settle(periods: LinkedPeriods, lifetime_to_beat: float, parameters: TimetableParameters, stop: Stop) -> Schedule:
    """Return the periods once they keep all rules, or an empty schedule once they no longer beat `lifetime_to_beat`.

    The prices and rewards in `periods` are left as they were.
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
    # In the first round every period has a turn, in which it gives up the sensors that watch its spare targets.
    chosen = np.arange(len(periods.lacks))
    while periods.schedule.lifetime > lifetime_to_beat * (1 + ROUNDING):
        fine = min(fine * _FINE_GROWTH, _MOST_FINE)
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
        if idle_rounds == _ROUNDS_BEFORE_EVICTING:
            _evict_overdrawn(periods, stop)
        elif idle_rounds == _ROUNDS_BEFORE_DROPPING:
            periods.take(np.argsort(periods.faults, kind="stable")[:-1])
            idle_rounds = 0
        # Any period can give a target the watch time that it is short of.
        chosen = np.flatnonzero((periods.faults > 0) | periods.is_owed_time.any())
    return False


def _evict_overdrawn(periods: LinkedPeriods, stop: Stop) -> None:
    for sensor in np.flatnonzero(periods.is_overdrawn)[:_MOST_EVICTIONS]:
        stop.poll()
        if periods.is_overdrawn[sensor]:  # it may have gone with an earlier one
            periods.evict(sensor)
