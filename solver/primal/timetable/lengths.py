"""Choosing the length of the periods of a schedule's first timetable, which spends most of the energy.

A sensor's *source time* is the time for which it could watch its targets at full power. It can use only a whole number
of periods, and the rest of its source time is *left over*. Shorter periods leave less over, but take longer to anneal.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.timetable.structures import BLOCK_PERIODS
from solver.model.bounds import lifetime_from_supplies
from solver.model.model import Model
from solver.primal.timetable.parameters import TimetableParameters
from solver.tolerances import ROUNDING, TINY

# The time that the median battery lasts at full power is divided into at most this many periods, unless their length is
# fitted to a predicted lifetime.
_MOST_PERIODS_PER_SENSOR = 16
# If the periods' length is chosen so that a whole number of them just exceeds a predicted lifetime, there are at most
# about this many. The kernels handle 64 periods at once, so this is twice that.
_MOST_FITTED_PERIODS = 2 * BLOCK_PERIODS


class Ambition(NamedTuple):
    """What one call of timetable annealing can expect, and what it tries to beat."""

    sweeps: int  # the call's budget, in passes over all sensors
    efficiency: float  # the share of the upper bound on the lifetime that the call is expected to reach
    lifetime_to_beat: float  # the incumbent's lifetime; 0 if there is no incumbent or the objective is a watch time
    # True in the first call and in every second call after it. Such a call aims higher: at one slot more than the
    # incumbent or, if a watch time is maximised, at its upper bound.
    is_bold: bool


class PeriodChoice(NamedTuple):
    length: float  # in units of time
    period_count: int | None = None  # how many periods to try first; None leaves that to the caller's estimate


def choose_periods(
    model: Model, source_times: Array, ambition: Ambition, parameters: TimetableParameters
) -> PeriodChoice:
    """Choose the length of a timetable's equal periods.

    If durations must be whole slots, the length is one slot, unless that makes too many periods. Otherwise it is the
    median of `source_times` divided by a small whole number, which the caller must still round to whole slots.
    """
    expected_lifetime = lifetime_from_supplies(model.supply_of(source_times), model.needs) * ambition.efficiency
    slot = model.rules.slot
    if slot and expected_lifetime / slot <= parameters.most_periods:
        if ambition.is_bold and ambition.lifetime_to_beat > 0:
            return PeriodChoice(slot, round(ambition.lifetime_to_beat / slot) + 1)
        return PeriodChoice(slot)

    median_time = float(np.median(source_times[source_times > 0])) if source_times.any() else 1.0
    wants_many_periods = ambition.sweeps > parameters.quick_sweeps and model.needs[0] < model.target_count
    least_periods = parameters.least_periods if wants_many_periods else 1
    # Take the longest periods that are numerous enough, and that leave little energy over when each sensor is on for
    # whole periods. The second condition is waived once there are more than `most_periods` / 2.
    for divisor in range(1, _MOST_PERIODS_PER_SENSOR + 1):
        length = median_time / divisor
        period_count = expected_lifetime / length
        leftover = leftover_share(source_times, length)
        is_short_enough = leftover <= parameters.most_leftover or period_count > parameters.most_periods / 2
        if period_count >= least_periods and is_short_enough:
            break

    # If every battery lasts a whole number of periods, no energy is left for a further timetable of shorter ones, so
    # the lifetime is a multiple of the length. With enough sweeps of annealing the lifetime can be predicted, and the
    # length is chosen so that a multiple of it lies just above the prediction.
    if leftover <= ROUNDING and wants_many_periods and ambition.sweeps >= parameters.aiming_sweeps:
        return _fitted_periods(median_time, divisor, expected_lifetime, ambition, parameters)
    return PeriodChoice(length)


def leftover_share(source_times: Array, length: float) -> float:
    """The share of the sensors' total time that is left over when each uses only whole periods of this length."""
    whole_periods = np.floor(source_times / length + ROUNDING).sum()
    return 1 - whole_periods * length / max(source_times.sum(), TINY)


def _fitted_periods(
    median_time: float,
    least_divisor: int,
    expected_lifetime: float,
    ambition: Ambition,
    parameters: TimetableParameters,
) -> PeriodChoice:
    """Choose the length and number of the periods so that together they exceed a wanted lifetime as little as possible.

    The wanted lifetime is a little above the larger of the expected one and the incumbent's. The lengths to choose from
    are `median_time` divided by `least_divisor` or by a somewhat larger whole number.
    """
    gain = parameters.aiming_gain * (1 - ambition.efficiency)
    aim = max(expected_lifetime, ambition.lifetime_to_beat) * (1 + gain)
    lengths = [
        median_time / divisor
        for divisor in range(least_divisor, parameters.shortening * least_divisor + 1)
        if expected_lifetime * divisor / median_time <= _MOST_FITTED_PERIODS
    ]
    best = min(lengths, key=lambda length: math.ceil(aim / length) * length, default=median_time / least_divisor)
    return PeriodChoice(best, math.ceil(aim / best))
